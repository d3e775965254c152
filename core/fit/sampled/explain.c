#include "core/fit/sampled/explain.h"

#include <stdio.h>

#include "core/bound/report.h"
#include "core/fit/sampled/repeat.h"
#include "core/fit/unexplained.h"

/* A chart that stretches by more than this is named as the cause of a floor. */
static const double NOTABLE_STRETCH = 10;

/* With fewer runs for each input, a poor fit is no surprise. */
enum { RUNS_PER_INPUT_TO_EXPLAIN = 10 };

static void explain_floor(const tg_fit_options *options, const tg_accuracy *accuracy, tg_warnings *warnings) {
    const tg_error_parts *parts = &accuracy->parts;
    double bound = tg_report_patch(options->chart, accuracy).bound, stretch = bound / tg_epsilon(parts);
    tg_label opening, remedy;
    if (options->tolerance > 0)
        snprintf(opening.text, sizeof opening.text, "The tolerance of %.3g is out of reach",
                 options->tolerance);
    else
        snprintf(opening.text, sizeof opening.text,
                 "The fit stopped within its budget, as more runs would not help");
    snprintf(remedy.text, sizeof remedy.text, "Ask for a tolerance above %.2g", bound);
    const char *then = options->tolerance > 0 ? remedy.text : "Keep the surrogate as it is";
    if (parts->truncation > parts->rounding + parts->input + parts->interpolation)
        tg_warn(warnings,
                "%s: the compression that was asked for drops more than that. %s, or compress less.",
                opening.text, then);
    else if (parts->input > parts->rounding && options->sample_error >= parts->input / NOTABLE_STRETCH)
        tg_warn(warnings, "%s: `sample_error` sets the floor. %s, or solve more accurately.", opening.text,
                then);
    else if (parts->input > parts->rounding)
        tg_warn(
            warnings,
            "%s: the values lie about %.2g off the manifold, which is noise, as from printing few digits. "
            "%s, or print more digits.",
            opening.text, parts->input, then);
    else if (stretch > NOTABLE_STRETCH)
        tg_warn(
            warnings,
            "%s: the values are ill conditioned. Rounding in double precision moves them by %.2g, and the "
            "chart stretches that %.2g times. %s, narrow the domain, or choose another metric.",
            opening.text, parts->rounding, stretch, then);
    else
        tg_warn(warnings, "%s: rounding in double precision sets the floor. %s.", opening.text, then);
}

static void explain_sliver(const tg_region *rest, const tg_region *cut, tg_warnings *warnings) {
    const tg_box *box = &rest->below->box;
    tg_warn(
        warnings,
        "There is a discontinuity: the values jump by %.2g at %s. The domain is cut there, and each side "
        "fitted on its own. The bound is large only in the sliver where input %zu runs from %s to %s; avoid "
        "it, or ask for the bound at each point.",
        cut->zoom.size, tg_point_label(cut->zoom.x, box->inputs).text, rest->cut.input,
        tg_number_label(box->low[rest->cut.input]).text, tg_number_label(box->high[rest->cut.input]).text);
}

static void explain(const tg_campaign *campaign, const tg_region *region, tg_warnings *warnings) {
    const tg_fit_options *options = campaign->fitter.options;
    const tg_accuracy *accuracy = &region->leaf.patch.accuracy;
    double bound = tg_report_patch(options->chart, accuracy).bound;
    tg_label where = tg_point_label(region->zoom.x, region->box.inputs);
    switch (region->ending) {
    case TG_OUT_OF_RUNS:
        if (options->tolerance > 0)
            tg_warn(
                warnings,
                "The budget of %zu samples (`max_samples`) ran out before the tolerance was met. Fit again "
                "`from` this surrogate, with the same `tolerance` and a `max_samples` for the new runs.",
                campaign->most_runs);
        break;
    case TG_OUT_OF_PATCHES:
        tg_warn(warnings, "The fit stopped as its budget of %zu patches (`max_patches`) ran out. Raise it.",
                campaign->most_patches);
        break;
    case TG_AT_THE_FLOOR:
        explain_floor(options, accuracy, warnings);
        break;
    case TG_IN_THE_NOISE:
        tg_warn(
            warnings,
            "The fit stopped at noise: runs at nearly equal points, near %s, scatter by about %.2g, and the "
            "surrogate averages through that. If the solver prints few digits or converges loosely, mend "
            "that; or ask for a tolerance above %.2g.",
            where.text, region->zoom.size, bound);
        break;
    case TG_STALLED:
        tg_warn(
            warnings,
            "The fit stopped as more runs did not help: the values have noise or fine detail, up to %.2g. "
            "Solve more accurately, or ask for a tolerance above that.",
            bound);
        break;
    case TG_BROKEN:
        tg_warn(
            warnings,
            "The fit stopped at a discontinuity: the values jump by %.2g at %s, and no cut across one input "
            "was possible. Fit each side on its own domain, or make the jump's place an input.",
            region->zoom.size, where.text);
        break;
    case TG_SINGULAR:
        tg_warn(
            warnings,
            "The fit stopped at a singularity near %s, which double precision cannot narrow down further. "
            "Leave it out of the domain.",
            tg_point_label(region->box.low, region->box.inputs).text);
        break;
    case TG_TORN:
        tg_warn(warnings, "The image leaves the chart of a patch that the budgets do not let split. Raise "
                          "`max_patches` or `max_samples`.");
        break;
    default:
        break;
    }
}

/* A fit with a budget has converged if it ended for want of runs, or of anything left to learn. */
static bool has_converged(const tg_fit_options *options, tg_ending ending) {
    return ending == TG_CONFIRMED ||
           (options->tolerance == 0 && (ending == TG_OUT_OF_RUNS || ending == TG_AT_THE_FLOOR ||
                                        ending == TG_IN_THE_NOISE || ending == TG_STALLED));
}

tg_status tg_explain_endings(tg_campaign *campaign, const tg_region *region) {
    tg_fitted *fitted = campaign->fitter.fitted;
    if (region->state != TG_DIVIDED) {
        explain(campaign, region, &fitted->warnings);
        tg_subset runs = tg_listed(&campaign->pool, &region->runs);
        bool is_unexplained = region->ending != TG_CONFIRMED &&
                              runs.count >= RUNS_PER_INPUT_TO_EXPLAIN * region->box.inputs &&
                              tg_warn_if_unexplained(&campaign->fitter, region->latest->draft.miss,
                                                     tg_spread_of(&campaign->fitter, &runs));
        fitted->converged = fitted->converged && has_converged(campaign->fitter.options, region->ending);
        return is_unexplained || region->ending == TG_STALLED
                   ? tg_choose_repeat(campaign, region, false, region->latest->draft.miss)
                   : TG_OK;
    }
    if (region->above->state == TG_DIVIDED && region->above->below->state == TG_SLIVER)
        explain_sliver(region->above, region, &fitted->warnings);
    TG_TRY(tg_explain_endings(campaign, region->below));
    return tg_explain_endings(campaign, region->above);
}
