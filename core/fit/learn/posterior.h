/* What the runs make of the prior: Bayesian linear regression on its terms. */
#ifndef TG_POSTERIOR_H
#define TG_POSTERIOR_H

#include "core/base/watch.h"
#include "core/fit/learn/terms.h"

/* Points of the cube, and their values, which have a mean square near 1. */
typedef struct {
    tg_matrix t, y;
} tg_observed;

typedef struct {
    tg_terms terms;
    tg_watch watch;
    double noise;           /* the variance that it was given */
    tg_matrix coefficients; /* the mean: a row for each term */
    tg_matrix draws;        /* each column is a polynomial that the mean's error may well be */
    tg_matrix echoes;       /* fits to the misses under random signs; then to their doubts, under the same */
    double *shares;         /* for each term, how much of it the runs determine, from 0 to 1 */
    tg_matrix misses;       /* each run less its prediction from the others */
    double *doubts;         /* for each run, the variance of that, noise included */
    double outputs;         /* how many outputs vary independently, from 1 up */
    double evidence;        /* the logarithm of the runs' density, for one output */
    double misfit;          /* the factor on all variances that would raise it most */
    double seen_noise;      /* the variance that the residuals suggest */
} tg_posterior;

enum { TG_ECHOES = 24 };

/* Its `terms` and `noise` must be set, and its `watch` may be. It has echoes only with draws, and fewer runs
 * than terms. */
tg_status tg_condition_on(tg_arena *arena, const tg_observed *runs, size_t draws, tg_posterior *posterior,
                          tg_error *error);

#endif
