/* What both ways of drawing a spline through one piece of a track take and give. */
#ifndef TG_CURVE_H
#define TG_CURVE_H

#include "core/fit/fitter.h"
#include "core/poly/spline.h"

/* The sites of a piece in their order, at their places in the patch's cube, which some lie outside. Where
   sites are missing from the usual step, and out to the cube's ends, stations of weight 0 stand in. */
typedef struct {
    size_t count, sites;
    double *t, *weights; /* a site weighs as much as it has rows */
    tg_matrix y;
    double rounding, radius; /* of the tangents */
} tg_stations;

typedef struct {
    tg_poly spline;
    tg_matrix misses; /* a site's tangent, less what the other sites predict for it */
    double *freedoms; /* 1 less a site's leverage */
    double *doubts;   /* the size of a site's miss, and of the error expected at another station */
    double lebesgue;
} tg_curve;

/* Averages noise as far as the misses say. With a tolerance above 0, it has about the fewest knots that keep
   the misses within that. */
tg_status tg_smooth_curve(tg_fitter *fitter, tg_arena *arena, const tg_stations *stations, double tolerance,
                          tg_curve *curve);

/* Passes through every site. */
tg_status tg_curve_through_keys(tg_fitter *fitter, tg_arena *arena, const tg_stations *stations,
                                tg_curve *curve);

/* Room for all but the spline; a failure shows in the arena. */
static inline tg_curve tg_new_curve(tg_arena *arena, const tg_stations *stations) {
    size_t count = stations->count;
    return (tg_curve){.misses =
                          tg_view(tg_doubles(arena, tg_entries(stations->y)), count, stations->y.columns),
                      .freedoms = tg_doubles(arena, count),
                      .doubts = tg_doubles(arena, count)};
}

/* The root mean square of the figures of the sites nearest a station. */
double tg_typical_beside(const tg_stations *stations, size_t station, const double *figures);

/* Turns row k, the value at place k, into the next divided difference after the rows before it. */
void tg_divide_difference(double *rows, size_t width, const double *places, size_t k);

/* Raises the doubts beyond the outermost sites to the spline's distance from a series that continues them, at
   most the width of the values. The outermost miss alone may be small by luck, or because the search chose it
   so. */
void tg_doubt_beyond_the_sites(tg_arena *arena, const tg_stations *stations, tg_curve *curve);

/* From a station to the nearest site. */
size_t tg_steps_to_a_site(const tg_stations *stations, size_t station);

#endif
