/* A track is data along one input. It is cut into pieces, each of which becomes a patch. */
#ifndef TG_TRACK_PIECE_H
#define TG_TRACK_PIECE_H

#include "core/fit/data/rows.h"

/* Its stops are the sites in their order. On a periodic input, `ghosts` more come round before and after. */
typedef struct {
    tg_data_fit *fit;
    size_t count, ghosts;
} tg_track;

static inline size_t tg_site_of_stop(const tg_track *track, size_t stop) {
    size_t sites = track->fit->sites.count;
    return track->ghosts ? (stop + (sites - 1) * track->ghosts) % sites : stop;
}

static inline double tg_place_of_stop(const tg_track *track, size_t stop) {
    const tg_sites *sites = &track->fit->sites;
    double x = *tg_site_point(sites, tg_site_of_stop(track, stop));
    return track->ghosts ? x + floor(((double)stop - (double)track->ghosts) / (double)sites->count) *
                                   tg_box_span(sites->domain, 0)
                         : x;
}

/* Stops `first` to `last`. */
typedef struct {
    size_t first, last;
} tg_stops;

typedef struct {
    bool is_gap;
    bool spans_gap;       /* for want of patches */
    tg_stops own, used;   /* the last of its own may be the next piece's first */
    bool shares_last;     /* so it is */
    double end_errors[2]; /* beyond its first and its last stop, where the track breaks */
    tg_cut cut;           /* from the next piece */
    double low, high;     /* its box */
    tg_branch *leaf;
} tg_track_piece;

static inline tg_box tg_box_of_piece(const tg_track *track, const tg_track_piece *piece) {
    return (tg_box){
        1, {piece->low}, {piece->high}, {track->fit->sites.domain->scales[0] == TG_LOG ? TG_LOG : TG_LINEAR}};
}

/* Pulls the rows of those stops, or of at most `most` spread among them, to the tangent space of their
 * middle.
 */
tg_status tg_pull_stops(const tg_track *track, tg_fitter *fitter, tg_arena *arena, tg_stops stops,
                        size_t most, tg_site_list *list, tg_tangents *tangents);

/* Among those between consecutive rows. */
tg_steps tg_longest_steps(const tg_tangents *tangents);

/* Makes the piece's leaf, and records the errors of its own rows. */
tg_status tg_fit_piece(const tg_track *track, tg_fitter *fitter, const tg_track_piece *piece);

#endif
