/* The bound at a point, by itself. For most charts it is a short formula in the spread there and the length
   of the tangent, which gives the same as tg_report_at at a small part of the cost. */
#ifndef TG_POINTWISE_H
#define TG_POINTWISE_H

#include "core/bound/accuracy.h"
#include "core/manifold.h"

typedef enum {
    TG_BY_REPORT,  /* there is no formula */
    TG_BY_EPSILON, /* the chart's constant is the same everywhere */
    TG_BY_LENGTH   /* exp, where the curvature may be negative */
} tg_bound_kind;

typedef struct {
    tg_bound_kind kind;
    tg_error_parts parts;
    double lipschitz, kappa; /* κ² is minus the curvature */
    double largest;          /* the bound on the whole patch */
} tg_bound_rule;

tg_bound_rule tg_bound_rule_for(const tg_chart_at *chart, const tg_accuracy *accuracy);

TG_INLINE double tg_rule_epsilon(const tg_bound_rule *rule, double spread) {
    tg_error_parts parts = rule->parts;
    parts.interpolation *= spread;
    return tg_epsilon(&parts);
}

/* An unknown bound stays so. */
TG_INLINE double tg_capped_bound(const tg_bound_rule *rule, double bound) {
    return bound > rule->largest ? rule->largest : bound;
}

TG_INLINE double tg_bound_by_epsilon(const tg_bound_rule *rule, double spread) {
    return tg_capped_bound(rule, rule->lipschitz * tg_rule_epsilon(rule, spread));
}

/* For `width` orthonormal coordinates of the tangent. */
void tg_bound_by_length(const tg_bound_rule *rule, double spread, const double *tangent, size_t width,
                        double *bound);

/* Either formula on a block. */
void tg_block_bounds(const tg_bound_rule *rule, const double *spreads, const double *tangents, size_t width,
                     double *bounds);

#endif
