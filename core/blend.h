/* Joining two values of a manifold, as evaluation does where patches overlap.

   Values are one-row matrices, and a result does not overlap its arguments. It gets a derivative if it has
   room for one; an argument without one is a constant. This is the evaluation path: no allocation, no lock,
   no LAPACK, and tg_manifold_scratch is enough. */
#ifndef TG_BLEND_H
#define TG_BLEND_H

#include "core/manifold.h"

/* Replaces `value` by the representative of its point that is nearest `target`, which need not lie on the
   manifold. Of several that are as near, it takes any. */
void tg_align(const tg_manifold *manifold, tg_matrix value, tg_matrix target, tg_scratch scratch);

/* Aligns a base point, and rewrites tangents at it so that they lead to the same points as before. Each row
   of `tangents` starts with one. */
void tg_realign(const tg_manifold *manifold, double *base, const double *target, tg_matrix tangents,
                tg_scratch scratch);

/* The point at `weight`, a 1×1 from 0 to 1, on the way from a to b: the geodesic's, to second order in their
   distance or better. It starts as the representative a and ends as b, turning gradually where it can and
   switching near the middle where it cannot. Values too far apart to join, which is more than 1 rad, give the
   nearer end. */
void tg_blend(const tg_manifold *manifold, tg_matrix a, tg_matrix b, tg_matrix weight, tg_matrix value,
              tg_scratch scratch);

/* The same point, for a b that is aligned to a, in a representative near both. For manifolds made of others.
 */
void tg_mix_aligned(const tg_manifold *manifold, tg_matrix a, tg_matrix b, tg_dual weight, tg_matrix value,
                    tg_scratch scratch);

#endif
