/* The velocity of a rotation or a pose, from its value and the derivative of that.

   With R the rotation and t the position, it is RᵀṘ and Rᵀṫ in the body's axes, and ṘRᵀ and ṫ in the
   world's. The skew matrix is given as one number in the plane, as a vector in space, and whole beyond. Parts
   come in the order of the value's. */
#ifndef TG_VELOCITY_H
#define TG_VELOCITY_H

#include "core/manifold.h"

typedef enum { TG_BODY, TG_WORLD } tg_axes;

/* The numbers in one velocity, or why the manifold has none. */
tg_status tg_velocity_size(const tg_manifold *manifold, tg_axes axes, size_t *size, tg_error *error);

/* For a manifold that has one, and no `underlying`. It needs tg_velocity_scratch, and does not allocate. */
void tg_velocity(const tg_manifold *manifold, tg_axes axes, tg_matrix value, double *velocity,
                 tg_scratch scratch);

size_t tg_velocity_scratch(const tg_manifold *manifold);

#endif
