/* Making one surrogate of patches that were fitted apart. */
#ifndef TG_JOIN_H
#define TG_JOIN_H

#include "core/fit/fitter.h"

/* Gives each patch of a sealed surrogate the representative that continues its neighbour's, measures what
   blending adds to the bound, and warns where a representative has to jump. */
tg_status tg_join_patches(tg_fitter *fitter, tg_surrogate *surrogate, const tg_samples *samples);

#endif
