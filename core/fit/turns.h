/* Rotations that are written as three angles. A patch writes them near its base point's, so they jump where
   they move half a turn from those, though the rotation does not. */
#ifndef TG_TURNS_H
#define TG_TURNS_H

#include "core/fit/tangents.h"

/* Whether the angles jump on the way through the rows, where a shorter piece would follow them. */
bool tg_angles_tear(tg_fitter *fitter, const tg_tangents *tangents);

/* Looks along one input, or along a few lines of each patch. The scratch holds an evaluation and two values.
 */
tg_status tg_warn_of_angle_jumps(tg_fitter *fitter, const tg_surrogate *surrogate, tg_scratch scratch);

#endif
