#include "core/fit/track/levels.h"

#include "core/fit/learn/margins.h"
#include "core/fit/patch.h"
#include "core/fit/track/margins.h"

/* Levels within this factor are stored as one, the highest. */
static const double ALIKE = 1.5;

/* The largest miss in each half of a run of sites, after one of 0 and before two. Returns the typical one. */
static double find_peaks(const tg_stations *stations, const double *doubts, size_t halves, double *peaks) {
    double sum = 0;
    for (size_t j = 0, site = 0; j < stations->count; j++) {
        if (stations->weights[j] > 0) {
            double *peak = &peaks[1 + site++ * halves / stations->sites];
            *peak = tg_worse(*peak, doubts[j]);
            sum += pow(doubts[j] / stations->radius, 2);
        }
    }
    return stations->radius * sqrt(sum / (double)stations->sites);
}

static double void_level(const tg_stations *stations, const double *doubts, size_t station) {
    bool stands_out = stations->weights[station] == 0 &&
                      doubts[station] > ALIKE * tg_typical_beside(stations, station, doubts);
    return stands_out ? TG_VOID_MARGIN * doubts[station] : 0;
}

/* The level from each station to the next. */
static void find_steps(const tg_stations *stations, const double *doubts, const double end_errors[2],
                       size_t halves, const double *peaks, double *levels) {
    /* Few sites have shown less of what a miss can be. */
    double margin = TG_MISS_MARGIN * fmax(1, sqrt(TG_POINTS_TO_VALIDATE / (double)stations->sites));
    for (size_t j = 0, passed = 0; j + 1 < stations->count; j++) {
        passed += stations->weights[j] > 0;
        const double *near = peaks + (passed - (passed > 0)) * halves / stations->sites / 2 * 2;
        double level = margin * fmax(fmax(near[0], near[1]), fmax(near[2], near[3]));
        level = fmax(level, fmax(void_level(stations, doubts, j), void_level(stations, doubts, j + 1)));
        if (passed == 0 || passed == stations->sites)
            level += TG_BREAK_MARGIN * end_errors[passed > 0];
        levels[j] = fmax(level, stations->rounding);
    }
}

/* Merges the steps in the cube, in place, and returns how many are left. */
static size_t merge_steps(const tg_stations *stations, double *levels, double *knots) {
    size_t count = 0;
    double lowest = 0;
    for (size_t j = 0; j + 1 < stations->count; j++) {
        double level = levels[j], from = fmax(stations->t[j], -1);
        if (!(from < fmin(stations->t[j + 1], 1)))
            continue;
        if (count == 0 || fmax(levels[count - 1], level) > ALIKE * fmin(lowest, level)) {
            knots[count] = from;
            levels[count++] = lowest = level;
        }
        lowest = fmin(lowest, level);
        levels[count - 1] = fmax(levels[count - 1], level);
    }
    knots[count] = 1;
    return count;
}

tg_status tg_find_levels(tg_arena *arena, const tg_stations *stations, const double *doubts,
                         const double end_errors[2], tg_accuracy *accuracy, tg_poly *spread,
                         tg_error *error) {
    size_t halves = 2 * tg_max(stations->sites / TG_SITES_PER_LEVEL, 1);
    double *peaks = tg_doubles(arena, halves + 3), *levels = tg_doubles(arena, stations->count),
           *knots = tg_doubles(arena, stations->count);
    if (arena->failed)
        return TG_OUT_OF_MEMORY(error);
    double typical = find_peaks(stations, doubts, halves, peaks), lowest = INFINITY;
    find_steps(stations, doubts, end_errors, halves, peaks, levels);
    size_t count = merge_steps(stations, levels, knots);
    double highest = levels[tg_index_of_max(levels, count)];
    if (!isfinite(typical + highest))
        return TG_OK;
    for (size_t i = 0; i < count; i++)
        lowest = fmin(lowest, fmax(levels[i], highest * DBL_EPSILON * DBL_EPSILON));
    for (size_t i = 0; i < count; i++)
        levels[i] = log(fmax(levels[i] / lowest, 1));
    accuracy->evidence = TG_ESTIMATED;
    accuracy->parts.interpolation = lowest;
    accuracy->spread = highest / lowest;
    tg_expect_validation(accuracy, typical, stations->radius);
    if (count > 1)
        *spread = tg_spline(0, knots, tg_view(levels, count, 1));
    return TG_OK;
}
