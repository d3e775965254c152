#include "core/fit/sampled/settle.h"

#include "core/bound/decay.h"
#include "core/bound/report.h"
#include "core/bound/validate.h"
#include "core/fit/patch.h"

enum { FEWEST_CHECKS = 6, FEWEST_TO_SEE_A_KINK = 8 };

/* Of what a grid without any checks would allow for it. */
static const double HIDDEN_SHARE = 0.7;

/* On the largest error at the checks. Many of those were aimed at its peaks, but more inputs leave more room.
 */
static double check_margin(size_t inputs) {
    return 2.3 + 0.09 * (double)tg_min(inputs, 6);
}

/* Near a kink the error is a narrow spike that checks may miss; but then the coefficients fall slowly. */
static double hidden_error(const tg_region *region, const tg_survey *survey) {
    const tg_lower_set *set = &region->set;
    double sum = 0;
    for (size_t i = 0; i < set->inputs; i++) {
        double profile[TG_LEJA_NODES] = {0};
        for (size_t member = 1; member < set->count; member++) {
            double *size = &profile[tg_rungs(set, member)[i].degree];
            *size =
                hypot(*size, tg_norm(survey->poly.data + member * survey->poly.width, survey->poly.width));
        }
        if (set->nodes[i] >= FEWEST_TO_SEE_A_KINK)
            sum += HIDDEN_SHARE * tg_estimate_tail(profile, set->nodes[i], 2, 4 * survey->noise).hidden;
    }
    return sum;
}

tg_accuracy tg_assess_survey(tg_campaign *campaign, const tg_region *region, const tg_survey *survey) {
    tg_accuracy accuracy =
        tg_sample_accuracy(&campaign->fitter, &survey->tangents, survey->noise, survey->lebesgue);
    double seen =
        check_margin(region->box.inputs) * survey->largest - accuracy.parts.rounding - accuracy.parts.input;
    /* Checks can miss a narrow peak that the forecast foresees; but they are facts, so it may outbid them
     * only so far. */
    double foreseen = fmin(4 * tg_forecast(&survey->frontier), 2.5 * seen);
    double both =
        seen > 0 ? hypot(seen, 0.7 * foreseen) : seen; /* Either may have missed what the other has not. */
    accuracy.parts.interpolation = tg_worse(both, fmax(foreseen, 0)) + hidden_error(region, survey);
    accuracy.variation = survey->variation;
    return accuracy;
}

static void weigh_ending(const tg_region *region, const tg_survey *survey, tg_ending ending,
                         tg_accuracy *accuracy) {
    size_t checks = region->checks.count;
    if (ending == TG_CONFIRMED) {
        accuracy->evidence = checks >= TG_POINTS_TO_VALIDATE ? TG_VALIDATED : TG_ESTIMATED;
        accuracy->decay = accuracy->parts.interpolation;
        return;
    }
    bool is_noise = ending == TG_TOO_ROUGH && region->roughness.finding == TG_NOISE;
    bool is_broken = ending == TG_TORN || (ending == TG_TOO_ROUGH && !is_noise);
    if (!is_broken && checks >= FEWEST_CHECKS && (is_noise || survey->largest <= 0.1 * survey->variation))
        accuracy->evidence = TG_ESTIMATED;
    /* No check was aimed at the peaks. */
    accuracy->parts.interpolation *= (1.2 + 0.8 * (double)tg_min(region->box.inputs, 6)) *
                                     fmax(1, (double)TG_POINTS_TO_VALIDATE / (double)tg_max(checks, 1));
    accuracy->parts.interpolation = accuracy->evidence == TG_NO_EVIDENCE ? 0 : accuracy->parts.interpolation;
}

static void explain(tg_campaign *campaign, const tg_region *region, tg_ending ending) {
    tg_warnings *warnings = &campaign->fitter.fitted->warnings;
    const tg_roughness *roughness = &region->roughness;
    tg_label where = tg_point_label(roughness->x, region->box.inputs);
    if (ending == TG_OUT_OF_RUNS)
        tg_warn(warnings,
                "The budget of %zu samples (`max_samples`) ran out before the tolerance was met. Fit again "
                "`from` this surrogate with a larger one.",
                campaign->most_runs);
    else if (ending == TG_OUT_OF_PATCHES)
        tg_warn(warnings, "The budget of %zu patches (`max_patches`) ran out before the tolerance was met.",
                campaign->most_patches);
    else if (ending == TG_TORN)
        tg_warn(warnings, "The image leaves the chart of a patch that the budgets do not let split. Raise "
                          "`max_patches` or `max_samples`.");
    else if (ending == TG_TOO_ROUGH && roughness->finding == TG_NOISE)
        tg_warn(warnings,
                "The fit stopped at noise: values at nearly equal points, near %s, differ by about %.2g. Ask "
                "for a tolerance well above that.",
                where.text, roughness->size);
    else if (ending == TG_TOO_ROUGH && roughness->finding == TG_JUMP)
        tg_warn(warnings,
                "The fit stopped at a discontinuity: the values jump by %.2g at %s. Fit each side on its own "
                "domain; if the outputs are rounded, keep more digits.",
                roughness->size, where.text);
    else if (ending == TG_TOO_ROUGH)
        tg_warn(
            warnings,
            "The fit stopped at a singularity near %s, which double precision cannot narrow down further.",
            where.text);
    if (ending != TG_CONFIRMED)
        campaign->fitter.fitted->converged = false;
}

/* The errors of the patch as it will answer, compression included. */
static tg_status measure(tg_campaign *campaign, const tg_region *region, const tg_survey *survey) {
    tg_fitter *fitter = &campaign->fitter;
    tg_patch *patch = &region->branch->patch;
    tg_subset checks = {&campaign->pool.samples, region->checks.items, region->checks.count};
    tg_arena work = {0};
    tg_scratch scratch = tg_scratch_new(&work, tg_measure_scratch(fitter->manifold, patch));
    tg_status status = work.failed ? TG_OUT_OF_MEMORY(fitter->error) : TG_OK;
    for (size_t i = 0; i < checks.count && status == TG_OK; i++)
        status = tg_measure_error(&survey->tangents.chart, patch, tg_point_of(fitter, &checks, i),
                                  tg_value_of(fitter, &checks, i), &patch->accuracy.measured, scratch,
                                  fitter->error);
    tg_arena_free(&work);
    return status;
}

tg_status tg_settle(tg_campaign *campaign, tg_region *region, const tg_survey *survey, tg_ending ending,
                    double negligible) {
    tg_accuracy accuracy = tg_assess_survey(campaign, region, survey);
    weigh_ending(region, survey, ending, &accuracy);
    negligible = fmax(fmin(negligible, 0.1 * accuracy.parts.interpolation), accuracy.parts.rounding / 2);
    TG_TRY(tg_make_patch(&campaign->fitter, &survey->tangents, &region->box, &survey->poly, &accuracy,
                         negligible, region->branch));
    TG_TRY(measure(campaign, region, survey));
    explain(campaign, region, ending);
    region->bound = tg_report_patch(campaign->fitter.options->chart, &region->branch->patch.accuracy).bound;
    region->phase = TG_PHASE_CLOSED;
    return TG_OK;
}

bool tg_can_split(const tg_campaign *campaign, const tg_region *region, size_t input, tg_ending *otherwise) {
    const tg_box *box = &region->box, *domain = &campaign->fitter.options->domain;
    if (campaign->patches >= campaign->most_patches)
        *otherwise = TG_OUT_OF_PATCHES;
    else if (tg_runs_left(campaign) < 4 * tg_first_batch(box->inputs))
        *otherwise = TG_OUT_OF_RUNS;
    else if (tg_input_blur(box, input) > 1e-5 ||
             box->high[input] - box->low[input] < 1e-30 * (domain->high[input] - domain->low[input]))
        *otherwise = TG_TOO_ROUGH;
    else
        return true;
    return false;
}

tg_status tg_split_region(tg_campaign *campaign, tg_region *region, size_t input, double t) {
    tg_box below, above;
    double at = tg_from_unit(&region->box, input, t);
    tg_split_box(&region->box, input, at, &below, &above);
    TG_TRY(tg_fork(region->branch, input, at, campaign->fitter.error));
    region->phase = TG_PHASE_CLOSED;
    campaign->patches--;
    TG_TRY(tg_open_region(campaign, region, &below, region->branch->below));
    return tg_open_region(campaign, region, &above, region->branch->above);
}
