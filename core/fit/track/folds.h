/* Sets of sites to leave out together, for misses that a near neighbour cannot hide. */
#ifndef TG_TRACK_FOLDS_H
#define TG_TRACK_FOLDS_H

#include "core/fit/track/curve.h"

/* A fold has every so-manyth group of sites. No stencil of five then lacks two groups. */
enum { TG_FOLDS = 8 };

typedef struct {
    size_t count;      /* those that have a site */
    size_t groups;     /* a group is one site, or a burst of twins */
    unsigned char *of; /* each station's */
} tg_folds;

/* A failure shows in the arena. */
tg_folds tg_deal_folds(tg_arena *arena, const tg_stations *stations);

/* Gives the fold's sites their misses and doubts, from a spline that was drawn without them. */
void tg_test_on_fold(const tg_poly *spline, const tg_stations *stations, const tg_folds *folds, size_t fold,
                     tg_curve *curve);

#endif
