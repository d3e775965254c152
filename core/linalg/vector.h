/* Plain arrays of doubles. */
#ifndef TG_VECTOR_H
#define TG_VECTOR_H

#include <float.h>
#include <math.h>

#include "core/base/memory.h"
#include "core/linalg/kernels.h"

/* Up to this length a plain loop wins, as a kernel's masked load waits for the stores before it. Measured. */
enum { TG_SHORT_VECTOR = 4 };

static inline double tg_dot(const double *a, const double *b, size_t count) {
    if (count > TG_SHORT_VECTOR)
        return tg_kernel->dot(a, b, count);
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += a[i] * b[i];
    return sum;
}

/* out = alpha a + beta b; `out` may be `a` or `b`. */
static inline void tg_combine(double *out, double alpha, const double *a, double beta, const double *b,
                              size_t count) {
    if (count > TG_SHORT_VECTOR)
        tg_kernel->combine(out, alpha, a, beta, b, count);
    else
        for (size_t i = 0; i < count; i++)
            out[i] = alpha * a[i] + beta * b[i];
}

static inline void tg_scale(double *x, double factor, size_t count) {
    tg_combine(x, factor, x, 0, x, count);
}

/* c = a b for row-major a (rows × inner) and b (inner × columns). */
static inline void tg_multiply(double *c, const double *a, const double *b, size_t rows, size_t inner,
                               size_t columns) {
    tg_kernel->multiply(&(tg_multiplication){rows, columns, inner, a, inner, 1, b, c, false});
}

/* The 2-norms of x and of a - b, free of overflow and underflow. */
double tg_norm(const double *x, size_t count);
double tg_gap(const double *a, const double *b, size_t count);

double tg_total(const double *x, size_t count);

bool tg_all_finite(const double *x, size_t count);

/* The index of the largest entry; the first of equals. */
size_t tg_index_of_max(const double *x, size_t count);

/* Compares two doubles, for qsort and bsearch. */
int tg_ascending(const void *a, const void *b);
void tg_sort(double *x, size_t count);

/* Reorders x so that its k-th least entry, which is returned, stands at k. */
double tg_select(double *x, size_t count, size_t k);

/* The larger of the two, where NaN is larger than everything: an error that is NaN must not vanish. */
static inline double tg_worse(double a, double b) {
    return isnan(a) || a > b ? a : b;
}

static inline double tg_clamp(double x, double low, double high) {
    return x < low ? low : x > high ? high : x;
}

/* sin(x) / x */
static inline double tg_sinc(double x) {
    return x == 0 ? 1 : sin(x) / x;
}

/* sinh(x) / x */
static inline double tg_sinhc(double x) {
    return x == 0 ? 1 : isinf(x) ? INFINITY : sinh(x) / x;
}

#endif
