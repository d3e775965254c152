/* The vector kernels that evaluation runs on. BLAS is too slow to enter for matrices this small, and takes a
   global lock when it allocates. */
#ifndef TG_KERNELS_H
#define TG_KERNELS_H

#include <stdbool.h>
#include <stddef.h>

/* c = a b, or c += a b. `b` (inner × columns) and `c` (rows × columns) are row-major without gaps;
   a's entry (i, j) is a[i * a_row + j * a_column], so it may be transposed. */
typedef struct {
    size_t rows, columns, inner;
    const double *a;
    size_t a_row, a_column;
    const double *b;
    double *c;
    bool add;
    const double *second_a, *second_b; /* if not NULL, their product is added too; laid out as a and b */
    const double *third_a, *third_b;   /* the same, after a second */
} tg_multiplication;

typedef struct {
    const char *name;
    size_t lanes;
    bool (*supported)(void);
    void (*multiply)(const tg_multiplication *job);
    double (*dot)(const double *a, const double *b, size_t count);
    /* out = alpha a + beta b; `out` may be `a` or `b`. */
    void (*combine)(double *out, double alpha, const double *a, double beta, const double *b, size_t count);
} tg_kernels;

/* The variants in this build, best first, ending in NULL. */
extern const tg_kernels *const tg_kernel_variants[];

/* The variant in use. Only tg_choose_kernels sets it. */
extern const tg_kernels *tg_kernel;

/* Call before other threads evaluate. Picks the named variant, or with NULL the best that this processor
   runs. False if the variant cannot run here. */
bool tg_choose_kernels(const char *variant);

#endif
