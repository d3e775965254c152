/* What the rotations that are written as three angles share. Their inner manifold is `quaternion`. */
#ifndef TG_ANGLES_H
#define TG_ANGLES_H

#include "manifolds/support/notation.h"

enum { TG_RADIANS, TG_DEGREES };
#define TG_ANGLE_UNITS \
    { [TG_RADIANS] = "radians", [TG_DEGREES] = "degrees" }

/* A part of a unit quaternion this small is the rounding of a push, and its direction means nothing. */
#define TG_NO_DIRECTION (4 * DBL_EPSILON)

/* In the unit of the values. */
static inline double tg_half_turn(const tg_manifold *manifold) {
    return manifold->given.form == TG_DEGREES ? 180 : M_PI;
}

/* The `repair`: any three numbers are a rotation. */
tg_status tg_admit_angles(const tg_manifold *manifold, double *value, tg_repair *repair, tg_scratch scratch,
                          tg_error *error);

void tg_align_angles(const tg_manifold *manifold, tg_matrix value, tg_matrix target, tg_scratch scratch);

tg_status tg_init_angles(tg_manifold *manifold, const tg_notation *notation, tg_arena *arena,
                         tg_error *error);

#endif
