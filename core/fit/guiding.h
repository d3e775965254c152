/* Giving a patch the guides (core/guide.h) that its angles need to run on. It takes no further sample. */
#ifndef TG_GUIDING_H
#define TG_GUIDING_H

#include "core/fit/fitter.h"

/* Where the angles start from: a point and its value, or with NULL whichever of the samples is written most
   like the base point. */
typedef struct {
    const double *x, *value;
    const tg_samples *samples;
} tg_anchor;

/* Angles that no guide makes continuous, as round gimbal lock, get none. The surrogate must be sealed anew.
   The scratch holds an evaluation and a value. */
tg_status tg_guide_patch(tg_fitter *fitter, tg_patch *patch, const tg_anchor *anchor, tg_scratch scratch);

#endif
