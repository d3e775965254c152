/* Pushing a tangent that comes from outside. A tangent may have more numbers than the manifold has
   dimensions, and a chart takes it on trust that they lie in the tangent space. */
#ifndef TG_GIVEN_TANGENT_H
#define TG_GIVEN_TANGENT_H

#include "core/manifold.h"

size_t tg_given_tangent_scratch(const tg_manifold *manifold);

/* Gives an admitted value. Refuses a tangent that is off the tangent space by more than `allowed` of its
   length, or whose path leaves the manifold. `resolution` is that of the base point. */
tg_status tg_push_given(const tg_chart_at *at, double resolution, const double *tangent, double allowed,
                        double *value, tg_scratch scratch, tg_error *error);

#endif
