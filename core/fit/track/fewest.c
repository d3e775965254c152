#include "core/fit/track/fewest.h"

#include "core/fit/data/regression.h"

/* A round halves this share of the spans that miss. A smaller one finds few knots fewer, in more rounds. */
static const double SHARE_HALVED = 0.3;

/* The sites of a span beyond the tolerance, each by how far. Returns the station that ends it. */
static size_t weigh_span(const tg_stations *stations, const tg_curve *curve, const uint8_t *marks,
                         size_t first, double tolerance, double *excess) {
    size_t j = first;
    *excess = 0;
    do
        *excess += stations->weights[j] > 0 ? fmax(curve->doubts[j] - tolerance, 0) : 0;
    while (++j < stations->count && !marks[j]);
    return j;
}

static bool is_met(const tg_stations *stations, const tg_curve *curve, double tolerance) {
    double over = 0;
    for (size_t j = 0; j < stations->count; j++)
        over += stations->weights[j] > 0 && !(curve->doubts[j] <= tolerance);
    return over <= TG_SHARE_OVER_TOLERANCE * (double)stations->sites;
}

/* False if none that misses can be halved. */
static bool halve_worst(const tg_stations *stations, const tg_curve *curve, double tolerance, uint8_t *marks,
                        double *excesses) {
    size_t count = 0;
    for (size_t first = 0, end; first < stations->count; first = end) {
        end = weigh_span(stations, curve, marks, first, tolerance, &excesses[count]);
        count += excesses[count] > 0 && end - first > 1 && first + 2 < stations->count;
    }
    if (count == 0)
        return false;
    double least = tg_select(excesses, count, (size_t)((1 - SHARE_HALVED) * (double)count)), excess;
    for (size_t first = 0, end; first < stations->count; first = end) {
        end = weigh_span(stations, curve, marks, first, tolerance, &excess);
        if (excess >= least && end - first > 1 && first + 2 < stations->count)
            marks[(first + end) / 2] = 1;
    }
    return true;
}

tg_status tg_find_fewest_knots(tg_fitter *fitter, const tg_stations *stations, tg_spline_kind kind,
                               double tolerance, size_t most, tg_curve *curve, tg_scratch room,
                               uint8_t *marks, size_t *coefficients) {
    double *excesses = tg_allocate(stations->count + 1, sizeof *excesses);
    tg_status status = excesses ? TG_OK : TG_OUT_OF_MEMORY(fitter->error);
    memset(marks, 0, stations->count);
    *coefficients = SIZE_MAX;
    for (bool goes_on = true; goes_on && status == TG_OK;) {
        tg_penalised problem = tg_pose_penalised(stations, kind, marks, room);
        status = tg_proceed(fitter);
        goes_on = status == TG_OK && problem.count <= most &&
                  tg_solve_penalised(&problem, TG_LEAST_STIFFNESS, curve);
        *coefficients = goes_on && is_met(stations, curve, tolerance) ? problem.count : SIZE_MAX;
        goes_on =
            goes_on && *coefficients == SIZE_MAX && halve_worst(stations, curve, tolerance, marks, excesses);
    }
    free(excesses);
    return status;
}
