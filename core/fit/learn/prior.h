/* The prior: how large each term's coefficient is expected to be. The logarithm of its variance is a sum of
   effects, for the inputs in the term, their degrees and their pairs. The effects are fitted to the
   coefficients that the runs determine, and so foretell those that they do not. */
#ifndef TG_PRIOR_H
#define TG_PRIOR_H

#include "core/poly/poly.h"

enum {
    TG_SHARED_EFFECTS = 12,
    TG_EFFECTS_OF_AN_INPUT = 7,
    TG_DEGREES_WITH_AN_EFFECT = 12,
    TG_MOST_EFFECTS = TG_SHARED_EFFECTS +
                      TG_MAX_INPUTS * (TG_EFFECTS_OF_AN_INPUT + TG_DEGREES_WITH_AN_EFFECT) +
                      TG_MAX_INPUTS * (TG_MAX_INPUTS - 1) / 2,
    TG_MOST_FACTORS = 10,    /* inputs in one term */
    TG_HIGHEST_DEGREE = 255, /* in one input */
};

/* The constant's. Large, since the mean over the runs may be far from that over the box. */
#define TG_LARGEST_VARIANCE 10.0

/* Variances are relative to that of the values. */
typedef struct {
    size_t inputs;
    uint64_t periodic;
    double noise;                  /* the variance of what no term explains; 0 before it has been estimated */
    uint32_t reach[TG_MAX_INPUTS]; /* the degrees up to which the effects are believed */
    double effects[TG_MOST_EFFECTS];
} tg_prior;

/* A term, as the inputs in it, ascending, and their degrees. */
typedef struct {
    size_t count;
    uint32_t inputs[TG_MOST_FACTORS], degrees[TG_MOST_FACTORS];
} tg_factors;

/* What is believed before any run. */
void tg_prior_begin(tg_prior *prior, size_t inputs, uint64_t periodic);

/* The same, but for a function that those runs barely resolve: its coefficients fall slowly. */
void tg_prior_begin_rough(tg_prior *prior, size_t inputs, uint64_t periodic, size_t runs);

/* Halves the effects that switch terms off, and forgets the noise, which those terms may have been. */
void tg_prior_soften(tg_prior *prior);

/* Moves the prior halfway to another. */
void tg_prior_halfway(tg_prior *prior, const tg_prior *other);

/* Of the term that `last` would add to the list. */
tg_factors tg_factors_of(const tg_term *terms, tg_term last);

/* No more than a term of its degrees can have, in a function whose values vary by 1. */
double tg_log_variance(const tg_prior *prior, const tg_factors *term);

/* By how much that of its products with later inputs may exceed its own, as where a symmetry rules it out. */
double tg_promise(const tg_prior *prior, const tg_factors *term);

/* The logarithm of the effects' own density, up to a constant. */
double tg_prior_density(const tg_prior *prior);

/* What the runs say of each term but the constant. */
typedef struct {
    const tg_term *terms;
    size_t count;
    const double *squares; /* its coefficient's square */
    const double *shares;  /* how much of that the runs determine, from 0 to 1 */
    double outputs;        /* the number of independent outputs that the squares sum over */
} tg_testimony;

/* One step of MacKay's fixed-point iteration toward the most probable effects. `gain` is about what it
   adds to their log density. */
tg_status tg_refit_prior(tg_prior *prior, const tg_testimony *testimony, double *gain, tg_error *error);

#endif
