#include "core/fit/sampled/refine.h"

#include "core/fit/sampled/aim.h"
#include "core/fit/sampled/settle.h"

enum { MOST_CLIMBS = 4, FEWEST_ON_A_LINE = 12 };

/* Of the tolerance, what a fit aims for: in the rare case that its bound is a little low, it still meets it.
 */
static const double AIMED_SHARE = 0.84;

/* Of the tolerance, what compression may use. */
static const double COMPRESSION_SHARE = 0.04;

/* Roughness is amplified by interpolation, so an error within this factor of it is as low as it will go. */
static const double REACH_OF_ROUGHNESS = 30;

typedef struct {
    tg_campaign *campaign;
    tg_region *region;
    tg_survey survey;
    double lipschitz;
    double error, floor; /* the interpolation part of ε, and the parts that more nodes do not shrink */
    double allowed;      /* the ε that meets the tolerance */
    double target;       /* for the interpolation part */
} turn;

static size_t highest_input(const tg_lower_set *set) {
    size_t best = 0;
    for (size_t i = 1; i < set->inputs; i++)
        best = set->nodes[i] > set->nodes[best] ? i : best;
    return best;
}

static size_t highest_degree(const tg_lower_set *set) {
    return set->nodes[highest_input(set)] - 1;
}

static tg_status settle(turn *now, tg_ending ending) {
    return tg_settle(now->campaign, now->region, &now->survey, ending, COMPRESSION_SHARE * now->allowed);
}

static tg_status inherit_earlier_samples(tg_campaign *campaign, tg_region *region) {
    const tg_pool *pool = &campaign->pool;
    for (size_t i = 0; i < pool->samples.count; i++)
        if (pool->entries[i].inherited && tg_is_inside(&region->box, tg_pool_point(pool, i)))
            TG_TRY(tg_append_index(&region->checks, i, campaign->fitter.error));
    return TG_OK;
}

/* Adds terms until the forecast has fallen as far as the error must, within the limits of one batch. */
static tg_status grow(turn *now) {
    tg_region *region = now->region;
    tg_frontier *frontier = &now->survey.frontier;
    size_t count = region->set.count, inputs = region->box.inputs;
    size_t most = tg_min(tg_max(count * (now->error > 100 * now->target ? 3 : 2) / 6, inputs == 1 ? 8 : 24),
                         tg_runs_left(now->campaign));
    size_t least = tg_min(tg_max(count / 20, 2 * inputs + 1), most);
    if (most == 0 || frontier->count == 0)
        return settle(now, most == 0 ? TG_OUT_OF_RUNS : TG_OUT_OF_PATCHES);
    double forecast = tg_forecast(frontier), enough = 0.75 * forecast * now->target / now->error;
    /* An error that the surpluses do not foresee may hide behind terms that looked negligible. */
    bool unforeseen = now->survey.largest > 50 * forecast;
    for (size_t added = 0; added < most && frontier->count > 0; added++) {
        if (added >= least && !unforeseen && (added % (1 + count / 200) == 0) &&
            tg_forecast(frontier) <= enough)
            break;
        if (!tg_frontier_take(frontier, unforeseen && added % 2))
            return TG_OUT_OF_MEMORY(now->campaign->fitter.error);
    }
    region->phase = TG_PHASE_GROWING;
    TG_TRY(tg_request_nodes(now->campaign, region));
    /* While it retraces an earlier fit, that fit's later samples would only lead it off the path. */
    return now->campaign->pool.runs > 0 ? inherit_earlier_samples(now->campaign, region) : TG_OK;
}

/* The checks so far have steered the fit, so the last word goes to new ones. */
static tg_status confirm(turn *now) {
    tg_campaign *campaign = now->campaign;
    tg_region *region = now->region;
    size_t checks = region->checks.count, aimed = 4 + 4 * region->box.inputs + region->set.count / 25 +
                                                  (size_t)sqrt((double)region->set.count);
    if (tg_runs_left(campaign) < aimed / 2)
        return settle(now, TG_OUT_OF_RUNS);
    TG_TRY(tg_request_aimed_checks(campaign, region, &now->survey, aimed));
    TG_TRY(tg_request_even_checks(campaign, region, region->box.inputs > 1 ? aimed / 2 : 0));
    region->climbs = 0;
    region->phase = TG_PHASE_CONFIRMING;
    if (!region->is_domain)
        TG_TRY(tg_request_corners(campaign, region));
    TG_TRY(tg_request_even_checks(campaign, region,
                                  TG_POINTS_TO_VALIDATE - tg_min(TG_POINTS_TO_VALIDATE, checks + aimed)));
    return inherit_earlier_samples(campaign, region);
}

static tg_status finish(turn *now) {
    tg_campaign *campaign = now->campaign;
    tg_region *region = now->region;
    tg_fitter *fitter = &campaign->fitter;
    size_t missing = TG_POINTS_TO_VALIDATE - tg_min(TG_POINTS_TO_VALIDATE, region->checks.count);
    if (missing > 0 && tg_runs_left(campaign) >= missing &&
        region->drawn < 10 * (size_t)TG_POINTS_TO_VALIDATE)
        return tg_request_even_checks(campaign, region, missing);
    bool still_rising = region->climbs == 0 || now->survey.largest > 1.08 * region->climbed_from;
    if (still_rising && region->climbs++ < MOST_CLIMBS && tg_runs_left(campaign) > 0 &&
        now->error > now->floor / 10)
        return tg_request_uphill_checks(campaign, region, &now->survey,
                                        2 + 4 * region->box.inputs + region->set.count / 100);
    TG_TRY(settle(now, TG_CONFIRMED));
    double tolerance = fitter->options->tolerance,
           truncation = region->branch->patch.accuracy.parts.truncation;
    if (region->bound <= tolerance)
        return TG_OK;
    bool held_back = now->floor + truncation > 0.9 * now->allowed;
    if (!held_back && region->caution > 1e-3) {
        region->caution *= 0.9 * fmax(tolerance / region->bound, 0.1);
        return grow(now);
    }
    fitter->fitted->converged = false;
    const tg_parts *parts = &region->branch->patch.accuracy.parts;
    tg_warn(&fitter->fitted->warnings, "The tolerance of %.3g is out of reach: %s.", tolerance,
            !held_back                ? "the chart stretches errors too much"
            : truncation > now->floor ? "the compression that was asked for drops more than that"
            : parts->input > parts->rounding
                ? "`sample_error` and the repairs of the values, amplified by interpolation, exceed it"
                : "rounding in double precision is larger");
    return TG_OK;
}

/* Zooms along the line through the largest recent surplus, or through the worst check if that is much larger.
 */
static tg_status begin_zoom(turn *now) {
    tg_region *region = now->region;
    const tg_lower_set *set = &region->set;
    const tg_pool *pool = &now->campaign->pool;
    size_t member = set->count * 3 / 4 + tg_index_of_max(now->survey.surpluses + set->count * 3 / 4,
                                                         set->count - set->count * 3 / 4),
           input = 0;
    for (size_t i = 1; i < set->inputs; i++)
        input = tg_rungs(set, member)[i].degree > tg_rungs(set, member)[input].degree ? i : input;
    size_t sample = region->nodes.items[member], count = tg_rungs(set, member)[input].degree + 1;
    if (set->inputs > 1 && now->survey.largest > 100 * now->survey.surpluses[member]) {
        sample = region->checks.items[tg_index_of_max(now->survey.errors, region->checks.count)];
        count = 0;
    }
    region->phase = TG_PHASE_ZOOMING;
    region->zoomed_at = now->error;
    return tg_zoom_begin(&region->zoom, &now->campaign->pool, &region->box, tg_pool_point(pool, sample),
                         input, tg_max(count, FEWEST_ON_A_LINE), now->campaign->fitter.error);
}

static tg_status split_or(turn *now, size_t input, double t, bool may_go_on) {
    tg_ending otherwise;
    if (tg_can_split(now->campaign, now->region, input, &otherwise))
        return tg_split_region(now->campaign, now->region, input, t);
    if (otherwise == TG_TOO_ROUGH && now->region->roughness.size == 0)
        tg_copy(now->region->roughness.x, now->region->box.low, now->region->box.inputs);
    if (may_go_on && otherwise != TG_TOO_ROUGH && highest_degree(&now->region->set) + 1 < TG_LEJA_NODES)
        return grow(now);
    return settle(now, may_go_on ? otherwise : TG_TORN);
}

static tg_status act_on(turn *now, tg_finding finding) {
    tg_region *region = now->region;
    const tg_zoom *zoom = &region->zoom;
    size_t input = zoom->input;
    double t = tg_to_unit(&region->box, input, zoom->x[input]);
    if (finding == TG_CHART_EDGE)
        return split_or(now, tg_longest_input(now->campaign, region), 0, false);
    if (finding == TG_JUMP || finding == TG_NOISE) {
        region->roughness = (tg_roughness){finding, tg_last_roughness(zoom), {0}};
        tg_copy(region->roughness.x, zoom->x, region->box.inputs);
        if (now->survey.largest <= REACH_OF_ROUGHNESS * region->roughness.size)
            return settle(now, TG_TOO_ROUGH);
    }
    if ((finding == TG_KINK || finding == TG_NARROW_FEATURE) && now->error > 2 * now->target) {
        /* A kink that crosses the box at a slant is not removed by a cut through one of its points. */
        bool exact = fabs(t) < 0.99 && (region->box.inputs == 1 || !(region->kink_splits >> input & 1));
        region->kink_splits |= (uint64_t)exact << input;
        return split_or(now, input,
                        exact                                      ? t
                        : fabs(t) > 0.9 && region->box.inputs == 1 ? copysign(0.75, t)
                                                                   : 0,
                        true);
    }
    return region->must_split ? split_or(now, highest_input(&region->set), 0, true) : grow(now);
}

/* Whether, at the rate of the last doubling, the degree would pass that at which two patches are cheaper. */
static bool is_hopeless(const turn *now) {
    const tg_region *region = now->region;
    size_t inputs = region->box.inputs, degree = highest_degree(&region->set);
    double limit = inputs == 1 ? TG_LEJA_NODES - 10 : inputs == 2 ? 90 : 50;
    if ((double)degree < limit / 3)
        return false;
    double per_degree = log(region->fall) / (double)tg_max(degree - region->milestone.degree, 1);
    return !(per_degree > 0 && (double)degree + log(now->error / now->target) / per_degree <= limit);
}

static bool at_milestone(const tg_region *region) {
    return region->set.count >= 2 * region->milestone.nodes - 1;
}

static tg_status keep_growing(turn *now) {
    tg_region *region = now->region;
    bool stalled = false;
    region->must_split = highest_degree(&region->set) + 1 == TG_LEJA_NODES;
    if (region->milestone.nodes == 0 || at_milestone(region)) {
        if (region->milestone.nodes > 0) {
            region->fall = region->milestone.error / now->error;
            region->must_split = region->must_split || is_hopeless(now);
            stalled = region->fall < (region->box.inputs == 1 ? 8 : 3);
        }
        region->milestone.nodes = region->set.count;
        region->milestone.degree = highest_degree(&region->set);
        region->milestone.error = now->error;
    }
    bool can_zoom = tg_runs_left(now->campaign) > highest_degree(&region->set) + 4 * (size_t)TG_ZOOM_STEP;
    bool worth_zooming =
        region->must_split || (stalled && (now->error < region->zoomed_at / 10 || region->set.count > 100));
    if (can_zoom && worth_zooming && now->error > 2 * now->target && region->checks.count > 0)
        return begin_zoom(now);
    return region->must_split ? split_or(now, highest_input(&region->set), 0, true) : grow(now);
}

static tg_status decide(turn *now) {
    tg_region *region = now->region;
    tg_ending unused;
    if (now->survey.torn_input != TG_NO_INPUT)
        return split_or(now, now->survey.torn_input, 0, false);
    /* A smaller patch has a smaller constant, and so lets less of the rounding through. */
    if (now->floor > now->allowed / 3 && now->lipschitz > 2 && now->floor < now->allowed * now->lipschitz) {
        size_t input = tg_longest_input(now->campaign, region);
        if (tg_can_split(now->campaign, region, input, &unused))
            return tg_split_region(now->campaign, region, input, 0);
    }
    if (now->error <= now->target)
        return region->phase == TG_PHASE_CONFIRMING ? finish(now) : confirm(now);
    if (now->survey.largest <= REACH_OF_ROUGHNESS * region->roughness.size)
        return settle(now, TG_TOO_ROUGH);
    return keep_growing(now);
}

static void set_targets(turn *now) {
    tg_region *region = now->region;
    tg_fitter *fitter = &now->campaign->fitter;
    tg_parts parts = tg_assess_survey(now->campaign, region, &now->survey).parts;
    now->lipschitz = fmin(tg_farthest_lipschitz(fitter, &now->survey.tangents, 0), 1e300);
    now->error = parts.interpolation;
    now->floor = parts.rounding + parts.input;
    now->allowed = fitter->options->tolerance / now->lipschitz;
    double room = (0.99 - COMPRESSION_SHARE) * now->allowed - now->floor;
    now->target = room > 0.05 * now->allowed ? AIMED_SHARE * region->caution * room : now->floor;
    region->bound = now->lipschitz * (now->error + now->floor);
    region->first_bound = isnan(region->first_bound) ? region->bound : region->first_bound;
}

static tg_status take_turn(turn *now) {
    tg_campaign *campaign = now->campaign;
    tg_region *region = now->region;
    tg_finding finding = TG_ZOOMING;
    if (region->phase == TG_PHASE_ZOOMING) {
        finding = TG_SMOOTH;
        if (tg_runs_left(campaign) >= TG_ZOOM_STEP)
            TG_TRY(tg_zoom_step(&region->zoom, &campaign->fitter, &campaign->pool, &region->box, region->base,
                                campaign->fitter.options->tolerance / 100, &finding));
        if (finding == TG_ZOOMING)
            return TG_OK;
    }
    bool new_base = !region->base ||
                    (region->phase == TG_PHASE_GROWING && at_milestone(region) && region->set.count < 2000);
    tg_status status = tg_survey_region(campaign, region, new_base, &now->survey);
    if (tg_is_out_of_reach(status)) {
        size_t input = tg_longest_input(campaign, region);
        tg_ending unused;
        if (tg_can_split(campaign, region, input, &unused))
            return tg_split_region(campaign, region, input, 0);
        tg_error_append(
            campaign->fitter.error,
            ". The image leaves the chart, and `max_patches` or `max_samples` allows no further split.");
    }
    TG_TRY(status);
    set_targets(now);
    return finding == TG_ZOOMING ? decide(now) : act_on(now, finding);
}

tg_status tg_advance_region(tg_campaign *campaign, tg_region *region) {
    bool replaced;
    TG_TRY(tg_replace_failed_nodes(campaign, region, &replaced));
    if (replaced)
        return TG_OK;
    turn *now = tg_allocate(1, sizeof *now);
    if (!now)
        return TG_OUT_OF_MEMORY(campaign->fitter.error);
    now->campaign = campaign;
    now->region = region;
    tg_status status = take_turn(now);
    tg_survey_free(&now->survey);
    free(now);
    return status;
}
