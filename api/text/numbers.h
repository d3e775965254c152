/* Doubles to and from text, exactly and about ten times faster than the C library does it. */
#ifndef TG_NUMBERS_H
#define TG_NUMBERS_H

#ifdef __cplusplus
extern "C" {
#endif

enum { TG_NUMBER_SIZE = 32 };

/* A short text that reads back as the finite x, always with a point or an exponent. Returns its end. */
char *tg_print_number(char *out, double x);

/* Returns the end of the number, or `at` if there is none. One too large for a double is infinite. */
const char *tg_scan_number(const char *at, const char *end, double *x);

#ifdef __cplusplus
}
#endif

#endif
