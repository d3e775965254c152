/* The terms of which the prior expects most, and their values at points. */
#ifndef TG_TERMS_H
#define TG_TERMS_H

#include "core/fit/learn/prior.h"

typedef struct {
    tg_poly poly;       /* for its terms, nodes and bases; it has no coefficients */
    size_t count;       /* the constant comes first, and the others roughly by falling variance */
    double *deviations; /* of each coefficient */
    double omitted;     /* about the mean square of all other terms */
} tg_terms;

/* Up to `most` terms; beyond the `fewest`, none with a variance below `least`. */
tg_status tg_choose_terms(tg_arena *arena, const tg_prior *prior, size_t fewest, size_t most, double least,
                          tg_terms *terms, tg_error *error);

/* The mean square of a term's polynomial, over points that crowd toward the faces. */
double tg_mean_square(const tg_term *terms, size_t term);

/* Row i of `values` becomes the terms at row i of `t`. */
void tg_tabulate(const tg_poly *poly, tg_matrix t, tg_matrix values);

/* The same times `coefficients`, in blocks. */
tg_status tg_values_at(const tg_poly *poly, tg_matrix coefficients, tg_matrix t, tg_matrix values,
                       tg_error *error);

#endif
