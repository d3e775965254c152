/* Where evaluation writes. */
#ifndef TG_RESULTS_H
#define TG_RESULTS_H

#include <stddef.h>

/* Where to write each result; NULL for those not wanted. */
typedef struct {
    double *value;
    double *jacobian; /* for each input, the derivative of the value */
    double *tangent;  /* the patch's own, even where it overlaps another: see tg_blend_tangent */
    double *tangent_jacobian;
    size_t *patch;
    double *bound; /* NAN where there is none */
} tg_results;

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

#endif
