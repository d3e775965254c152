#include "core/bound/accuracy.h"

#include "core/linalg/vector.h"

/* An error above this share of the function's own variation leaves it unresolved. */
static const double UNRESOLVED = 0.4;

/* Samples that exceed the coefficients' estimate by this much show that it missed something. */
static const double CONTRADICTION = 3;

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
    return 1.25 + 2.5 * pow((double)tg_max(fresh, 1), -1.0 / (double)inputs);
}

void tg_weigh_validation(tg_accuracy *accuracy, const tg_measured *measured, size_t fresh, size_t inputs) {
    tg_parts *parts = &accuracy->parts;
    double others = parts->truncation + parts->rounding + parts->input, seen = measured->tangent;
    double margin = sampling_margin(fresh, inputs), estimate = parts->interpolation;
    bool enough = fresh >= TG_POINTS_TO_VALIDATE, known = accuracy->evidence != TG_NO_EVIDENCE;
    bool contradicted = known && !(seen <= CONTRADICTION * (estimate + others));
    bool resolved = seen <= UNRESOLVED * accuracy->variation + others;

    if (contradicted || !known) {
        bool supported =
            !contradicted && !isnan(accuracy->decay) && seen <= CONTRADICTION * (accuracy->decay + others);
        accuracy->evidence = !(enough || contradicted) || !resolved ? TG_NO_EVIDENCE
                             : supported                            ? TG_VALIDATED
                                                                    : TG_ESTIMATED;
        margin *= supported ? 1.25 : 2;
        estimate = 0;
    } else if (enough && accuracy->evidence == TG_ESTIMATED && !isnan(accuracy->decay)) {
        accuracy->evidence = TG_VALIDATED;
        estimate = fmin(estimate, accuracy->decay); /* The samples stand in for the estimate's own margin. */
    }
    parts->interpolation = tg_worse(estimate, margin * seen - others);
    tg_add_measured(&accuracy->measured, measured);
}
