#include "core/fit/sampled/region.h"

/* How far in the cube a run is moved after each failure: off a singular point, then out of a small pocket. */
static const double MOVES[] = {1e-4, 3e-3, 4e-2};

tg_region *tg_new_region(const tg_box *box, tg_region_state state) {
    tg_region *region = tg_allocate(1, sizeof *region);
    if (region) {
        region->box = *box;
        region->state = state;
        region->stretch = 1;
    }
    return region;
}

void tg_tested_free(tg_tested *tested) {
    if (tested)
        tg_arena_free(&tested->draft.arena);
    free(tested);
}

void tg_region_free(tg_region *region) {
    if (!region)
        return;
    tg_region_free(region->below);
    tg_region_free(region->above);
    tg_tested_free(region->latest);
    tg_tested_free(region->best);
    tg_branch_clear(&region->leaf);
    free(region->runs.items);
    free(region->requested.items);
    free(region->failed.items);
    free(region->zoom.samples.items);
    free(region->lattice.nodes.items);
    tg_lower_set_free(&region->lattice.set);
    free(region->base);
    free(region);
}

tg_status tg_ask_for_run(tg_campaign *campaign, tg_region *region, const double *t) {
    double x[TG_MAX_INPUTS];
    size_t before = campaign->pool.runs;
    if (tg_runs_left(campaign) == 0)
        return TG_OK;
    tg_point_from_unit(&region->box, t, x);
    tg_wrap_point(&region->box, x, x);
    TG_TRY(tg_ask_for(&campaign->pool, x, &region->requested, campaign->fitter.error));
    region->requested.count -= campaign->pool.runs == before;
    return TG_OK;
}

/* A Latin hypercube. For a tolerance, which holds up to the faces, it crowds toward them. */
static tg_status request_first_batch(tg_campaign *campaign, tg_region *region, size_t count) {
    size_t inputs = region->box.inputs;
    double *design = tg_allocate(count * inputs, sizeof *design);
    if (!design)
        return TG_OUT_OF_MEMORY(campaign->fitter.error);
    for (size_t i = 0; i < inputs; i++) {
        bool crowds = campaign->fitter.options->tolerance > 0 && region->box.scales[i] != TG_PERIODIC;
        for (size_t row = 0; row < count; row++) {
            size_t other = tg_random_bits(&region->random) % (row + 1);
            double t = 2 * ((double)row + tg_random_uniform(&region->random, 0.25, 0.75)) / (double)count - 1;
            design[row * inputs + i] = design[other * inputs + i];
            design[other * inputs + i] = crowds ? sin(M_PI / 2 * t) : t;
        }
    }
    tg_status status = TG_OK;
    for (size_t row = 0; row < count && status == TG_OK; row++)
        status = tg_ask_for_run(campaign, region, design + row * inputs);
    free(design);
    return status;
}

static tg_status take_if_inside(tg_campaign *campaign, tg_region *region, size_t index) {
    const tg_entry *entry = &campaign->pool.entries[index];
    if (!entry->in_use || !tg_is_inside(&region->box, tg_pool_point(&campaign->pool, index)))
        return TG_OK;
    return tg_append_index(entry->outcome == TG_KNOWN ? &region->runs : &region->failed, index,
                           campaign->fitter.error);
}

tg_status tg_open_region(tg_campaign *campaign, const tg_region *parent, const tg_box *box,
                         tg_region **opened) {
    const tg_fit_options *options = campaign->fitter.options;
    tg_region *region = *opened = tg_new_region(box, TG_OPEN);
    if (!region)
        return TG_OUT_OF_MEMORY(campaign->fitter.error);
    region->random.state = tg_mix(tg_mix(options->seed + 1) + campaign->patches);
    tg_learner_begin_within(&region->learner, box, parent ? &parent->learner : NULL);
    for (size_t i = 0; i < (parent ? parent->runs.count : campaign->pool.samples.count); i++)
        TG_TRY(take_if_inside(campaign, region, parent ? parent->runs.items[i] : i));
    for (size_t i = 0; parent && i < parent->failed.count; i++)
        TG_TRY(take_if_inside(campaign, region, parent->failed.items[i]));
    region->kink_cuts = parent ? parent->kink_cuts : 0;
    region->history.has_interpolated = parent && parent->history.has_interpolated;
    region->inset = parent ? parent->inset : 0;
    /* Runs from elsewhere would repeat the points of an earlier fit with this seed. */
    region->random.state += tg_mix(region->runs.count + campaign->pool.runs);
    size_t wanted =
        tg_first_batch(box->inputs, options->tolerance, tg_runs_left(campaign) + region->runs.count);
    return request_first_batch(campaign, region, wanted - tg_min(wanted, region->runs.count));
}

static tg_status move_run(tg_campaign *campaign, tg_region *region, size_t index) {
    tg_pool *pool = &campaign->pool;
    size_t inputs = region->box.inputs, moves = pool->entries[index].moves, before = region->requested.count;
    double t[TG_MAX_INPUTS];
    if (moves == TG_COUNT(MOVES))
        return TG_FAIL(
            campaign->fitter.error, TG_FAILED_RUN,
            "the runs at %s, and at %zu points near it, failed; mend the simulation and resume the "
            "job, or fit `from_job` on a narrower domain",
            tg_point_label(tg_pool_point(pool, index), inputs).text, moves);
    tg_point_to_unit(&region->box, tg_pool_point(pool, index), t);
    for (size_t i = 0; i < inputs; i++) {
        if (fabs(t[i]) >= 1 - 2 * MOVES[moves])
            region->inset = fmax(region->inset, MOVES[moves]);
        t[i] -= copysign(MOVES[moves] * tg_random_uniform(&region->random, 0.5, 1), t[i]);
    }
    TG_TRY(tg_ask_for_run(campaign, region, t));
    if (region->requested.count > before)
        pool->entries[region->requested.items[before]].moves = (uint8_t)(moves + 1);
    return TG_OK;
}

tg_status tg_replace_failed_runs(tg_campaign *campaign, tg_region *region, bool *replaced) {
    size_t known = region->failed.count;
    for (size_t i = 0; i < region->requested.count; i++)
        if (campaign->pool.entries[region->requested.items[i]].outcome == TG_FAILED)
            TG_TRY(tg_append_index(&region->failed, region->requested.items[i], campaign->fitter.error));
    tg_drop_failed(&campaign->pool, &region->requested);
    size_t before = region->requested.count;
    for (size_t i = known; i < region->failed.count && region->zoom.stage == TG_NOT_ZOOMING; i++)
        TG_TRY(move_run(campaign, region, region->failed.items[i]));
    *replaced = region->requested.count > before;
    if (region->requested.count + region->runs.count > 0)
        return TG_OK;
    return TG_FAIL(campaign->fitter.error, TG_FAILED_RUN,
                   "every run from %s to %s failed, and `max_samples` allows no more",
                   tg_point_label(region->box.low, region->box.inputs).text,
                   tg_point_label(region->box.high, region->box.inputs).text);
}

double tg_region_error(const tg_region *region) {
    return region->latest ? region->stretch * region->latest->draft.lipschitz * region->latest->error : NAN;
}
