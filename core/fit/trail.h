/* Following one factor's angles along a line through a patch, in steps so short that they run on. */
#ifndef TG_TRAIL_H
#define TG_TRAIL_H

#include "core/fit/fitter.h"
#include "core/guide.h"

typedef struct {
    double s;                 /* from 0 to 1 along the line */
    double own[TG_ANGLES];    /* as the patch writes them without a guide */
    double angles[TG_ANGLES]; /* as they run on */
} tg_footprint;

typedef struct {
    tg_fitter *fitter;
    const tg_patch *patch;
    const tg_manifold *factor;
    size_t position;
    tg_scratch scratch;          /* for an evaluation and a value */
    double radian;               /* in the unit of the angles */
    double start[TG_MAX_INPUTS]; /* in the patch's cube */
    const double *first;         /* the angles there; NULL for the patch's own */
    const double *end;
    tg_footprint *prints; /* for free() */
    size_t count, capacity;
    bool has_strayed; /* on some line, from the patch's own angles */
} tg_trail;

/* Replaces the footprints by those of the line to `end`. They stop short of it where rounding alone decides
   the angles. */
tg_status tg_follow_angles(tg_trail *trail, const double *end);

#endif
