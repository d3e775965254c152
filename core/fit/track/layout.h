/* Where a track is cut: at gaps, at breaks, and wherever one chart would no longer hold it well. */
#ifndef TG_LAYOUT_H
#define TG_LAYOUT_H

#include "core/fit/track/piece.h"

typedef struct {
    size_t count, capacity;
    tg_track_piece *pieces; /* in order, with all but their leaves; for free() */
    double wrap;            /* the overlap across a periodic seam */
    bool has_gaps;
} tg_layout;

/* Into at most `budget` pieces. Warns of the gaps and the breaks. */
tg_status tg_lay_out_track(const tg_track *track, size_t budget, tg_layout *layout);

#endif
