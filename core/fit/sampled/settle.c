#include "core/fit/sampled/settle.h"

#include "core/bound/report.h"
#include "core/fit/finish.h"
#include "core/fit/held_out.h"
#include "core/fit/learn/margins.h"
#include "core/fit/patch.h"
#include "core/fit/sampled/explain.h"
#include "core/fit/sampled/sliver.h"

/* Dropped terms may come to this multiple of the error that the tests vouch for, within that share of what
   the tolerance leaves. They are most of the terms, and what they come to is known. An estimated bound has a
   wide margin, so only a small share of it is dropped. */
static const double DROPPED_MULTIPLE = 1.5, SHARE_OF_THE_ROOM = 0.95, ESTIMATES_DROPPED_SHARE = 0.02;

/* An earlier draft, or a region that was divided, is preferred if its error is this much smaller. Estimates
   scatter by nearly as much. */
static const double CLEARLY_BETTER = 0.5;

/* A patch that misses the tolerance by its own stretch is retried, with this much to spare, up to this. */
static const double SPARE_STRETCH = 1.1, LARGEST_STRETCH = 1e3;

static double bound_of(const tg_campaign *campaign, const tg_branch *leaf) {
    double bound = tg_report_patch(campaign->fitter.options->chart, &leaf->patch.accuracy).bound;
    return isnan(bound) ? INFINITY : bound;
}

static tg_status make_confirmed_leaf(tg_campaign *campaign, tg_region *region) {
    const tg_tested *tested = region->settled_on = region->latest;
    tg_accuracy accuracy = tested->draft.patch.accuracy;
    accuracy.evidence = TG_VALIDATED;
    accuracy.decay = accuracy.parts.interpolation = tested->vouched;
    accuracy.spread = 1;
    accuracy.measured = tested->tests;
    double room = campaign->fitter.options->tolerance / (region->stretch * tested->draft.lipschitz) -
                  tg_epsilon(&accuracy.parts);
    return tg_finish_draft(&campaign->fitter, &tested->draft, &accuracy,
                           region->ending == TG_CONFIRMED
                               ? fmin(DROPPED_MULTIPLE * tested->vouched, SHARE_OF_THE_ROOM * room)
                               : 0,
                           tested->dropped, &region->leaf);
}

/* The doubts give the bound's shape, and its peak is no lower than the tests suggest. */
static tg_status make_estimated_leaf(tg_campaign *campaign, tg_region *region, const tg_tested *tested) {
    region->settled_on = tested;
    const tg_fit_options *options = campaign->fitter.options;
    tg_accuracy accuracy = tested->draft.patch.accuracy;
    accuracy.parts.interpolation = fmax(accuracy.parts.interpolation, tested->error / accuracy.spread);
    tg_expect_validation(&accuracy, tested->draft.typical, accuracy.variation);
    double negligible = ESTIMATES_DROPPED_SHARE * accuracy.parts.interpolation;
    if (region->ending == TG_TORN || region->ending == TG_BROKEN ||
        tested->draft.runs < TG_RUNS_PER_INPUT_FOR_A_BOUND * options->domain.inputs)
        tg_withhold_bound(&accuracy);
    accuracy.is_torn = region->ending == TG_TORN;
    return tg_finish_draft(&campaign->fitter, &tested->draft, &accuracy, negligible, tested->dropped,
                           &region->leaf);
}

static const tg_tested *better_draft(const tg_region *region) {
    const tg_tested *latest = region->latest, *best = region->best;
    bool same_scales =
        best && memcmp(best->draft.patch.box.scales, region->box.scales, region->box.inputs) == 0;
    return same_scales && best->draft.lipschitz * best->error <
                              CLEARLY_BETTER * latest->draft.lipschitz * latest->error
               ? best
               : latest;
}

tg_status tg_settle(tg_campaign *campaign, tg_region *region, tg_ending ending) {
    double tolerance = campaign->fitter.options->tolerance;
    region->ending = ending;
    region->state = TG_SETTLED;
    TG_TRY(ending == TG_CONFIRMED || ending == TG_AT_THE_FLOOR
               ? make_confirmed_leaf(campaign, region)
               : make_estimated_leaf(campaign, region, better_draft(region)));
    double bound = bound_of(campaign, &region->leaf);
    region->ending = bound <= tolerance ? TG_CONFIRMED : ending;
    if (ending != TG_CONFIRMED || bound <= tolerance)
        return TG_OK;
    const tg_error_parts *parts = &region->leaf.patch.accuracy.parts;
    double stretch = region->stretch * SPARE_STRETCH * bound / tolerance;
    if (bound * (1 - parts->interpolation / tg_epsilon(parts)) >= tolerance || stretch > LARGEST_STRETCH) {
        region->ending = TG_AT_THE_FLOOR;
        return TG_OK;
    }
    region->stretch = fmax(region->stretch * SPARE_STRETCH,
                           SPARE_STRETCH * bound / tg_epsilon(parts) / region->latest->draft.lipschitz);
    region->state = TG_OPEN;
    return TG_OK;
}

static tg_status test_within(tg_campaign *campaign, tg_tested *tested, const tg_region *region) {
    if (region->state == TG_DIVIDED) {
        TG_TRY(test_within(campaign, tested, region->below));
        return test_within(campaign, tested, region->above);
    }
    tg_measured tests = {0};
    tg_subset runs = tg_listed(&campaign->pool, &region->runs);
    TG_TRY(tg_test_draft(&campaign->fitter, &tested->draft, &runs, &tests));
    tested->error = tg_worse(tested->error, TG_MISS_MARGIN * tests.tangent);
    return TG_OK;
}

/* Undoes a division whose parts did not have the runs to do as well as the whole. Gives the region's largest
   error, and the ending of the part that has it. */
static tg_status keep_the_best(tg_campaign *campaign, tg_region *region, double *error, tg_ending *ending) {
    *error = region->state == TG_SETTLED ? tg_region_error(region) : 0;
    *ending = region->ending;
    if (region->state != TG_DIVIDED)
        return TG_OK;
    double other;
    tg_ending other_ending;
    TG_TRY(keep_the_best(campaign, region->below, error, ending));
    TG_TRY(keep_the_best(campaign, region->above, &other, &other_ending));
    *ending = other > *error ? other_ending : *ending;
    *error = fmax(*error, other);
    if (*ending != TG_OUT_OF_RUNS || !(tg_region_error(region) < CLEARLY_BETTER * *error))
        return TG_OK;
    TG_TRY(test_within(campaign, region->latest, region));
    if (!(tg_region_error(region) < CLEARLY_BETTER * *error))
        return TG_OK;
    tg_region_free(region->below);
    tg_region_free(region->above);
    region->below = region->above = NULL;
    *error = tg_region_error(region);
    return tg_settle(campaign, region, *ending);
}

static tg_status grow_tree(tg_campaign *campaign, tg_region *region, tg_branch *branch) {
    if (region->state == TG_DIVIDED) {
        TG_TRY(tg_fork(branch, region->cut, campaign->fitter.error));
        TG_TRY(grow_tree(campaign, region->below, branch->below));
        return grow_tree(campaign, region->above, branch->above);
    }
    *branch = region->leaf;
    region->leaf = (tg_branch){0};
    return TG_OK;
}

static void hold_out(tg_campaign *campaign, const tg_region *region, const tg_held_out_slots *held) {
    if (region->state == TG_DIVIDED) {
        hold_out(campaign, region->below, held);
        hold_out(campaign, region->above, held);
    }
    const tg_tested *tested = region->settled_on;
    if (region->state != TG_SETTLED || !tested->runs)
        return;
    const tg_fitter *fitter = &campaign->fitter;
    const tg_poly *poly = &tested->draft.patch.poly;
    tg_tangents tangents = {.chart = {fitter->manifold, fitter->options->chart, tested->draft.patch.frame},
                            .rows.columns = poly->width,
                            .basis = tg_view(poly->basis, poly->width, poly->outputs)};
    tg_scratch scratch = fitter->scratch;
    double *reduced = tg_take(&scratch, poly->width), *tangent = tg_take(&scratch, poly->outputs),
           *value = tg_take(&scratch, fitter->manifold->shape.size);
    for (size_t i = 0, width = poly->width; i < tested->draft.runs; i++) {
        if (!tg_has_slot(held, tested->runs[i]))
            continue;
        tg_combine(reduced, 1, tested->predicted + i * width, -1, tested->dropped + i * width, width);
        tg_unreduce(&tangents, reduced, tangent);
        tg_push(&tangents.chart, tangent, value, scratch);
        tg_fill_slot(fitter, held, &campaign->pool.samples, tested->runs[i], value);
    }
}

static tg_status keep_held_out(tg_campaign *campaign) {
    tg_held_out_slots held = tg_new_held_out_slots(&campaign->fitter, campaign->pool.samples.count);
    if (campaign->fitter.arena.failed)
        return TG_OUT_OF_MEMORY(campaign->fitter.error);
    hold_out(campaign, campaign->root, &held);
    return tg_keep_held_out(&campaign->fitter, &held);
}

tg_status tg_conclude(tg_campaign *campaign) {
    tg_fitter *fitter = &campaign->fitter;
    tg_branch root = {0};
    TG_TRY(keep_the_best(campaign, campaign->root, &(double){0}, &(tg_ending){0}));
    TG_TRY(tg_fill_slivers(campaign, campaign->root));
    TG_TRY(tg_explain_endings(campaign, campaign->root));
    TG_TRY(keep_held_out(campaign));
    fitter->fitted->surrogate.domain = campaign->root->box;
    tg_status status = grow_tree(campaign, campaign->root, &root);
    if (status == TG_OK)
        status = tg_fitter_finish(fitter, &root, &campaign->pool.samples);
    tg_branch_clear(&root);
    return status;
}
