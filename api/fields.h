/* Fields that several requests share. */
#ifndef TG_FIELDS_H
#define TG_FIELDS_H

#include "api/limits.h"
#include "api/text/json_read.h"
#include "core/poly/basis.h"
#include "core/samples.h"

/* A list of intervals, or one interval alone. */
tg_status tg_read_domain(tg_json json, tg_box *domain, tg_error *error);

/* A name for each of the domain's inputs, or one for all. If absent, the domain stays as it is. */
tg_status tg_read_scales(tg_json json, tg_box *domain, tg_error *error);

/* A name for each input. */
json_t *tg_scales_json(const tg_box *box);

/* Refuses a grid of more points than the limit on samples. */
tg_status tg_read_grid(tg_json nodes, tg_json kind, size_t inputs, const tg_limits *limits, tg_grid *grid,
                       tg_error *error);

/* Refuses the first point outside the domain. */
tg_status tg_check_points(const tg_box *domain, const double *points, size_t count, const char *field,
                          tg_error *error);

/* `{"points", "values"}`, as given: checked, but not yet repaired. */
tg_status tg_read_validation(tg_arena *arena, tg_json json, const tg_manifold *manifold, const tg_box *domain,
                             double repair, tg_samples *samples, tg_error *error);

/* A copy in the arena with the values admitted. */
tg_status tg_admitted_copy(tg_arena *arena, const tg_manifold *manifold, const tg_samples *samples,
                           double repair, tg_samples *copy, tg_error *error);

/* One value, admitted. */
tg_status tg_read_value(tg_arena *arena, tg_json json, const tg_manifold *manifold, double repair,
                        double **value, tg_error *error);

#endif
