/* Evaluation. Nothing here allocates, locks or fails: the scratch, of the surrogate's `scratch_size`, is all
   the memory it needs. Periodic inputs are wrapped. Far outside the domain the results may overflow, and for
   a log input that is not positive they are NAN. */
#ifndef TG_EVALUATE_H
#define TG_EVALUATE_H

#include "core/surrogate.h"

/* Where to write each result; NULL for those not wanted. */
typedef struct {
    double *value;
    double *jacobian; /* for each input, the derivative of the value */
    double *tangent;  /* the patch's own, even where it overlaps another: see tg_blend_tangent */
    double *tangent_jacobian;
    size_t *patch;
    double *bound; /* NAN where there is none */
} tg_results;

void tg_evaluate(const tg_surrogate *surrogate, const double *x, const tg_results *results,
                 tg_scratch scratch);

/* The values at many points, which is several times faster for small manifolds. It needs a larger scratch. */
void tg_evaluate_batch(const tg_surrogate *surrogate, size_t count, const double *points, double *values,
                       tg_scratch scratch);
size_t tg_batch_scratch(const tg_surrogate *surrogate, size_t count);

#endif
