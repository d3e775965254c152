#include "core/statistics/statistics.h"

#include "core/evaluate/evaluate.h"
#include "core/statistics/indices.h"
#include "core/statistics/mean.h"

/* A bound is wanted to a digit or two, and may cost several evaluations. */
enum { MOST_BOUNDS = 1024 };

/* Of the spread. An error of this size can move an index by a few times as much, which can change a ranking.
 */
static const double SMALL_BOUND = 0.05;

size_t tg_varying_inputs(const tg_study *study) {
    size_t count = 0;
    for (size_t i = 0; i < study->surrogate->domain.inputs; i++)
        count += study->distributions[i].type != TG_FIXED;
    return count;
}

/* By Minkowski's inequality, it limits how far the spread is from that of the true function. */
static tg_status find_bound(tg_design *design, tg_statistics *statistics) {
    size_t count = tg_min(statistics->samples, MOST_BOUNDS);
    tg_drawn drawn = tg_block_of_draws(design);
    double bounds[MOST_BOUNDS];
    if (design->arena->failed)
        return TG_OUT_OF_MEMORY(design->error);
    for (size_t first = 0; first < count; first += design->block) {
        size_t rows = tg_min(design->block, count - first);
        TG_TRY(tg_draw(design, 0, TG_FIRST_POINT, first, rows, &drawn));
        for (size_t row = 0; row < rows; row++)
            tg_evaluate(design->study->surrogate, tg_drawn_point(design, &drawn, row),
                        &(tg_results){.bound = &bounds[first + row]}, design->scratch);
    }
    statistics->bound = tg_all_finite(bounds, count)
                            ? tg_norm(bounds, count) / sqrt((double)count) / design->study->weight
                            : NAN;
    return TG_OK;
}

static void weigh_bound(const tg_statistics *statistics, bool is_constant, tg_warnings *warnings) {
    if (isnan(statistics->bound))
        tg_warn(warnings,
                "The surrogate has no error bound here, so these figures may be far from the simulation's. "
                "The sampling errors do not cover that; the bound's own warnings say why there is none.");
    else if (!is_constant && statistics->bound >= statistics->spread.value)
        tg_warn(warnings,
                "The root mean square of the surrogate's error bound, %.2g, exceeds the spread, so the "
                "spread and the indices may be those of its own error. Fit with more runs or a smaller "
                "tolerance.",
                statistics->bound);
    else if (!is_constant && statistics->bound > SMALL_BOUND * statistics->spread.value)
        tg_warn(warnings,
                "The root mean square of the surrogate's error bound, %.2g, is %.0f%% of the spread. The "
                "simulation's mean and spread may differ by as much, and its indices by a few times that "
                "share, which the sampling errors do not cover. Fit with more runs or a smaller tolerance.",
                statistics->bound, 100 * statistics->bound / statistics->spread.value);
}

static tg_status study_in(tg_arena *work, const tg_study *study, tg_statistics *statistics,
                          tg_warnings *warnings, tg_error *error) {
    tg_design design;
    TG_TRY(tg_begin_design(&design, work, study, error));
    TG_TRY(tg_find_indices(&design, statistics, warnings));
    bool is_constant = tg_is_constant(&design, statistics);
    if (is_constant) {
        tg_copy(statistics->mean, design.median, study->manifold->shape.size);
        statistics->mean_error = statistics->spread.error = statistics->spread.value + design.resolution;
        tg_warn(warnings, "%s, so there is no variance to share among the inputs, and the indices are null.",
                design.varying_count ? "The value is constant to rounding" : "Every input is fixed");
    } else {
        TG_TRY(tg_find_mean(&design, statistics, warnings));
    }
    TG_TRY(find_bound(&design, statistics));
    weigh_bound(statistics, is_constant, warnings);
    return TG_OK;
}

tg_status tg_find_statistics(tg_arena *arena, const tg_study *study, tg_statistics *statistics,
                             tg_warnings *warnings, tg_error *error) {
    *statistics = (tg_statistics){.mean = tg_doubles(arena, study->manifold->shape.size)};
    tg_arena work = {0};
    tg_status status =
        statistics->mean ? study_in(&work, study, statistics, warnings, error) : TG_OUT_OF_MEMORY(error);
    tg_arena_free(&work);
    return status;
}
