#include "core/fit/sampled/repeat.h"

/* The two known runs that are nearest a point, in the domain's cube, but for one. */
static void find_nearest(const tg_pool *pool, const double *x, size_t but, size_t nearest[2]) {
    double gaps[2] = {INFINITY, INFINITY}, from[TG_MAX_INPUTS], to[TG_MAX_INPUTS];
    tg_point_to_unit(pool->domain, x, from);
    nearest[0] = nearest[1] = but;
    for (size_t run = 0; run < pool->samples.count; run++) {
        tg_point_to_unit(pool->domain, tg_pool_point(pool, run), to);
        double gap = tg_gap(from, to, pool->domain->inputs);
        if (run == but || pool->entries[run].outcome != TG_KNOWN || gap >= gaps[1])
            continue;
        bool is_first = gap < gaps[0];
        gaps[1] = is_first ? gaps[0] : gap;
        nearest[1] = is_first ? nearest[0] : run;
        gaps[0] = is_first ? gap : gaps[0];
        nearest[0] = is_first ? run : nearest[0];
    }
}

/* How far a run's value is from both of its nearest neighbours'. A stray value bends the draft, so that it
   also misses the sound runs around it; but those agree with one another. */
static double isolation_of(tg_campaign *campaign, size_t run) {
    const tg_pool *pool = &campaign->pool;
    const double *values = pool->samples.values;
    size_t nearest[2];
    double distances[2] = {INFINITY, INFINITY}; /* They stay so for values too far apart to measure. */
    find_nearest(pool, tg_pool_point(pool, run), run, nearest);
    for (size_t i = 0; i < 2; i++)
        tg_distance(campaign->fitter.manifold, values + run * pool->value_size,
                    values + nearest[i] * pool->value_size, &distances[i], campaign->fitter.scratch,
                    &(tg_error){0});
    return fmin(distances[0], distances[1]);
}

static size_t beside_the_jump(tg_campaign *campaign, const tg_zoom *zoom) {
    double x[TG_MAX_INPUTS], place[TG_MAX_INPUTS];
    size_t sides[2];
    tg_copy(x, zoom->x, campaign->pool.domain->inputs);
    x[zoom->input] += (zoom->beyond - x[zoom->input]) / 2;
    tg_fold_point(&campaign->pool, x, place);
    find_nearest(&campaign->pool, place, TG_ABSENT, sides);
    return sides[isolation_of(campaign, sides[1]) > isolation_of(campaign, sides[0])];
}

static tg_status find_most_missed(tg_campaign *campaign, const tg_region *region, size_t *chosen) {
    const tg_pool *pool = &campaign->pool;
    const tg_index_list *lists[] = {&region->runs, &region->requested};
    double worst = -1;
    for (size_t list = 0; list < TG_COUNT(lists); list++) {
        for (size_t i = 0; i < lists[list]->count; i++) {
            const size_t *run = &lists[list]->items[i];
            tg_measured miss = {0};
            if (pool->entries[*run].outcome != TG_KNOWN)
                continue;
            TG_TRY(tg_test_draft(&campaign->fitter, &region->latest->draft,
                                 &(tg_subset){&pool->samples, run, 1}, &miss));
            double score = miss.distance > worst ? fmin(miss.distance, isolation_of(campaign, *run)) : worst;
            *chosen = score > worst ? *run : *chosen;
            worst = fmax(worst, score);
        }
    }
    return TG_OK;
}

tg_status tg_choose_repeat(tg_campaign *campaign, const tg_region *region, bool is_jump, double size) {
    if (campaign->repeat.is_chosen || tg_runs_left(campaign) == 0 || !(size > 0 && isfinite(size)))
        return TG_OK;
    size_t run = is_jump ? beside_the_jump(campaign, &region->zoom) : TG_ABSENT;
    TG_TRY(is_jump ? TG_OK : find_most_missed(campaign, region, &run));
    if (run != TG_ABSENT) {
        campaign->repeat = (tg_repeat){true, is_jump, size};
        tg_copy(campaign->repeat.x, tg_pool_point(&campaign->pool, run), region->box.inputs);
    }
    return TG_OK;
}
