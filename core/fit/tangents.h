/* Samples pulled back to the tangent space of one base point. */
#ifndef TG_TANGENTS_H
#define TG_TANGENTS_H

#include "core/compress/reduce.h"
#include "core/fit/fitter.h"

/* Some of the admitted samples: those listed in `indices`, or with NULL the first `count`. */
typedef struct {
    const tg_samples *all;
    const size_t *indices;
    size_t count;
} tg_subset;

static inline size_t tg_sample_index(const tg_subset *subset, size_t row) {
    return subset->indices ? subset->indices[row] : row;
}

static inline const double *tg_value_of(const tg_fitter *fitter, const tg_subset *subset, size_t row) {
    return subset->all->values + tg_sample_index(subset, row) * fitter->manifold->shape.size;
}

static inline const double *tg_point_of(const tg_fitter *fitter, const tg_subset *subset, size_t row) {
    return subset->all->points + tg_sample_index(subset, row) * fitter->options->domain.inputs;
}

typedef struct {
    tg_chart_at chart;
    tg_subset subset;
    tg_matrix rows, basis; /* a row for each sample, in the coordinates of `basis` if that has an x */
    size_t farthest;
    double radius;
    double noise; /* the rounding in each row */
} tg_tangents;

/* Whether a status says that one chart does not hold the samples, so that another base point or a split may
 * do. */
static inline bool tg_is_out_of_reach(tg_status status) {
    return status == TG_CUT_LOCUS || status == TG_OUTSIDE_CHART || status == TG_NO_CONVERGENCE;
}

#define TG_NO_SHORTEST_WAY "so far apart that no one way from the first to the second is the shortest"

/* Pulls one sample; a failure names it. */
tg_status tg_pull_sample(tg_fitter *fitter, const tg_chart_at *chart, const tg_subset *subset, size_t row,
                         double *tangent);

tg_status tg_pull_samples(tg_fitter *fitter, tg_arena *arena, const tg_subset *subset, const double *base,
                          tg_tangents *tangents);

/* From reduced coordinates to the tangent itself. */
void tg_unreduce(const tg_tangents *tangents, const double *reduced, double *tangent);

/* The chart's constant within `radius` of the longest tangent: a quick stand-in for the largest on the patch.
 */
double tg_farthest_lipschitz(const tg_fitter *fitter, const tg_tangents *tangents, double radius);

/* Whether the short way between two neighbouring samples crosses the edge of the chart. */
bool tg_is_torn(tg_fitter *fitter, const tg_tangents *tangents, size_t a, size_t b);

/* The few pairs of neighbours whose tangents differ most, which is where a tear would be. */
typedef struct {
    size_t count;
    struct {
        size_t a, b, input;
        double gap;
    } pairs[4];
} tg_steps;

void tg_note_step(tg_steps *steps, const tg_tangents *tangents, size_t a, size_t b, size_t input);

/* The index of a torn pair, or TG_ABSENT. */
size_t tg_find_tear(tg_fitter *fitter, const tg_tangents *tangents, const tg_steps *steps);

#endif
