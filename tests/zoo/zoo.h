/* Fits a zoo function in one of five ways, and judges its bounds against the true error. That is searched
   for on corners, edges and thousands of other points, none of which the fit has seen, and then refined
   around the worst of them. */
#ifndef TG_ZOO_H
#define TG_ZOO_H

#include "core/fit/fit.h"
#include "tests/zoo/functions.h"

typedef enum {
    ON_A_GRID,
    ON_A_GRID_WITH_VALIDATION,
    TO_A_TOLERANCE,
    WITHIN_A_BUDGET,
    FROM_DATA,
    WAY_COUNT
} way;

typedef struct {
    family family;
    size_t inputs, nodes, samples, patches;
    const char *manifold;
    double tolerance;
    bool failed, converged;
    tg_evidence evidence;
    double bound, error;
    double pointwise_excess; /* the largest ratio of an error to the bound at its own point */
} verdict;

/* `budget` limits the runs of a fit to a tolerance. */
verdict zoo_judge(way how, uint64_t seed, size_t budget);

typedef struct {
    size_t count, held, held_pointwise;
    double median, worst; /* of bound / error: the median, and the least */
} tally;

/* Over the verdicts with that evidence; `which` is a family, or FAMILY_COUNT for all. */
tally zoo_tally(const verdict *verdicts, size_t count, tg_evidence evidence, family which);

#endif
