/* Descent to a point where the mean squared distance to some of a study's values is locally least. Private to
   this folder. */
#ifndef TG_DESCENT_H
#define TG_DESCENT_H

#include "core/statistics/design.h"

/* The first values of each of some replicates. */
typedef struct {
    size_t first_replicate, replicates, each;
} tg_cloud;

/* A cloud as it is seen from one point. */
typedef struct {
    double *frame;
    double *pull;                  /* the mean of the values' tangents, which points downhill */
    double squares[TG_REPLICATES]; /* of the distances, summed, in the design's units */
    double spread, farthest;       /* the root mean square of the distances, and the largest */
    double scatter;                /* the root mean square by which a replicate's own pull departs */
    size_t missed;                 /* the values that have no tangent there */
} tg_view_point;

typedef struct {
    tg_design *design;
    tg_drawn drawn;
    tg_view_point here, trial;
    double *tangent, *own_pull, *value;
    double left; /* after a descent, an estimate of how far `here` still is from the least */
} tg_walker;

/* When to stop: where what is left is within `distance`, or within these shares of the spread or the scatter;
   or within `near` of a `goal`, if that is not NULL. */
typedef struct {
    double distance, of_spread, of_scatter;
    const double *goal;
    double near;
} tg_precision;

tg_status tg_begin_walker(tg_walker *walker, tg_design *design);

/* Ends at `here`, whose frame starts with the point. */
tg_status tg_descend_from(tg_walker *walker, const double *start, tg_cloud cloud, tg_precision precision,
                          bool *has_settled);

/* From the frame's point along the tangent, which is overwritten, into the walker's `value`. False if that
   leaves the manifold. */
bool tg_step(tg_walker *walker, const double *frame, double *tangent);

/* INFINITY if it cannot be found. */
double tg_apart(const tg_design *design, const double *a, const double *b);

#endif
