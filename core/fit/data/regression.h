/* Polynomial regression in one window, with the model chosen by its leave-one-out errors. */
#ifndef TG_REGRESSION_H
#define TG_REGRESSION_H

#include "core/fit/data/graded.h"

typedef struct {
    const tg_graded *graded;
    size_t terms;
    tg_matrix t, y;        /* distinct points of the cube, and their values */
    const double *weights; /* how much each row's error counts; 1 for the rows that a tolerance applies to */
    tg_matrix probes;      /* points where the answer must stay sane */
    bool with_priors;      /* also try every term under a penalty on roughness */
    bool as_given;         /* plain least squares on every term, unless that is ill determined */
    double tolerance;      /* above 0, the fewest terms that meet it */
} tg_regression;

/* A tolerance is met when at most this share of the errors exceeds it. The promise is 1% on rows not yet
 * seen. */
#define TG_SHARE_OVER_TOLERANCE 0.005

typedef struct {
    tg_matrix coefficients;
    tg_matrix errors; /* each row less its prediction from the other rows */
    tg_matrix spread; /* a polynomial whose norm exceeds 1 where predictions are less sure than those were */
    double *leverages;
    double lebesgue;
    bool meets_tolerance;
} tg_regressed;

tg_status tg_regress(tg_arena *arena, const tg_regression *problem, tg_regressed *model, tg_error *error);

#endif
