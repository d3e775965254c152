/* Each basis function on the lower half of [-1, 1], in the Chebyshev polynomials of that half. The upper half
   follows by symmetry. */
#ifndef TG_HALVING_H
#define TG_HALVING_H

#include "core/base/memory.h"

typedef struct {
    const double *coefficients;
    size_t length;
    bool is_odd;
} tg_half;

/* Starts zeroed, and grows on demand. */
typedef struct {
    tg_arena arena;
    tg_half *functions[2]; /* Chebyshev, then periodic */
    size_t counts[2], capacities[2];
} tg_halving;

/* The first `count` functions, or NULL when memory runs out. Valid until the next call. */
const tg_half *tg_halves(tg_halving *halving, bool periodic, size_t count);

void tg_halving_free(tg_halving *halving);

#endif
