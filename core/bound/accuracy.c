#include "core/bound/accuracy.h"

#include "core/linalg/vector.h"

const char *tg_evidence_name(tg_evidence evidence) {
    static const char *const names[] = {"none", "estimated", "validated", "analytic", "given"};
    return names[evidence];
}

void tg_add_measured(tg_measured *total, const tg_measured *more) {
    *total = (tg_measured){total->points + more->points, tg_worse(total->tangent, more->tangent),
                           tg_worse(total->distance, more->distance)};
}

/* Errors peak on edges and in corners, which random points miss more often the more inputs there are. */
static double sampling_margin(size_t fresh, size_t inputs) {
    return TG_SAMPLING_MARGIN +
           TG_SPACING_MARGIN * pow((double)tg_max(fresh, TG_POINTS_TO_VALIDATE), -1.0 / (double)inputs);
}

static double other_parts(const tg_error_parts *parts) {
    return parts->truncation + parts->rounding + parts->input;
}

double tg_unexplained(const tg_error_parts *parts, double seen) {
    return fmax(seen - TG_EXPLAINED_SHARE * other_parts(parts), 0);
}

void tg_weigh_validation(tg_accuracy *accuracy, const tg_measured *measured, size_t fresh, size_t inputs,
                         double shaped) {
    tg_error_parts *parts = &accuracy->parts;
    double others = other_parts(parts), seen = measured->tangent;
    bool enough = fresh >= TG_POINTS_TO_VALIDATE, known = accuracy->evidence != TG_NO_EVIDENCE;
    double suggested = sampling_margin(fresh, inputs) * tg_unexplained(parts, seen);
    bool within = known && seen <= parts->interpolation + others, agrees = seen <= accuracy->decay + others;

    if (!(seen <= TG_UNRESOLVED_SHARE * accuracy->variation + others) || (!known && !enough)) {
        accuracy->evidence = TG_NO_EVIDENCE;
    } else if (accuracy->evidence == TG_VALIDATED && within) {
        parts->interpolation = fmax(parts->interpolation, TG_CONFIRMED_MARGIN * seen - others);
    } else if (enough && agrees) { /* The samples stand in for the estimate's own margin. */
        accuracy->evidence = TG_VALIDATED;
        parts->interpolation = isnan(shaped) ? fmax(accuracy->decay, suggested) : shaped;
    } else {
        accuracy->evidence = TG_ESTIMATED;
        parts->interpolation =
            fmax(parts->interpolation, within ? suggested : TG_SURPRISE_MARGIN * suggested);
    }
    tg_add_measured(&accuracy->measured, measured);
}
