/* Rotations that are written as three angles. These may jump where the rotation does not: in a patch without
   a guide (core/guide.h), or where topology leaves them no choice. */
#ifndef TG_TURNS_H
#define TG_TURNS_H

#include "core/fit/tangents.h"

/* A walk halves its step until the angles move by at most this many radians, far below a jump's half turn.
   What is left at that share of its longest step is a jump. */
static const double TG_LONGEST_MOVE = 0.25, TG_SHORTEST_SHARE = 1e-8;

/* Along any line. */
enum { TG_LEAST_STEPS = 32 };

/* Angles that rounding alone decides would hold a walk up, so it has this many tries. */
size_t tg_tries_for(size_t steps);

/* In radians, between two values of a factor that is written as angles. */
double tg_rotation_between(const tg_manifold *factor, const double *a, const double *b, tg_scratch scratch);

/* In the unit of its angles. */
double tg_radian_of(const tg_manifold *factor, tg_scratch scratch);

/* Whether the angles jump on the way through the rows, where a shorter piece would follow them. */
bool tg_angles_tear(tg_fitter *fitter, const tg_tangents *tangents);

/* Looks along one input, or along a few lines of each patch. The scratch holds an evaluation and two values.
 */
tg_status tg_warn_of_angle_jumps(tg_fitter *fitter, const tg_surrogate *surrogate, tg_scratch scratch);

#endif
