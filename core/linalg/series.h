/* Series of a fixed length, which have no branch and so run in vector lanes. */
#ifndef TG_SERIES_H
#define TG_SERIES_H

#include "core/linalg/block.h"

enum { TG_SERIES_TERMS = 26 };

/* Up to this size of the argument, the terms left out are below rounding. */
#define TG_SERIES_REACH 2.0

TG_INLINE double tg_inverse_factorial(int n) {
    double factorial = 1;
    TG_UNROLLED for (int i = 2; i <= TG_SERIES_TERMS; i++) {
        factorial *= i <= n ? i : 1;
    }
    return 1 / factorial;
}

/* cos x and sin(x) / x, from x². Terms go in pairs, which halves the chain of steps that wait on each other.
 */
TG_INLINE void tg_cos_sinc_series(double square, double *cosine, double *sinc) {
    double fourth = square * square;
    *cosine = tg_inverse_factorial(TG_SERIES_TERMS - 2);
    *sinc = tg_inverse_factorial(TG_SERIES_TERMS - 1);
    TG_UNROLLED for (int n = TG_SERIES_TERMS - 6; n >= 0; n -= 4) {
        *cosine = (tg_inverse_factorial(n) - square * tg_inverse_factorial(n + 2)) + fourth * *cosine;
        *sinc = (tg_inverse_factorial(n + 1) - square * tg_inverse_factorial(n + 3)) + fourth * *sinc;
    }
}

/* The derivative of sin(x) / x, over x: (cos x - sinc x) / x², in which nothing cancels this way. */
TG_INLINE double tg_sinc_rate_series(double square) {
    double fourth = square * square, sum = 0;
    TG_UNROLLED for (int n = TG_SERIES_TERMS - 4; n >= 2; n -= 4) {
        sum = (square * ((n + 2) * tg_inverse_factorial(n + 3)) - n * tg_inverse_factorial(n + 1)) +
              fourth * sum;
    }
    return sum;
}

#endif
