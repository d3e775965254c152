/* What follows from a surrogate's rate of change: velocities, and going on beyond the domain.

   The continuation at x is exp at the nearest point e of the domain, of Σ sᵢ Vᵢ, where Vᵢ is the velocity by
   input i at e and sᵢ how far x lies beyond e, both on the input's scale. It uses the manifold's default
   chart, whichever the surrogate has. A log input must be positive. All need tg_motion_scratch. */
#ifndef TG_MOTION_H
#define TG_MOTION_H

#include "core/evaluate/velocity.h"
#include "core/surrogate.h"

size_t tg_motion_scratch(const tg_surrogate *surrogate);

/* For each input, a velocity of the `size` that tg_velocity_size gave. As tg_evaluate, it does not allocate.
 */
void tg_evaluate_velocity(const tg_surrogate *surrogate, const double *x, tg_axes axes, size_t size,
                          double *velocity, tg_scratch scratch);

/* These may call LAPACK, and fail where the path leaves the manifold or overflows. `jacobian` may be NULL. */
tg_status tg_continue(const tg_surrogate *surrogate, const double *x, double *value, double *jacobian,
                      tg_scratch scratch, tg_error *error);
tg_status tg_continue_velocity(const tg_surrogate *surrogate, const double *x, tg_axes axes, size_t size,
                               double *velocity, tg_scratch scratch, tg_error *error);

#endif
