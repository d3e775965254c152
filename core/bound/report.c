#include "core/bound/report.h"

#include "core/bound/formulas.h"
#include "core/linalg/shooting.h"

/* An unknown bound stays so. A single point's diameter of 0 would leave no room for rounding. */
static double within(double diameter, double bound) {
    return diameter > 0 && bound > diameter ? diameter : bound;
}

tg_report tg_report_formulas(tg_evidence evidence, const tg_error_parts *parts, double sigma,
                             double curvature, const tg_retraction *retraction) {
    double epsilon = evidence == TG_NO_EVIDENCE ? NAN : tg_epsilon(parts);
    double widened = epsilon + retraction->lebesgue * retraction->eta;
    /* By Bonnet and Myers, positive curvature limits the diameter. */
    double diameter = curvature > 0 ? M_PI / sqrt(curvature) : INFINITY;
    return (tg_report){
        .evidence = evidence,
        .bound = within(diameter, tg_sharp_bound(widened, sigma, curvature) + retraction->zeta),
        .epsilon = epsilon,
        .sigma = sigma,
        .curvature = curvature,
        .lipschitz = NAN,
        .condition = tg_condition(sigma, curvature),
        .theorem = tg_theorem(widened, sigma, curvature) + retraction->zeta,
        .theorem_simplified = tg_theorem_simplified(widened, sigma, curvature) + retraction->zeta,
        .parts = *parts,
        .retraction = *retraction,
    };
}

/* A retraction's η and ζ are measured, not proven, so its bound rests on its Lipschitz constant alone. */
tg_report tg_report_patch(const tg_chart *chart, const tg_accuracy *accuracy) {
    const tg_extent *extent = &accuracy->extent;
    tg_error_parts parts = tg_worst_parts(accuracy);
    bool exp = tg_is_exp(chart);
    tg_retraction retraction = {extent->eta, extent->zeta, exp ? 0 : accuracy->lebesgue};
    tg_report report = tg_report_formulas(accuracy->evidence, &parts, extent->radius + tg_slack(accuracy),
                                          extent->curvature, &retraction);
    report.lipschitz = extent->lipschitz;
    report.shot = extent->shot;
    if (exp &&
        isinf(report.condition)) /* One factor's H has met another's σ, as small weights bring about. */
        report.condition = extent->lipschitz;
    report.bound =
        fmin(exp ? report.bound : NAN, report.epsilon == 0 ? 0 : extent->lipschitz * report.epsilon);
    if (exp && !isnan(report.epsilon)) /* The way through the base point is open, whatever the curvature. */
        report.bound = fmin(report.bound, 2 * extent->radius + report.epsilon);
    report.bound = within(extent->diameter, report.bound);
    report.tiling = accuracy->tiling;
    report.is_torn = accuracy->is_torn;
    report.measured = accuracy->measured;
    return report;
}

typedef struct {
    const double *tangent;
    double epsilon, shot;
} shooting;

static void note_shot(void *context, const tg_factor *factor) {
    shooting *at = context;
    const tg_manifold *manifold = factor->chart.manifold;
    double length = tg_norm(at->tangent + factor->tangent, manifold->tangent_size) + at->epsilon;
    at->shot = fmax(at->shot, tg_untrusted_length(manifold, length / factor->weight));
}

tg_report tg_report_at(const tg_surrogate *surrogate, const tg_patch *patch, const tg_accuracy *accuracy,
                       const double *x, const double *tangent, tg_scratch scratch) {
    tg_chart_at chart = tg_patch_chart(surrogate, patch);
    tg_accuracy local = *accuracy;
    local.spread = fmin(local.spread, tg_spread_at(patch, x, scratch));
    double norm = tg_norm(tangent, surrogate->manifold->tangent_size);
    tg_stretch stretch = tg_chart_stretch(&chart, tangent, norm, tg_slack(&local), scratch);
    local.extent.radius = norm;
    local.extent.curvature = stretch.curvature;
    /* Both hold, and a chart's own formulas for a ball and for a patch need not agree. */
    local.extent.lipschitz =
        chart.chart->stretch ? fmin(stretch.lipschitz, local.extent.lipschitz) : stretch.lipschitz;
    shooting at = {tangent, tg_slack(&local)};
    if (isfinite(surrogate->manifold->trusted_reach))
        tg_each_factor(&chart, note_shot, &at);
    local.extent.shot = at.shot;
    return tg_report_patch(surrogate->chart, &local);
}

void tg_merge_reports(tg_report *report, const tg_report *other) {
    tg_report merged = !isnan(report->bound) && !(other->bound <= report->bound) ? *other : *report;
    merged.evidence = other->evidence < report->evidence ? other->evidence : report->evidence;
    merged.is_torn = report->is_torn || other->is_torn;
    merged.shot = fmax(report->shot, other->shot);
    merged.measured = report->measured;
    tg_add_measured(&merged.measured, &other->measured);
    *report = merged;
}

double tg_joined_bound(double bound, double joining, double diameter) {
    return within(diameter, bound + joining);
}

void tg_add_joining(tg_report *report, double joining, double diameter) {
    report->joining += joining;
    report->bound = tg_joined_bound(report->bound, joining, diameter);
}

/* Into `report`, so that a deep tree takes little stack. */
static void report_under(const tg_surrogate *surrogate, const tg_accuracy *accuracies, int64_t link,
                         tg_report *report) {
    if (link < 0) {
        *report = tg_report_patch(surrogate->chart, accuracies ? &accuracies[-1 - link]
                                                               : &surrogate->patches[-1 - link].accuracy);
        return;
    }
    const tg_split *split = &surrogate->splits[link];
    tg_report other;
    report_under(surrogate, accuracies, split->below, report);
    report_under(surrogate, accuracies, split->above, &other);
    tg_merge_reports(report, &other);
    tg_add_joining(report, split->joining, surrogate->manifold->diameter);
}

tg_report tg_report_surrogate(const tg_surrogate *surrogate, const tg_accuracy *accuracies) {
    tg_report report;
    report_under(surrogate, accuracies, tg_root(surrogate), &report);
    return report;
}

static void explain_no_bound(const tg_report *report, tg_sampling sampling, tg_warnings *warnings) {
    static const char *const remedies[] = {
        [TG_ON_A_GRID] = "Use more `nodes`, or fit to a `tolerance`",
        [TG_WHERE_ASKED] = "Go on `from` this surrogate with a larger `max_samples`, or narrow the domain",
        [TG_AS_GIVEN] = "Add samples where they are scarce, or narrow the domain to where they are"};
    if (report->is_torn)
        tg_warn(
            warnings,
            "There is no bound, whatever `epsilon` or `analytic` say: the chart is torn between two samples, "
            "so no polynomial can follow their tangents. %s.",
            sampling == TG_ON_A_GRID ? "Fit to a `tolerance`, or narrow the domain" : remedies[sampling]);
    else
        tg_warn(
            warnings,
            "There is no bound: in part or all of the domain, the samples do not show that the function is "
            "resolved. %s. If it is resolved, at least %d `validation` samples can show that.",
            remedies[sampling], TG_POINTS_TO_VALIDATE);
}

void tg_report_warnings(const tg_report *report, tg_sampling sampling, tg_warnings *warnings) {
    if (report->evidence == TG_NO_EVIDENCE) {
        explain_no_bound(report, sampling, warnings);
        return;
    }
    const struct {
        const char *name;
        double value;
    } figures[] = {{"bound", report->bound},
                   {"epsilon", report->epsilon},
                   {"condition", report->condition},
                   {"theorem", report->theorem},
                   {"theorem_simplified", report->theorem_simplified}};
    for (size_t i = 0; i < TG_COUNT(figures); i++)
        if (isinf(figures[i].value))
            tg_warn(warnings, "`%s` is too large for a double, and is given as null.", figures[i].name);
    if (report->shot > 0)
        tg_warn(warnings,
                "The logarithms reach %.3g and were found by shooting. Beyond %g they may not be the "
                "shortest, which the bound assumes.",
                report->shot, TG_SHOOTING_REACH);
    if (report->measured.distance > report->bound)
        tg_warn(warnings, "An error of %.3g was measured, above this bound: its ε is too small.",
                report->measured.distance);
}
