#include "core/fit/track/folds.h"

/* Two sites are twins if the step between them is below this share of the longest among so many on each
   side. Left out alone, either would be foretold by the other. Judgement. */
static const double TWIN_STEP = 1.0 / 16;
enum { STEPS_BESIDE_TWINS = 32 };

static bool is_twin_step(const double *t, size_t steps, size_t step) {
    double length = (t[step + 1] - t[step]) / TWIN_STEP;
    bool has_longer[2] = {step == 0, step + 1 == steps};
    for (size_t j = step - tg_min(step, STEPS_BESIDE_TWINS); j < step; j++)
        has_longer[0] |= t[j + 1] - t[j] > length;
    for (size_t j = step + 1; has_longer[0] && j < steps && j <= step + STEPS_BESIDE_TWINS; j++)
        has_longer[1] |= t[j + 1] - t[j] > length;
    return steps > 1 && has_longer[0] && has_longer[1];
}

tg_folds tg_deal_folds(tg_arena *arena, const tg_stations *stations) {
    tg_folds folds = {.of = tg_arena_take(arena, stations->count, sizeof *folds.of)};
    double *t = tg_doubles(arena, stations->sites), longest = 0;
    if (arena->failed)
        return folds;
    for (size_t j = 0, site = 0; j < stations->count; j++) {
        if (stations->weights[j] == 0)
            continue;
        longest = site && stations->t[j] - t[site - 1] > longest ? stations->t[j] - t[site - 1] : longest;
        t[site++] = stations->t[j];
    }
    for (size_t j = 0, site = 0; j < stations->count; j++) {
        if (stations->weights[j] == 0)
            continue;
        folds.groups += site == 0 || t[site] - t[site - 1] >= TWIN_STEP * longest ||
                        !is_twin_step(t, stations->sites - 1, site - 1);
        folds.of[j] = (unsigned char)((folds.groups - 1) % TG_FOLDS);
        site++;
    }
    folds.count = tg_min(folds.groups, TG_FOLDS);
    return folds;
}

void tg_test_on_fold(const tg_poly *spline, const tg_stations *stations, const tg_folds *folds, size_t fold,
                     tg_curve *curve) {
    size_t width = stations->y.columns;
    for (size_t j = 0; j < stations->count; j++) {
        if (stations->weights[j] == 0 || folds->of[j] != fold)
            continue;
        double *miss = &TG_AT(curve->misses, j, 0);
        tg_spline_reduced(spline, stations->t[j], false, miss);
        tg_combine(miss, 1, &TG_AT(stations->y, j, 0), -1, miss, width);
        curve->doubts[j] = tg_norm(miss, width);
    }
}
