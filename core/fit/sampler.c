#include "core/fit/sampler.h"

#include "core/fit/grid.h"
#include "core/fit/sampled/refine.h"

struct tg_sampler {
    tg_campaign campaign;
    tg_fitted fitted;
    tg_index_list grid; /* the samples of a fixed grid */
    tg_samples wanted;
    size_t wanted_capacity;
    bool started, done;
    double closed_share, closed_bound; /* of the regions that have become patches */
};

tg_sampler *tg_sampler_new(const tg_fit_options *options) {
    tg_sampler *sampler = tg_allocate(1, sizeof *sampler);
    if (!sampler)
        return NULL;
    tg_campaign *campaign = &sampler->campaign;
    campaign->pool =
        (tg_pool){.index.inputs = options->domain.inputs, .value_size = options->manifold->shape.size};
    campaign->end = &campaign->regions;
    campaign->most_runs = options->max_samples ? options->max_samples : TG_DEFAULT_MAX_SAMPLES;
    campaign->most_patches = options->max_patches ? options->max_patches : TG_DEFAULT_MAX_PATCHES;
    tg_error error;
    if (tg_fitter_begin(&campaign->fitter, options, (tg_monitor){0}, &sampler->fitted, &error) == TG_OK)
        return sampler;
    tg_sampler_free(sampler);
    return NULL;
}

void tg_sampler_free(tg_sampler *sampler) {
    if (!sampler)
        return;
    tg_campaign *campaign = &sampler->campaign;
    for (tg_region *region = campaign->regions, *next; region; region = next) {
        next = region->next;
        tg_region_free(region);
    }
    tg_branch_clear(&campaign->root);
    tg_pool_free(&campaign->pool);
    tg_arena_free(&campaign->fitter.arena);
    tg_arena_free(&sampler->fitted.surrogate.arena);
    free(sampler->grid.items);
    free(sampler->wanted.points);
    free(sampler);
}

tg_status tg_sampler_supply(tg_sampler *sampler, const double *x, const double *value, bool inherited,
                            tg_error *error) {
    tg_pool *pool = &sampler->campaign.pool;
    const tg_fitter *fitter = &sampler->campaign.fitter;
    size_t index = tg_pool_place(pool, x);
    if (index == TG_ABSENT)
        return TG_OUT_OF_MEMORY(error);
    tg_entry *entry = &pool->entries[index];
    if (entry->outcome == TG_KNOWN)
        return TG_OK;
    entry->outcome = value ? TG_KNOWN : TG_FAILED;
    entry->inherited = inherited;
    if (!value)
        return TG_OK;
    double *kept = pool->samples.values + index * pool->value_size;
    tg_copy(kept, value, pool->value_size);
    tg_status status =
        tg_admit(fitter->manifold, kept, fitter->options->repair, &entry->repair, fitter->scratch, error);
    if (status != TG_OK)
        tg_error_append(error, " (the sample at %s)", tg_point_label(x, pool->index.inputs).text);
    return status;
}

static tg_status list_wanted(tg_sampler *sampler, tg_error *error) {
    const tg_pool *pool = &sampler->campaign.pool;
    tg_samples *wanted = &sampler->wanted;
    size_t inputs = pool->index.inputs;
    wanted->count = 0;
    for (size_t i = 0; i < pool->samples.count; i++) {
        if (pool->entries[i].outcome != TG_AWAITED)
            continue;
        if (!tg_reserve(&wanted->points, &sampler->wanted_capacity, wanted->count + 1,
                        inputs * sizeof(double)))
            return TG_OUT_OF_MEMORY(error);
        tg_copy(wanted->points + inputs * wanted->count++, tg_pool_point(pool, i), inputs);
    }
    return TG_OK;
}

static tg_status start(tg_sampler *sampler) {
    tg_campaign *campaign = &sampler->campaign;
    const tg_fit_options *options = campaign->fitter.options;
    sampler->started = true;
    if (!options->grid.inputs)
        return tg_open_region(campaign, NULL, &options->domain, &campaign->root);
    for (size_t i = 0, count = tg_grid_size(&options->grid); i < count; i++) {
        double x[TG_MAX_INPUTS];
        tg_grid_point(&options->grid, &options->domain, i, x);
        TG_TRY(tg_request(&campaign->pool, x, &sampler->grid, campaign->fitter.error));
    }
    return TG_OK;
}

static tg_status fit_grid(tg_sampler *sampler) {
    tg_fitter *fitter = &sampler->campaign.fitter;
    const tg_pool *pool = &sampler->campaign.pool;
    for (size_t i = 0; i < sampler->grid.count; i++) {
        size_t index = sampler->grid.items[i];
        if (pool->entries[index].outcome == TG_FAILED)
            return TG_FAIL(fitter->error, TG_FAILED_RUN,
                           "the run at %s failed every time, and a fixed grid needs each of its points; mend "
                           "the simulation and resume the job",
                           tg_point_label(tg_pool_point(pool, index), pool->index.inputs).text);
        tg_note_repair(&fitter->repairs, &pool->entries[index].repair, index);
    }
    sampler->fitted.repairs = fitter->repairs;
    sampler->done = true;
    return tg_interpolate_grid(
        fitter, &(tg_gridded){.grid = fitter->options->grid,
                              .box = fitter->options->domain,
                              .subset = {&pool->samples, sampler->grid.items, sampler->grid.count}});
}

static double share_of(const tg_box *box, const tg_box *domain) {
    double share = 1;
    for (size_t i = 0; i < box->inputs; i++)
        share *= (box->high[i] - box->low[i]) / (domain->high[i] - domain->low[i]);
    return share;
}

/* Gives each open region one turn. Those that open meanwhile wait for their samples. */
static tg_status advance(tg_sampler *sampler) {
    tg_campaign *campaign = &sampler->campaign;
    size_t open = 0;
    for (const tg_region *region = campaign->regions; region; region = region->next)
        open++;
    for (tg_region **link = &campaign->regions; *link && open > 0; open--) {
        tg_region *region = *link;
        TG_TRY(tg_advance_region(campaign, region));
        if (region->phase != TG_PHASE_CLOSED) {
            link = &region->next;
            continue;
        }
        if (!region->branch->below) {
            sampler->closed_share += share_of(&region->box, &campaign->fitter.options->domain);
            sampler->closed_bound = fmax(sampler->closed_bound, region->bound);
        }
        *link = region->next;
        campaign->end = *link ? campaign->end : link;
        tg_region_free(region);
    }
    sampler->done = !campaign->regions;
    return sampler->done ? tg_fitter_finish(&campaign->fitter, &campaign->root, &campaign->pool.samples)
                         : TG_OK;
}

/* Each region counts by its volume, and by the decades that its bound has fallen toward the tolerance. */
static void report_progress(tg_sampler *sampler, tg_round *round) {
    tg_fitter *fitter = &sampler->campaign.fitter;
    double progress = sampler->closed_share;
    round->estimate = sampler->closed_share > 0 ? sampler->closed_bound : NAN;
    for (const tg_region *region = sampler->campaign.regions; region; region = region->next) {
        double fallen =
            log(region->first_bound / region->bound) / log(region->first_bound / fitter->options->tolerance);
        progress += share_of(&region->box, &fitter->options->domain) * fmin(fmax(fallen, 0), 0.95);
        round->estimate = fmax(round->estimate, region->bound);
    }
    round->progress = fitter->progress = fmax(fitter->progress, fmin(progress, 0.99));
}

tg_status tg_sampler_step(tg_sampler *sampler, tg_monitor monitor, tg_round *round, tg_error *error) {
    tg_fitter *fitter = &sampler->campaign.fitter;
    const tg_fit_options *options = fitter->options;
    fitter->monitor = monitor;
    fitter->error = error;
    if (!sampler->started)
        TG_TRY(start(sampler));
    TG_TRY(list_wanted(sampler, error));
    while (sampler->wanted.count == 0 && !sampler->done) {
        TG_TRY(options->grid.inputs ? fit_grid(sampler) : advance(sampler));
        TG_TRY(list_wanted(sampler, error));
    }
    *round = (tg_round){.wanted = sampler->wanted, .fitted = sampler->done ? &sampler->fitted : NULL};
    report_progress(sampler, round);
    return TG_OK;
}

tg_status tg_sampler_answer(tg_sampler *sampler, const tg_round *round, tg_function *function, void *context,
                            tg_error *error) {
    tg_fitter *fitter = &sampler->campaign.fitter;
    double *value = tg_allocate(sampler->campaign.pool.value_size, sizeof *value);
    tg_status status = value ? TG_OK : TG_OUT_OF_MEMORY(error);
    for (size_t i = 0; i < round->wanted.count && status == TG_OK; i++) {
        const double *x = round->wanted.points + i * fitter->options->domain.inputs;
        function(context, x, value);
        status = tg_sampler_supply(sampler, x, value, false, error);
        status = status == TG_OK ? tg_proceed(fitter) : status;
    }
    free(value);
    return status;
}

tg_samples tg_sampler_samples(tg_sampler *sampler) {
    tg_pool *pool = &sampler->campaign.pool;
    tg_samples known = {0, pool->samples.points, pool->samples.values};
    for (size_t i = 0, inputs = pool->index.inputs; i < pool->samples.count; i++) {
        if (pool->entries[i].outcome != TG_KNOWN)
            continue;
        tg_copy(known.points + known.count * inputs, known.points + i * inputs, inputs);
        tg_copy(known.values + known.count++ * pool->value_size, known.values + i * pool->value_size,
                pool->value_size);
    }
    return known;
}
