/* On a curved manifold there may be several local means. They are looked for from several starts, with a few
   of the samples. The best is then refined with all, and the means of the replicates show its error. */
#include "core/statistics/mean.h"

#include "core/base/random.h"
#include "core/blend.h"
#include "core/statistics/descent.h"

/* The search takes one sample in eight, and so costs about as much as the refinement. */
enum { SEARCH_SHARE = 8, FEWEST_IN_SEARCH = 32, MOST_IN_SEARCH = 2048 };

/* Values spread evenly over the inputs reach the other basins; nudges of the first mean, in opposite pairs,
   leave a saddle, on which values that all lie in one plane would stay. */
enum { VALUES_TO_START_AT = 6, NUDGES = 4, STARTS = 1 + VALUES_TO_START_AT + NUDGES };

/* Against the spread: how closely the search finds a mean; how near two are to be the same; how far apart
   they are to be rivals; and the length of a nudge. */
static const double SEARCH_PRECISION = 0.002, SAME = 0.02, DISTINCT = 0.25, NUDGE = 0.5;

/* A rival's spread is within this factor of the best: about the sampling error of the search. */
static const double AS_GOOD = 1.02;

/* Against the scatter of the replicates: a tenth of the pooled mean's standard error, and of a replicate's.
 */
static const double POOLED_PRECISION = 0.025, OWN_PRECISION = 0.1;

/* Against the value's size, the noise from which a nudge takes its direction. */
static const double NOISE = 1e-4;

typedef struct {
    tg_walker walker;
    tg_cloud cloud;
    size_t count, best;
    double *means[STARTS], spreads[STARTS];
} search;

static tg_status start_at(search *found, const double *start) {
    tg_walker *walker = &found->walker;
    tg_precision precision = {.of_spread = SEARCH_PRECISION};
    if (found->count > 0) {
        precision.goal = found->means[found->best];
        precision.near = SAME * found->spreads[found->best];
    }
    bool has_settled;
    TG_TRY(tg_descend_from(walker, start, found->cloud, precision, &has_settled));
    if (precision.goal && tg_apart(walker->design, walker->here.frame, precision.goal) <= precision.near)
        return TG_OK;
    size_t index = found->count++;
    found->means[index] =
        tg_clone(walker->design->arena, walker->here.frame, walker->design->study->manifold->shape.size);
    found->spreads[index] = walker->here.spread;
    found->best = found->spreads[index] < found->spreads[found->best] ? index : found->best;
    return found->means[index] ? TG_OK : TG_OUT_OF_MEMORY(walker->design->error);
}

/* Into the walker's `value`. Not every tangent's numbers are free, so the direction is that to a value
 * nearby.
 */
static bool nudge(search *found, tg_random random, double sign) {
    tg_walker *walker = &found->walker;
    const tg_manifold *manifold = walker->design->study->manifold;
    const double *mean = found->means[0];
    size_t size = manifold->shape.size;
    tg_chart_at chart = {manifold, manifold->geometry->charts, walker->trial.frame};
    tg_scratch scratch = walker->design->scratch;
    tg_repair repair;
    tg_error ignored;
    double noise = NOISE * tg_norm(mean, size) / sqrt((double)size);
    for (size_t i = 0; i < size; i++)
        walker->value[i] = mean[i] + noise * tg_random_normal(&random);
    if (tg_admit(manifold, walker->value, INFINITY, &repair, scratch, &ignored) != TG_OK ||
        tg_prepare(manifold, mean, walker->trial.frame, scratch, &ignored) != TG_OK ||
        tg_pull(&chart, walker->value, walker->tangent, scratch, &ignored) != TG_OK)
        return false;
    double length = tg_norm(walker->tangent, manifold->tangent_size);
    tg_scale(walker->tangent, sign * NUDGE * found->spreads[0] / length, manifold->tangent_size);
    return length > DBL_MIN && tg_step(walker, chart.frame, walker->tangent);
}

static tg_status look_for_means(search *found) {
    tg_walker *walker = &found->walker;
    tg_design *design = walker->design;
    TG_TRY(start_at(found, design->median));
    if (design->study->manifold->type->is_vector_space)
        return TG_OK;
    for (size_t i = 0; i < VALUES_TO_START_AT; i++) {
        TG_TRY(tg_draw(design, 0, TG_SECOND_POINT, i, 1, &walker->drawn));
        TG_TRY(start_at(found, tg_drawn_value(design, &walker->drawn, 0)));
    }
    for (size_t i = 0; i < NUDGES; i++)
        if (nudge(found, (tg_random){tg_mix(design->study->seed) + i / 2}, i % 2 ? -1 : 1))
            TG_TRY(start_at(found, walker->value));
    return TG_OK;
}

/* How far from `mean` the farthest rival lies; 0 if there is none. */
static double rival_of(const search *found, const double *mean) {
    double farthest = 0, least = found->spreads[found->best];
    for (size_t i = 0; i < found->count; i++)
        if (found->spreads[i] <= AS_GOOD * least)
            farthest = fmax(farthest, tg_apart(found->walker.design, mean, found->means[i]));
    return farthest > DISTINCT * least ? farthest : 0;
}

static tg_status find_error(tg_walker *walker, size_t each, tg_statistics *statistics) {
    tg_precision precision = {.distance = OWN_PRECISION * walker->here.scatter};
    double deviations[TG_REPLICATES], left = walker->left;
    for (size_t r = 0; r < TG_REPLICATES; r++) {
        bool has_settled;
        TG_TRY(tg_descend_from(walker, statistics->mean, (tg_cloud){r, 1, each}, precision, &has_settled));
        deviations[r] = tg_apart(walker->design, statistics->mean, walker->here.frame) + walker->left;
    }
    statistics->mean_error = tg_sampling_error(deviations) + left + walker->design->resolution;
    return TG_OK;
}

tg_status tg_find_mean(tg_design *design, tg_statistics *statistics, tg_warnings *warnings) {
    const tg_manifold *manifold = design->study->manifold;
    size_t size = manifold->shape.size, each = statistics->samples / TG_REPLICATES;
    search found = {
        .cloud = {0, 1,
                  tg_min(tg_max(statistics->samples / SEARCH_SHARE, FEWEST_IN_SEARCH), MOST_IN_SEARCH)}};
    tg_walker *walker = &found.walker;
    bool has_settled;
    TG_TRY(tg_begin_walker(walker, design));
    TG_TRY(look_for_means(&found));
    TG_TRY(tg_descend_from(walker, found.means[found.best], (tg_cloud){0, TG_REPLICATES, each},
                           (tg_precision){.of_scatter = POOLED_PRECISION}, &has_settled));
    tg_copy(statistics->mean, walker->here.frame, size);
    statistics->spread = tg_root_mean_square(design, walker->here.squares, each);
    statistics->farthest = walker->here.farthest;
    double missed = (double)walker->here.missed / (double)statistics->samples;
    if (!has_settled)
        tg_warn(warnings,
                "The iteration for the mean did not converge. What it may have left, %.2g, is in the mean's "
                "sampling error, and the spread may be too large.",
                walker->left);
    if (missed > 0)
        tg_warn(warnings,
                "%.3g%% of the values are too far from the mean to have a logarithm there, and were left out "
                "of it. The mean and the spread are uncertain.",
                100 * missed);
    TG_TRY(find_error(walker, each, statistics));
    double rival = rival_of(&found, statistics->mean);
    if (rival > 0)
        tg_warn(warnings,
                "The mean may not be unique: the values lie about as near to a point %.3g from it. The "
                "indices do not depend on the mean.",
                rival);
    statistics->mean_error = fmax(statistics->mean_error + missed * statistics->farthest, rival);
    tg_align(manifold, tg_view(statistics->mean, 1, size), tg_view(design->median, 1, size), design->scratch);
    return TG_OK;
}
