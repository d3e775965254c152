/* Closed forms of exp for the 3×3 matrices that most users bring. They hold for tangents up to the given
   norm; the block forms have the signature of a manifold's `block_exp`. */
#ifndef TG_SPACE_H
#define TG_SPACE_H

#include "core/manifold.h"
#include "manifolds/support/series.h"

#define TG_TURN_REACH (2 * TG_SERIES_REACH)
#define TG_STRAIN_REACH (4 * TG_SERIES_REACH)

/* The frame's rotation, times the turn by a rotation vector. */
void tg_turn(const double *frame, const double *tangent, double *value);
void tg_turn_block(const tg_manifold *manifold, const double *frame, const double *tangents, double *values);

/* √P e^V √P, for the frame and tangent of affine-invariant spd(3). */
void tg_strain(const double *frame, const double *tangent, double *value);
void tg_strain_block(const tg_manifold *manifold, const double *frame, const double *tangents,
                     double *values);

#endif
