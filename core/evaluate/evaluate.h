/* Evaluation. Nothing here allocates, locks or fails: the scratch, of the surrogate's `scratch_size`, is all
   the memory it needs. Periodic inputs are wrapped. Far outside the domain the results may overflow, and for
   a log input that is not positive they are NAN. */
#ifndef TG_EVALUATE_H
#define TG_EVALUATE_H

#include "core/evaluate/results.h"
#include "core/surrogate.h"

void tg_evaluate(const tg_surrogate *surrogate, const double *x, const tg_results *results,
                 tg_scratch scratch);

/* Several times faster than one point after another, for small manifolds. It needs a larger scratch. */
void tg_evaluate_table(const tg_surrogate *surrogate, size_t count, const double *points,
                       const tg_result_table *table, tg_scratch scratch);
size_t tg_table_scratch(const tg_surrogate *surrogate, size_t count, bool with_jacobians);

/* The values alone, one after another. */
static inline void tg_evaluate_batch(const tg_surrogate *surrogate, size_t count, const double *points,
                                     double *values, tg_scratch scratch) {
    tg_evaluate_table(surrogate, count, points,
                      &(tg_result_table){.values = values, .value_step = surrogate->manifold->shape.size},
                      scratch);
}

static inline size_t tg_batch_scratch(const tg_surrogate *surrogate, size_t count) {
    return tg_table_scratch(surrogate, count, false);
}

/* Whether the domain holds them all. */
bool tg_are_inside(const tg_surrogate *surrogate, size_t count, const double *points);

#endif
