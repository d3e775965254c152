#include "core/bound/accuracy.h"

#include "core/linalg/vector.h"

/* An error above this share of the function's own variation leaves it unresolved. */
static const double UNRESOLVED = 0.4;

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
    return 2.4 + 5 * pow((double)tg_max(fresh, TG_POINTS_TO_VALIDATE), -1.0 / (double)inputs);
}

void tg_weigh_validation(tg_accuracy *accuracy, const tg_measured *measured, size_t fresh, size_t inputs) {
    tg_parts *parts = &accuracy->parts;
    double others = parts->truncation + parts->rounding + parts->input, seen = measured->tangent;
    bool enough = fresh >= TG_POINTS_TO_VALIDATE, known = accuracy->evidence != TG_NO_EVIDENCE;
    /* The other parts have their own margins, and explain what they can of the errors seen. */
    double suggested = sampling_margin(fresh, inputs) * fmax(seen - others / 2, 0);
    bool within = known && seen <= parts->interpolation + others, agrees = seen <= accuracy->decay + others;

    if (!(seen <= UNRESOLVED * accuracy->variation + others) || (!known && !enough)) {
        accuracy->evidence = TG_NO_EVIDENCE;
    } else if (accuracy->evidence == TG_VALIDATED && within) {
        parts->interpolation = fmax(parts->interpolation, 1.5 * seen - others);
    } else if (enough && agrees) { /* The samples stand in for the estimate's own margin. */
        accuracy->evidence = TG_VALIDATED;
        parts->interpolation = fmax(accuracy->decay, suggested);
    } else {
        accuracy->evidence = TG_ESTIMATED;
        parts->interpolation = fmax(parts->interpolation, within ? suggested : 2.2 * suggested);
    }
    tg_add_measured(&accuracy->measured, measured);
}
