#include "core/bound/pointwise.h"

#include "core/bound/formulas.h"
#include "core/bound/report.h"
#include "core/linalg/series.h"

/* Up to here, the terms that the series of asinh leaves out are below rounding. */
static const double ASINH_REACH = 0.05;

static double constant_of(const tg_chart_at *at) {
    if (at->chart->stretch)
        return NAN;
    return at->chart->lipschitz > 0 ? at->chart->lipschitz : at->manifold->curvature >= 0 ? 1 : NAN;
}

static void take_in_factor(void *context, const tg_factor *factor) {
    double *largest = context;
    *largest = tg_worse(*largest, constant_of(&factor->chart));
}

tg_bound_rule tg_bound_rule_for(const tg_chart_at *chart, const tg_accuracy *accuracy) {
    double curvature = chart->manifold->curvature;
    tg_bound_rule rule = {TG_BY_EPSILON, accuracy->parts, constant_of(chart),
                          .largest = tg_report_patch(chart->chart, accuracy).bound};
    if (accuracy->evidence == TG_NO_EVIDENCE) {
        rule.parts.interpolation = NAN;
        return rule;
    }
    bool is_plain_exp = tg_is_exp(chart->chart) && !chart->chart->stretch;
    if (chart->manifold->factors) {
        rule.lipschitz = 1;
        tg_each_factor(chart, take_in_factor, &rule.lipschitz);
        rule.lipschitz = isnan(rule.lipschitz) ? NAN : fmin(rule.lipschitz, accuracy->extent.lipschitz);
    }
    rule.kappa = curvature < 0 ? sqrt(-curvature) : 0;
    if (isnan(rule.lipschitz))
        rule.kind = is_plain_exp && curvature < 0 ? TG_BY_LENGTH : TG_BY_REPORT;
    return rule;
}

/* tg_sharp_bound without a branch. It holds if the result's `excess` is at most 1. */
TG_INLINE double sharp_by_series(double kappa, double epsilon, double length, double *excess) {
    double half = kappa * (length + epsilon) / 2, cosh_of_half, sinhc_of_half;
    tg_cos_sinc_series(-half * half, &cosh_of_half, &sinhc_of_half);
    double linear = epsilon * cosh_of_half * sinhc_of_half, sine = linear * kappa / 2, square = sine * sine;
    *excess = half * (1 / TG_SERIES_REACH) + sine * (1 / ASINH_REACH);
    return linear *
           (1 - square * (1.0 / 6 -
                          square * (3.0 / 40 -
                                    square * (5.0 / 112 - square * (35.0 / 1152 - square * (63.0 / 2816))))));
}

/* The way through the base point is open, whatever the curvature. */
TG_INLINE double or_through_base(const tg_bound_rule *rule, double sharp, double epsilon, double length) {
    return tg_capped_bound(rule, sharp < 2 * length + epsilon ? sharp : 2 * length + epsilon);
}

static double by_formula(const tg_bound_rule *rule, double spread, double length) {
    double epsilon = tg_rule_epsilon(rule, spread);
    return or_through_base(rule, tg_sharp_bound(epsilon, length + epsilon, -rule->kappa * rule->kappa),
                           epsilon, length);
}

TG_INLINE void tg_bound_by_length_lanes(const tg_bound_rule *rule, double spread, const double *tangent,
                                        size_t width, double *bound) {
    double epsilon = tg_rule_epsilon(rule, spread), square = 0, excess;
    _Pragma("GCC unroll 1") for (size_t i = 0; i < width; i++) {
        square += tangent[i] * tangent[i];
    }
    double length = sqrt(square), sharp = sharp_by_series(rule->kappa, epsilon, length, &excess);
    *bound = excess <= 1 ? or_through_base(rule, sharp, epsilon, length) : by_formula(rule, spread, length);
}
TG_VECTORIZED(tg_bound_by_length,
              (const tg_bound_rule *rule, double spread, const double *tangent, size_t width, double *bound),
              (rule, spread, tangent, width, bound))

TG_INLINE void tg_block_bounds_lanes(const tg_bound_rule *given, const double *spreads,
                                     const double *tangents, size_t width, double *bounds) {
    const tg_bound_rule rule = *given;
    if (rule.kind == TG_BY_EPSILON) {
        TG_EACH_LANE (lane)
            bounds[lane] = tg_bound_by_epsilon(&rule, spreads[lane]);
        return;
    }
    double lengths[TG_BLOCK], excesses[TG_BLOCK];
    tg_block_squares(lengths, tangents, width);
    TG_EACH_LANE (lane) {
        double epsilon = tg_rule_epsilon(&rule, spreads[lane]), length = lengths[lane] = sqrt(lengths[lane]);
        bounds[lane] = or_through_base(&rule, sharp_by_series(rule.kappa, epsilon, length, &excesses[lane]),
                                       epsilon, length);
    }
    for (tg_lanes left = tg_lanes_above(excesses, 1); left;) {
        size_t lane = tg_next_lane(&left);
        bounds[lane] = by_formula(&rule, spreads[lane], lengths[lane]);
    }
}
TG_VECTORIZED(tg_block_bounds,
              (const tg_bound_rule *rule, const double *spreads, const double *tangents, size_t width,
               double *bounds),
              (rule, spreads, tangents, width, bounds))
