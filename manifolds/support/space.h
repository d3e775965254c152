/* Closed forms of exp and its derivatives for the values in space that most users bring. */
#ifndef TG_SPACE_H
#define TG_SPACE_H

#include "core/manifold.h"

typedef enum {
    TG_TURN,  /* rotation(3): the frame's matrix, times the turn by a rotation vector */
    TG_SPIN,  /* the same for the frame of a quaternion */
    TG_STRAIN /* affine-invariant spd(3): √P e^V √P */
} tg_motion_in_space;

/* False, with nothing written, if the tangent is beyond the reach of the series. */
bool tg_push_in_space(tg_motion_in_space motion, const double *frame, const tg_pushing *job);

/* The same as a manifold's `block_exp`. */
void tg_push_block_in_space(tg_motion_in_space motion, const double *frame, const tg_pushing *job,
                            tg_lanes *beyond);

#endif
