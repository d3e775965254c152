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

/* Where to write the results of many points; NULL for those not wanted. Each point's lie a step after those
   of the point before. */
typedef struct {
    double *values, *jacobians, *bounds;
    size_t value_step, jacobian_step, bound_step;
} tg_result_table;

static inline tg_results tg_table_row(const tg_result_table *table, size_t row) {
    return (tg_results){.value = table->values ? table->values + row * table->value_step : NULL,
                        .jacobian = table->jacobians ? table->jacobians + row * table->jacobian_step : NULL,
                        .bound = table->bounds ? table->bounds + row * table->bound_step : NULL};
}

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
