/* Fitting: from samples to a surrogate. The same samples and options give the same result, however many
   threads help. The surrogate that it makes borrows the options' manifold. */
#ifndef TG_FIT_H
#define TG_FIT_H

#include "core/compress/compress.h"
#include "core/samples.h"
#include "core/surrogate.h"

typedef enum { TG_BASE_AUTO, TG_BASE_MINIMAX, TG_BASE_KARCHER, TG_BASE_GEODESIC, TG_BASE_GIVEN } tg_base_rule;

typedef struct {
    const tg_manifold *manifold;
    const tg_chart *chart;
    tg_box domain;
    bool has_scales;            /* if not, a fit that is not on a grid may choose TG_LOG for some inputs */
    tg_grid grid;               /* without `inputs`, the fit chooses the degrees */
    bool interpolates;          /* for data: passes through every sample */
    double tolerance;           /* 0 for none */
    tg_compression compression; /* with a tolerance of NAN, the fit chooses one well below its other errors */
    tg_base_rule base_rule;
    const double *base_point; /* admitted */
    double repair, sample_error;
    tg_sampling sampling;            /* decides only what a warning advises */
    size_t max_samples, max_patches; /* 0 for the defaults */
    uint64_t seed;
    tg_samples validation;           /* admitted */
    tg_label (*place_label)(double); /* how warnings write a place in a single input; NULL for its number */
} tg_fit_options;

/* What a fit asks of whoever runs it. Either may be NULL, and both may be called from several threads. */
typedef struct {
    /* Called often. Returning false cancels the fit. */
    bool (*proceed)(void *context, double progress);
    /* Calls the task with each index below `count`, on any threads that are idle, and returns when all are
     * done. */
    void (*share)(void *context, size_t count, void (*task)(void *argument, size_t index), void *argument);
    void *context;
} tg_monitor;

enum { TG_WORST_ROWS = 5, TG_MOST_REGRESSION_TERMS = 4096 };

/* For scattered data: each row's distance from a fit that did not see it. */
typedef struct {
    size_t rows;
    double rms, max, percentile_99, noise;
    size_t worst_count, worst_rows[TG_WORST_ROWS];
    double worst_errors[TG_WORST_ROWS];
} tg_cross_validation;

/* After a sampled fit found noise or a jump of that size: the run that is worth making again. */
typedef struct {
    bool is_chosen, is_jump;
    double size, x[TG_MAX_INPUTS];
} tg_repeat;

typedef struct {
    tg_surrogate surrogate;
    bool converged;
    tg_repairs repairs;
    tg_grid grid; /* has `inputs` if the samples were interpolated on a Chebyshev grid of the domain */
    tg_cross_validation cross_validation;
    tg_held_out held_out; /* in the surrogate's arena; none for a fit that interpolates a grid */
    tg_warnings warnings;
} tg_fitted;

tg_fit_options tg_default_fit_options(const tg_manifold *manifold);

/* Each admits the values in place. Whatever they return, the result's `surrogate.arena` must be freed. */

/* Samples at the points of the options' grid, in its order. */
tg_status tg_fit_grid(const tg_fit_options *options, tg_samples *samples, tg_monitor monitor,
                      tg_fitted *fitted, tg_error *error);

/* Samples anywhere in the domain. */
tg_status tg_fit_data(const tg_fit_options *options, tg_samples *samples, tg_monitor monitor,
                      tg_fitted *fitted, tg_error *error);

#endif
