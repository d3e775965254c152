/* The last step of every fit: from a tree of patches to a sealed surrogate. */
#ifndef TG_FINISH_H
#define TG_FINISH_H

#include "core/fit/fitter.h"

/* Takes over the tree's patches, joins them, weighs the options' validation samples, and adds the warnings
   that hold for every kind of fit. */
tg_status tg_fitter_finish(tg_fitter *fitter, tg_branch *root, const tg_samples *samples);

#endif
