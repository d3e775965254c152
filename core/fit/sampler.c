#include "core/fit/sampler.h"

#include "core/fit/grid.h"
#include "core/fit/sampled/act.h"
#include "core/fit/sampled/settle.h"

/* A stored point this near a grid's node, in the cube, is that node as another build rounded it. */
static const double SAME_NODE = 1e-12;

/* Of a fit's progress, what sampling may reach. */
static const double SAMPLING_PROGRESS = 0.95;

struct tg_sampler {
    tg_campaign campaign;
    tg_fitted fitted;
    tg_index_list grid; /* the samples of a fixed grid */
    tg_samples wanted;
    size_t wanted_capacity;
    bool started, done;
};

tg_sampler *tg_sampler_new(const tg_fit_options *options) {
    tg_sampler *sampler = tg_allocate(1, sizeof *sampler);
    if (!sampler)
        return NULL;
    tg_campaign *campaign = &sampler->campaign;
    campaign->pool = (tg_pool){.domain = &options->domain,
                               .index.inputs = options->domain.inputs,
                               .value_size = options->manifold->shape.size};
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
    tg_region_free(campaign->root);
    tg_pool_free(&campaign->pool);
    tg_arena_free(&campaign->fitter.arena);
    tg_arena_free(&sampler->fitted.surrogate.arena);
    free(sampler->grid.items);
    free(sampler->wanted.points);
    free(sampler);
}

static void snap_to_grid(const tg_fit_options *options, double *x) {
    const tg_box *box = &options->domain;
    for (size_t i = 0; i < options->grid.inputs; i++) {
        size_t count = options->grid.nodes[i], low = 0, high = count - 1;
        bool periodic = box->scales[i] == TG_PERIODIC;
        double t = tg_to_unit(box, i, x[i]), slack = SAME_NODE + 4 * tg_input_blur(box, i);
        while (low < high) {
            size_t middle = (low + high) / 2;
            double border = (tg_basis_node(periodic, middle, count, options->grid.kind) +
                             tg_basis_node(periodic, middle + 1, count, options->grid.kind)) /
                            2;
            *(t < border ? &high : &low) = t < border ? middle : middle + 1;
        }
        double node = tg_basis_node(periodic, low, count, options->grid.kind);
        x[i] = fabs(t - node) <= slack ? tg_from_unit(box, i, node) : x[i];
    }
}

tg_status tg_sampler_supply(tg_sampler *sampler, const double *x, const double *value, bool inherited,
                            tg_error *error) {
    tg_pool *pool = &sampler->campaign.pool;
    const tg_fitter *fitter = &sampler->campaign.fitter;
    double place[TG_MAX_INPUTS];
    tg_fold_point(pool, x, place);
    if (!sampler->started)
        snap_to_grid(fitter->options, place);
    size_t index = tg_pool_place(pool, place);
    if (index == TG_ABSENT)
        return TG_OUT_OF_MEMORY(error);
    tg_entry *entry = &pool->entries[index];
    if (entry->outcome == TG_KNOWN)
        return TG_OK;
    entry->outcome = value ? TG_KNOWN : TG_FAILED;
    entry->inherited = inherited;
    entry->in_use = entry->in_use || inherited;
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
    campaign->patches = 1;
    if (!options->grid.inputs)
        return tg_open_region(campaign, NULL, &options->domain, &campaign->root);
    for (size_t i = 0, count = tg_grid_size(&options->grid); i < count; i++) {
        double x[TG_MAX_INPUTS];
        tg_grid_point(&options->grid, &options->domain, i, x);
        TG_TRY(tg_ask_for(&campaign->pool, x, &sampler->grid, campaign->fitter.error));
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

static bool is_unfinished(const tg_region *region) {
    return region->state == TG_OPEN || region->state == TG_WAITING;
}

/* The largest error of the regions within this one: of all, or of those that are unfinished. */
static double worst_error(const tg_region *region, bool of_all) {
    if (region->state == TG_DIVIDED)
        return fmax(worst_error(region->below, of_all), worst_error(region->above, of_all));
    return of_all || is_unfinished(region) ? tg_region_error(region) : NAN;
}

/* Gives each unfinished region one turn, and so the parts of one that divides if they have their runs. Only
   their requests decide, so that a replay takes the same turns. */
static tg_status advance(tg_campaign *campaign, tg_region *region, bool is_new, bool *finished) {
    bool waits = region->state == TG_WAITING &&
                 tg_should_wait(0, tg_region_error(region), campaign->worst_error, tg_runs_left(campaign));
    if (is_unfinished(region) && !waits && !(is_new && region->requested.count > 0)) {
        TG_TRY(tg_take_turn(campaign, region));
        is_new = true;
    }
    *finished = *finished && !is_unfinished(region);
    if (region->state != TG_DIVIDED)
        return TG_OK;
    TG_TRY(advance(campaign, region->below, is_new, finished));
    return advance(campaign, region->above, is_new, finished);
}

static tg_status take_round(tg_sampler *sampler) {
    tg_campaign *campaign = &sampler->campaign;
    campaign->worst_error = worst_error(campaign->root, false);
    sampler->done = true;
    return advance(campaign, campaign->root, false, &sampler->done);
}

/* Each region counts by its volume, and by the decades that its error has fallen toward the tolerance. */
static double progress_of(const tg_region *region, double tolerance) {
    if (region->state == TG_DIVIDED) {
        double below = (tg_to_unit(&region->box, region->cut.input, region->cut.at) + 1) / 2;
        return below * progress_of(region->below, tolerance) +
               (1 - below) * progress_of(region->above, tolerance);
    }
    double first = region->history.marks[0].error;
    return !is_unfinished(region)
               ? 1
               : fmin(fmax(log(first / tg_region_error(region)) / log(first / tolerance), 0), 1);
}

static void report_progress(tg_sampler *sampler, tg_round *round) {
    const tg_campaign *campaign = &sampler->campaign;
    tg_fitter *fitter = &sampler->campaign.fitter;
    double tolerance = fitter->options->tolerance;
    round->estimate = campaign->root ? worst_error(campaign->root, true) : NAN;
    if (campaign->root)
        fitter->progress = fmax(
            fitter->progress,
            SAMPLING_PROGRESS * (tolerance > 0 ? progress_of(campaign->root, tolerance)
                                               : fmin((double)(campaign->pool.runs - round->wanted.count) /
                                                          (double)campaign->most_runs,
                                                      1)));
    round->progress = fitter->progress;
}

static tg_status step_until_it_wants(tg_sampler *sampler) {
    tg_fitter *fitter = &sampler->campaign.fitter;
    if (!sampler->started)
        TG_TRY(start(sampler));
    TG_TRY(list_wanted(sampler, fitter->error));
    while (sampler->wanted.count == 0 && !sampler->done) {
        TG_TRY(fitter->options->grid.inputs ? fit_grid(sampler) : take_round(sampler));
        TG_TRY(list_wanted(sampler, fitter->error));
    }
    return TG_OK;
}

tg_status tg_sampler_step(tg_sampler *sampler, tg_monitor monitor, tg_round *round, tg_error *error) {
    tg_campaign *campaign = &sampler->campaign;
    campaign->fitter.monitor = monitor;
    campaign->fitter.error = error;
    bool was_done = sampler->done;
    tg_status status = step_until_it_wants(sampler);
    /* The stored runs are not those that it would have asked for; so it starts again with them as data. */
    if ((status == TG_OK || status == TG_FAILED_RUN) && campaign->root &&
        tg_has_unused_runs(&campaign->pool)) {
        tg_region_free(campaign->root);
        campaign->root = NULL;
        sampler->started = sampler->done = false;
        TG_TRY(tg_adopt_runs(&campaign->pool, error));
        status = step_until_it_wants(sampler);
    }
    TG_TRY(status);
    if (sampler->done && !was_done && campaign->root)
        TG_TRY(tg_conclude(campaign));
    *round = (tg_round){.wanted = sampler->wanted,
                        .fitted = sampler->done ? &sampler->fitted : NULL,
                        .repeat = campaign->repeat.is_chosen ? &campaign->repeat : NULL};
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
