/* Why has the error stopped falling? Zooming in on the roughest spot of one line tells, for a few dozen
   samples: roughness vanishes quickly on a smooth function, in proportion to the width at a kink, and not at
   all at a jump or in noise. */
#ifndef TG_ZOOM_H
#define TG_ZOOM_H

#include "core/fit/sampled/pool.h"
#include "core/fit/tangents.h"

typedef enum {
    TG_ZOOMING,
    TG_SMOOTH,
    TG_NARROW_FEATURE, /* smooth, but only seen close up */
    TG_KINK,
    TG_JUMP,
    TG_NOISE,
    TG_CHART_EDGE, /* the tangents jump, and the values do not */
} tg_finding;

enum { TG_MOST_ZOOMS = 24 };

typedef struct {
    size_t input, rounds;
    double x[TG_MAX_INPUTS];         /* on the line; once there is a finding, where it is */
    double roughness[TG_MOST_ZOOMS]; /* of each round */
    tg_index_list samples;
} tg_zoom;

/* Requests the first `count` Leja nodes of the box along the line through x. */
tg_status tg_zoom_begin(tg_zoom *zoom, tg_pool *pool, const tg_box *box, const double *x, size_t input,
                        size_t count, tg_error *error);

/* The most samples that one step requests. */
enum { TG_ZOOM_STEP = 15 };

/* Once the samples are in: comes to a finding, or requests more. Roughness below `negligible` ends the
 * search. */
tg_status tg_zoom_step(tg_zoom *zoom, tg_fitter *fitter, tg_pool *pool, const tg_box *box, const double *base,
                       double negligible, tg_finding *finding);

static inline double tg_last_roughness(const tg_zoom *zoom) {
    return zoom->roughness[zoom->rounds - 1];
}

#endif
