/* Every figure that a bound is reported with. */
#ifndef TG_REPORT_H
#define TG_REPORT_H

#include "core/surrogate.h"

/* The paper's corollary for retractions: ε grows by lebesgue·eta, and the bound by zeta. */
typedef struct {
    double eta, zeta, lebesgue;
} tg_retraction;

/* NAN stands for a figure that is unknown, and INFINITY for one too large for a double. */
typedef struct {
    tg_evidence evidence;
    double bound, epsilon, sigma, curvature, lipschitz, condition, theorem, theorem_simplified;
    double shot;    /* the longest logarithm that may not be the shortest, in its factor's own units; or 0 */
    double joining; /* of the bound, what blending overlapping patches adds */
    double tiling;  /* of the part `rounding`, what tiles may change */
    bool is_torn;
    tg_error_parts parts;
    tg_retraction retraction;
    tg_measured measured;
} tg_report;

/* From the formulas alone. */
tg_report tg_report_formulas(tg_evidence evidence, const tg_error_parts *parts, double sigma,
                             double curvature, const tg_retraction *retraction);

/* Over a whole patch. */
tg_report tg_report_patch(const tg_chart *chart, const tg_accuracy *accuracy);

/* At the point x of a patch, where its polynomial is `tangent`. */
tg_report tg_report_at(const tg_surrogate *surrogate, const tg_patch *patch, const tg_accuracy *accuracy,
                       const double *x, const double *tangent, tg_scratch scratch);

/* Keeps the figures of the worse of the two, with the weaker evidence and all measurements. */
void tg_merge_reports(tg_report *report, const tg_report *other);

double tg_joined_bound(double bound, double joining, double diameter);
void tg_add_joining(tg_report *report, double joining, double diameter);

/* The worst patch's figures, with the weakest evidence and all measurements. `accuracies` replaces the
   patches' own unless it is NULL. */
tg_report tg_report_surrogate(const tg_surrogate *surrogate, const tg_accuracy *accuracies);

/* What a reader of the report should be told. The remedies depend on the sampling. */
void tg_report_warnings(const tg_report *report, tg_sampling sampling, tg_warnings *warnings);

#endif
