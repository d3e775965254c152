/* Every rotation has Euler angles on both sides of gimbal lock. An answer is on the side that is nearer its
   base point's angles, unless the manifold is `principal`: then its middle angle keeps to SciPy's range. */
#ifndef TG_EULER_H
#define TG_EULER_H

#include "core/manifold.h"

/* The manifold's `choice`. It changes how rotations are written and nothing else, so a fit may settle it. */
enum { TG_EITHER_SIDE, TG_PRINCIPAL };

/* Whether the middle angle lies outside SciPy's range, whole turns apart. */
bool tg_is_past_lock(const tg_manifold *manifold, const double *angles);

#endif
