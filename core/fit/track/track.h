/* Data in one input, fitted by splines: smoothed, or passed through. docs/algorithms.md describes it. */
#ifndef TG_TRACK_H
#define TG_TRACK_H

#include "core/fit/data/rows.h"

/* With at most `budget` patches. A periodic input is only interpolated, which takes two. A track
   `needs_pieces` if it has gaps, or angles that would jump in one patch. */
tg_status tg_fit_track(tg_data_fit *fit, size_t budget, tg_branch *root, bool *needs_pieces);

#endif
