/* The chart `screw` of rigid(n): the exponential of its group. */
#ifndef TG_SCREW_H
#define TG_SCREW_H

#include "core/manifold.h"

tg_status tg_screw_pull(const tg_manifold *manifold, const double *frame, const double *value,
                        double *tangent, tg_scratch scratch, tg_error *error);
void tg_screw_push(const tg_manifold *manifold, const double *frame, tg_matrix tangent, tg_matrix value,
                   tg_scratch scratch);
tg_stretch tg_screw_stretch(const tg_manifold *manifold, const double *frame, const double *tangent,
                            double radius, tg_scratch scratch);
tg_stretch tg_screw_stretch_on_terms(const tg_manifold *manifold, const double *frame, tg_matrix terms,
                                     double radius, tg_scratch scratch);
double tg_screw_pull_stretch(const tg_manifold *manifold, const double *tangent, double distance);

#define TG_SCREW_CHART                                                                        \
    {                                                                                         \
        "screw", tg_screw_pull, tg_screw_push, .stretch = tg_screw_stretch,                   \
                                               .stretch_on_terms = tg_screw_stretch_on_terms, \
                                               .pull_stretch = tg_screw_pull_stretch          \
    }

static inline size_t tg_screw_room(size_t n) {
    return tg_room(24, tg_times(2 * n, 2 * n));
}

#endif
