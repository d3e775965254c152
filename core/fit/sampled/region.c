#include "core/fit/sampled/region.h"

enum { MOST_CORNERS = 32, MOST_MOVED_NODES = 1000 };

/* How far in the cube a node is moved after each failed run. */
static const double MOVES[] = {1e-4, 3e-3, 4e-2};

static size_t first_degree(size_t inputs) {
    return inputs == 1 ? 8 : 4;
}

static size_t first_checks(size_t inputs) {
    return 6 + 2 * inputs;
}

/* Each input alone to the first degree, and each pair once. */
static size_t first_nodes(size_t inputs) {
    return 1 + inputs * first_degree(inputs) + inputs * (inputs - 1) / 2;
}

size_t tg_first_batch(size_t inputs) {
    return first_nodes(inputs) + first_checks(inputs);
}

static bool seed_set(tg_lower_set *set, size_t inputs, size_t most) {
    bool good = tg_lower_set_begin(set, inputs);
    for (size_t degree = 0; degree < first_degree(inputs); degree++)
        for (size_t i = 0; good && i < inputs && set->count < most; i++)
            good = tg_raise(set, degree ? 1 + (degree - 1) * inputs + i : 0, i);
    for (size_t j = 1; j < inputs; j++)
        for (size_t i = 0; good && i < j && set->count < most; i++)
            good = tg_raise(set, 1 + i, j);
    return good;
}

tg_status tg_request_nodes(tg_campaign *campaign, tg_region *region) {
    for (size_t member = region->nodes.count; member < region->set.count; member++) {
        double t[TG_MAX_INPUTS], x[TG_MAX_INPUTS];
        tg_leja_point(&region->set, member, t);
        tg_point_from_unit(&region->box, t, x);
        TG_TRY(tg_request(&campaign->pool, x, &region->nodes, campaign->fitter.error));
        TG_TRY(tg_append_index(&region->moves, 0, campaign->fitter.error));
    }
    return TG_OK;
}

tg_status tg_request_check(tg_campaign *campaign, tg_region *region, const double *t) {
    double x[TG_MAX_INPUTS];
    tg_point_from_unit(&region->box, t, x);
    return tg_runs_left(campaign) ? tg_request(&campaign->pool, x, &region->checks, campaign->fitter.error)
                                  : TG_OK;
}

/* A Kronecker sequence in the angles, whose steps are the powers of the generalised golden ratio. */
tg_status tg_request_even_checks(tg_campaign *campaign, tg_region *region, size_t count) {
    size_t inputs = region->box.inputs;
    double ratio = 2, t[TG_MAX_INPUTS];
    for (int i = 0; i < 40; i++)
        ratio = pow(1 + ratio, 1 / (double)(inputs + 1));
    for (; count > 0; count--, region->drawn++) {
        tg_random offsets = {campaign->fitter.options->seed};
        for (size_t i = 0; i < inputs; i++) {
            /* With many inputs the steps are nearly equal, and the first points would lie along a curve. */
            double phase = inputs > 4 ? tg_random_uniform(&region->random, 0, 1)
                                      : tg_random_uniform(&offsets, 0, 1) +
                                            (double)region->drawn * pow(ratio, -(double)i - 1);
            phase -= floor(phase);
            /* Most crowd toward the faces, as errors do; but in many inputs those would all miss the middle.
             */
            t[i] = inputs > 1 && region->drawn % 3 == 2 ? (1 - 2 * phase) * (inputs > 2 ? 0.7 : 1)
                                                        : cos(M_PI * phase);
        }
        TG_TRY(tg_request_check(campaign, region, t));
    }
    return TG_OK;
}

tg_status tg_request_corners(tg_campaign *campaign, tg_region *region) {
    size_t inputs = region->box.inputs, all = (size_t)1 << inputs;
    for (size_t corner = 0; corner < tg_min(all, MOST_CORNERS) && inputs > 1; corner++) {
        uint64_t bits = all <= MOST_CORNERS ? corner : tg_random_bits(&region->random);
        double t[TG_MAX_INPUTS] = {0};
        for (size_t i = 0; i < inputs; i++)
            t[i] = bits >> i & 1 ? 1 : -1;
        TG_TRY(tg_request_check(campaign, region, t));
    }
    return TG_OK;
}

static tg_status inherit_checks(tg_campaign *campaign, tg_region *region, const tg_index_list *samples) {
    for (size_t i = 0; i < samples->count; i++)
        if (tg_is_inside(&region->box, tg_pool_point(&campaign->pool, samples->items[i])))
            TG_TRY(tg_append_index(&region->checks, samples->items[i], campaign->fitter.error));
    return TG_OK;
}

tg_status tg_open_region(tg_campaign *campaign, const tg_region *parent, const tg_box *box,
                         tg_branch *branch) {
    tg_region *region = tg_allocate(1, sizeof *region);
    if (!region)
        return TG_OUT_OF_MEMORY(campaign->fitter.error);
    *region = (tg_region){.branch = branch,
                          .box = *box,
                          .is_domain = !parent,
                          .caution = 1,
                          .zoomed_at = INFINITY,
                          .fall = INFINITY,
                          .first_bound = NAN,
                          .bound = NAN};
    *campaign->end = region;
    campaign->end = &region->next;
    campaign->patches++;
    region->random.state = tg_mix(campaign->fitter.options->seed + 1);
    size_t inputs = box->inputs, left = tg_runs_left(campaign);
    if (!seed_set(&region->set, inputs, parent ? SIZE_MAX : left - left / 3))
        return TG_OUT_OF_MEMORY(campaign->fitter.error);
    TG_TRY(tg_request_nodes(campaign, region));
    if (!parent) { /* These are needed in the end, and they make the first batch worth a cluster's while. */
        TG_TRY(tg_request_even_checks(campaign, region, tg_min(TG_POINTS_TO_VALIDATE, left / 3)));
        return left > 10 * (size_t)MOST_CORNERS ? tg_request_corners(campaign, region) : TG_OK;
    }
    region->roughness = parent->roughness;
    region->kink_splits = parent->kink_splits;
    TG_TRY(inherit_checks(campaign, region, &parent->checks));
    TG_TRY(inherit_checks(campaign, region, &parent->nodes));
    TG_TRY(inherit_checks(campaign, region, &parent->zoom.samples));
    return tg_request_even_checks(campaign, region, first_checks(inputs));
}

void tg_region_free(tg_region *region) {
    tg_lower_set_free(&region->set);
    free(region->nodes.items);
    free(region->moves.items);
    free(region->checks.items);
    free(region->zoom.samples.items);
    free(region->base);
    free(region);
}

tg_status tg_replace_failed_nodes(tg_campaign *campaign, tg_region *region, bool *replaced) {
    size_t inputs = region->box.inputs, moved = 0;
    *replaced = false;
    for (size_t member = 0; member < region->nodes.count; member++) {
        size_t *moves = &region->moves.items[member];
        moved += *moves > 0;
        if (campaign->pool.entries[region->nodes.items[member]].outcome != TG_FAILED)
            continue;
        double t[TG_MAX_INPUTS], x[TG_MAX_INPUTS];
        tg_leja_point(&region->set, member, t);
        tg_point_from_unit(&region->box, t, x);
        if (*moves == TG_COUNT(MOVES) || moved > MOST_MOVED_NODES || tg_runs_left(campaign) == 0)
            return TG_FAIL(campaign->fitter.error, TG_FAILED_RUN,
                           "the runs at %s, and at %zu points near it, failed; mend the simulation and "
                           "resume the job, or narrow the domain",
                           tg_point_label(x, inputs).text, *moves);
        for (size_t i = 0; i < inputs; i++)
            t[i] -= copysign(MOVES[*moves] * tg_random_uniform(&region->random, 0.5, 1), t[i]);
        ++*moves;
        tg_point_from_unit(&region->box, t, x);
        TG_TRY(tg_request(&campaign->pool, x, &region->nodes, campaign->fitter.error));
        region->nodes.items[member] = region->nodes.items[--region->nodes.count];
        *replaced = true;
    }
    return TG_OK;
}

void tg_prune_checks(tg_campaign *campaign, tg_region *region) {
    tg_pool *pool = &campaign->pool;
    size_t mark = ++pool->last_mark, kept = 0;
    for (size_t i = 0; i < region->nodes.count; i++)
        pool->entries[region->nodes.items[i]].mark = mark;
    for (size_t i = 0; i < region->checks.count; i++) {
        tg_entry *entry = &pool->entries[region->checks.items[i]];
        if (entry->mark != mark && entry->outcome != TG_FAILED)
            region->checks.items[kept++] = region->checks.items[i];
        entry->mark = mark;
    }
    region->checks.count = kept;
}
