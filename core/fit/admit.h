/* The first step of a fit to given samples. */
#ifndef TG_ADMIT_H
#define TG_ADMIT_H

#include "core/fit/fitter.h"

/* Wraps the points, admits the values and notes the repairs. */
tg_status tg_fitter_admit(tg_fitter *fitter, tg_samples *samples);

#endif
