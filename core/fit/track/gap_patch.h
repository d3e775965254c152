/* The patch across a gap in a track, or from its end to that of the domain. It has no bound. */
#ifndef TG_GAP_PATCH_H
#define TG_GAP_PATCH_H

#include "core/fit/track/piece.h"

/* The pieces on its two sides have been fitted. One of them may be NULL. */
tg_status tg_build_gap_patch(const tg_track *track, const tg_track_piece *before, const tg_track_piece *gap,
                             const tg_track_piece *after);

#endif
