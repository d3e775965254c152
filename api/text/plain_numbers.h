/* For GCC 10, which lacks std::to_chars and std::from_chars for doubles: as exact, but slower. */
#ifndef TG_PLAIN_NUMBERS_H
#define TG_PLAIN_NUMBERS_H

#ifdef __cplusplus
extern "C" {
#endif

/* Of a finite x, in at most TG_NUMBER_SIZE bytes. Returns the end. */
char *tg_print_plainly(char *out, double x);

/* As tg_scan_number. */
const char *tg_scan_plainly(const char *at, const char *end, double *x);

#ifdef __cplusplus
}
#endif

#endif
