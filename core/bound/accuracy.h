/* What is known of one patch's error, and how fresh samples change that. */
#ifndef TG_ACCURACY_H
#define TG_ACCURACY_H

#include <stdbool.h>
#include <stddef.h>

#include "core/bound/margins.h"

/* Where ε comes from, weakest first. The numbers are stored in surrogate files. */
typedef enum {
    TG_NO_EVIDENCE = 0,
    TG_ESTIMATED = 1,
    TG_VALIDATED = 2,
    TG_ANALYTIC = 3,
    TG_GIVEN = 4
} tg_evidence;

/* Who chose the points of the samples. */
typedef enum { TG_ON_A_GRID, TG_WHERE_ASKED, TG_AS_GIVEN } tg_sampling;

/* The parts of ε, the largest error of the tangent polynomial. */
typedef struct {
    double interpolation, truncation, rounding, input;
} tg_error_parts;

/* How far the polynomial reaches, and how the chart behaves within ε of it. */
typedef struct {
    double radius; /* bounds its norm */
    double curvature, lipschitz;
    double eta,
        zeta; /* how far a retraction's inverse is from log there, and the retraction from exp; 0 for exp */
    /* These two are not in the file's row. */
    double shot;     /* what tg_untrusted_length makes of the worst factor */
    double diameter; /* the manifold's */
} tg_extent;

typedef struct {
    size_t points;
    double tangent, distance; /* the largest errors */
} tg_measured;

typedef struct {
    tg_evidence evidence;
    tg_error_parts parts;
    tg_extent extent;
    tg_measured measured;
    double spread;    /* the largest factor on the interpolation error where samples are scarce; at least 1 */
    double lebesgue;  /* by how much the fit can amplify an error in its samples */
    double variation; /* how far the tangents lie from their mean; an error near this resolves nothing */
    double decay;     /* the interpolation error that the coefficients suggest; NAN if they do not decay */
    double tiling; /* of the part `rounding`, what tiles may change (core/evaluate/prepare.h); not stored */
    double slope_tiling; /* the same for slopes on the cube, or 0 for no limit; not stored */
    int grid_kind; /* of the grid on the patch's box that its polynomial interpolates, or 0; not in the file's
                      row */
    bool is_torn;  /* neighbouring samples lie across the edge of the chart; in the file's description */
} tg_accuracy;

static inline double tg_epsilon(const tg_error_parts *parts) {
    return parts->interpolation + parts->truncation + parts->rounding + parts->input;
}

/* The parts where they are largest. */
static inline tg_error_parts tg_worst_parts(const tg_accuracy *accuracy) {
    tg_error_parts parts = accuracy->parts;
    parts.interpolation *= accuracy->spread;
    return parts;
}

/* How far the true tangents may lie from the polynomial; 0 where that is unknown. */
static inline double tg_slack(const tg_accuracy *accuracy) {
    tg_error_parts parts = tg_worst_parts(accuracy);
    return accuracy->evidence == TG_NO_EVIDENCE ? 0 : tg_epsilon(&parts);
}

const char *tg_evidence_name(tg_evidence evidence);

void tg_add_measured(tg_measured *total, const tg_measured *more);

/* The part of an error seen that is put down to interpolation. */
double tg_unexplained(const tg_error_parts *parts, double seen);

/* Takes in the errors on further samples. `fresh` of them are distinct and were not fitted. `shaped` is what
   tg_bound_by_shape makes of them, or NAN. */
void tg_weigh_validation(tg_accuracy *accuracy, const tg_measured *measured, size_t fresh, size_t inputs,
                         double shaped);

#endif
