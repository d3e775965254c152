#include "core/fit/grid.h"

#include "core/base/random.h"
#include "core/bound/decay.h"
#include "core/bound/formulas.h"
#include "core/fit/admit.h"
#include "core/fit/base_point.h"
#include "core/fit/finish.h"
#include "core/fit/patch.h"
#include "core/linalg/functions.h"

/* These choose a base point and a size, whose errors are then bounded as any others; so none is a margin. All
   are round numbers by judgement. */

/* Base points are compared on this many lines for each input, the first few on edges, if the grid has that
 * many times as many samples. */
enum { LINES = 6, EDGES = 4, SAVING_OF_LINES = 3 };

/* No other base point is tried once the error is within this many roundings for each input, and the chart
 * stretches by less than this. */
static const double ROUNDINGS_LEFT = 2, MILD_STRETCH = 2;

/* A score takes the guarded estimate up to this multiple of the likely one, and stays below a torn chart's.
 */
static const double MOST_GUARD = 1e3, WORST_SCORE = 1e300;

/* Default compression drops at most the larger of these shares, of the interpolation error and of the
 * rounding. */
static const double NEGLIGIBLE_SHARE = 0.02, NEGLIGIBLE_ROUNDING = 0.5;

/* The progress once the samples are admitted, and once they are interpolated. */
static const double ADMITTED = 0.1, INTERPOLATED = 0.8;

#define REMEDY "Fit to a `tolerance`, which splits the domain into patches, or narrow the domain."

/* The interpolant from one base point. */
typedef struct {
    tg_arena arena;
    tg_tangents tangents;
    tg_tensor coefficients;
    tg_decay decay;
    double noise;
    size_t torn_row; /* or TG_ABSENT */
} attempt;

typedef struct {
    tg_fitter *fitter;
    const tg_gridded *gridded;
    tg_subset lines;
    attempt last;
} grid_fit;

static tg_matrix analysis_at(tg_arena *arena, const tg_gridded *gridded, size_t input) {
    size_t n = gridded->grid.nodes[input];
    tg_scratch scratch = tg_scratch_new(arena, tg_room(5, n * n));
    if (!scratch.next)
        return tg_view(NULL, n, n);
    tg_matrix vandermonde = tg_blank(&scratch, n, n, false);
    for (size_t j = 0; j < n; j++)
        tg_basis_values(gridded->box.scales[input] == TG_PERIODIC,
                        tg_to_unit(&gridded->box, input, gridded->positions[input][j]), n,
                        &TG_AT(vandermonde, j, 0));
    return tg_inverse(&scratch, vandermonde);
}

static tg_tensor find_coefficients(tg_arena *arena, const tg_gridded *gridded, tg_matrix rows,
                                   tg_watch watch) {
    const tg_grid *grid = &gridded->grid;
    tg_tensor tensor = tg_tensor_over(grid->nodes, grid->inputs, rows.columns, rows.x);
    tensor.periodic = tg_periodic_inputs(&gridded->box);
    if (!gridded->positions[0])
        return tg_to_coefficients(arena, &tensor, grid->kind, watch);
    for (size_t i = 0; i < grid->inputs; i++)
        tensor = tg_along_axis(arena, &tensor, i, analysis_at(arena, gridded, i), false);
    return tensor;
}

/* A periodic input's last node is a neighbour of its first. */
static size_t find_torn_row(tg_fitter *fitter, const tg_gridded *gridded, const tg_tangents *tangents) {
    const tg_grid *grid = &gridded->grid;
    tg_steps steps = {0};
    for (size_t i = grid->inputs, stride = 1; i-- > 0; stride *= grid->nodes[i]) {
        for (size_t row = 0; grid->nodes[i] > 1 && row < tangents->rows.rows; row++) {
            if (row / stride % grid->nodes[i] > 0)
                tg_note_step(&steps, tangents, row - stride, row, i);
            else if (gridded->box.scales[i] == TG_PERIODIC)
                tg_note_step(&steps, tangents, row + (grid->nodes[i] - 1) * stride, row, i);
        }
    }
    size_t torn = tg_find_tear(fitter, tangents, &steps);
    return torn == TG_ABSENT ? TG_ABSENT : steps.pairs[torn].a;
}

static tg_status interpolate(grid_fit *fit, const double *base) {
    tg_fitter *fitter = fit->fitter;
    const tg_gridded *gridded = fit->gridded;
    attempt *now = &fit->last;
    if (now->coefficients.x && tg_gap(now->tangents.chart.frame, base, fitter->manifold->shape.size) == 0)
        return TG_OK;
    tg_arena_free(&now->arena);
    now->coefficients.x = NULL;
    fitter->goal = fitter->progress + (INTERPOLATED - fitter->progress) / 2;
    TG_TRY(tg_pull_samples(fitter, &now->arena, &gridded->subset, base, &now->tangents));
    tg_watch watch = tg_watch_of(fitter);
    now->coefficients = find_coefficients(&now->arena, gridded, now->tangents.rows, watch);
    if (!now->coefficients.x)
        return tg_why_stopped(watch, fitter->error);
    TG_TRY(tg_estimate_decay(&now->coefficients, gridded->grid.kind, now->tangents.noise, &now->decay, watch,
                             fitter->error));
    now->noise = now->tangents.noise;
    for (size_t i = 0; i < gridded->grid.inputs; i++)
        now->noise += tg_input_blur(&gridded->box, i) * now->decay.slopes[i];
    now->torn_row = find_torn_row(fitter, gridded, &now->tangents);
    return tg_proceed(fitter);
}

/* The estimated bound; a torn chart is worse than no estimate. */
static double score_of(const grid_fit *fit, const tg_tangents *tangents, const tg_decay *decay, double noise,
                       bool is_torn) {
    double lipschitz = tg_farthest_lipschitz(fit->fitter, tangents, 0);
    if (is_torn)
        return INFINITY;
    if (decay->likely <= ROUNDINGS_LEFT * (double)fit->gridded->grid.inputs * noise &&
        lipschitz < MILD_STRETCH)
        return 0; /* Only rounding is left. */
    return fmin(lipschitz * (fmin(decay->guarded, MOST_GUARD * decay->likely) + noise), WORST_SCORE);
}

static tg_status score_on_grid(void *context, const double *base, double *score) {
    grid_fit *fit = context;
    TG_TRY(interpolate(fit, base));
    const attempt *now = &fit->last;
    *score = score_of(fit, &now->tangents, &now->decay, now->noise, now->torn_row != TG_ABSENT);
    return TG_OK;
}

static size_t samples_on_lines(const tg_grid *grid) {
    size_t count = 0;
    for (size_t i = 0; i < grid->inputs; i++)
        count += LINES * grid->nodes[i];
    return count;
}

/* For each input, some lines of the grid along it: the first ones on edges of the box, the others anywhere.
 */
static void list_lines(const tg_gridded *gridded, size_t *indices) {
    const tg_grid *grid = &gridded->grid;
    tg_random random = {0};
    for (size_t line = 0; line < LINES * grid->inputs; line++) {
        size_t input = line / LINES, start = 0, step = 0;
        for (size_t i = grid->inputs, stride = 1, other = 0; i-- > 0; stride *= grid->nodes[i]) {
            if (i == input)
                step = stride;
            else if (line % LINES < EDGES)
                start += stride * (line % LINES >> other++ % 2 & 1 ? grid->nodes[i] - 1 : 0);
            else
                start += stride * (tg_random_bits(&random) % grid->nodes[i]);
        }
        for (size_t j = 0; j < grid->nodes[input]; j++)
            *indices++ = tg_sample_index(&gridded->subset, start + j * step);
    }
}

static tg_status judge_lines(grid_fit *fit, tg_arena *work, const double *base, double *score) {
    const tg_grid *grid = &fit->gridded->grid;
    tg_tangents tangents;
    TG_TRY(tg_pull_samples(fit->fitter, work, &fit->lines, base, &tangents));
    tg_steps steps = {0};
    tg_decay sum = {0};
    for (size_t i = 0, row = 0; i < grid->inputs; i++) {
        tg_decay worst = {0}, own;
        for (size_t line = 0; line < LINES; line++, row += grid->nodes[i]) {
            tg_tensor values =
                tg_tensor_over(&grid->nodes[i], 1, tangents.rows.columns, &TG_AT(tangents.rows, row, 0));
            values.periodic = fit->gridded->box.scales[i] == TG_PERIODIC;
            tg_tensor coefficients = tg_to_coefficients(work, &values, grid->kind, (tg_watch){0});
            if (!coefficients.x)
                return TG_OUT_OF_MEMORY(fit->fitter->error);
            TG_TRY(tg_estimate_decay(&coefficients, grid->kind, tangents.noise, &own, (tg_watch){0},
                                     fit->fitter->error));
            worst = (tg_decay){.likely = fmax(worst.likely, own.likely),
                               .guarded = fmax(worst.guarded, own.guarded)};
            for (size_t j = 1; j < grid->nodes[i]; j++)
                tg_note_step(&steps, &tangents, row + j - 1, row + j, i);
            if (values.periodic)
                tg_note_step(&steps, &tangents, row + grid->nodes[i] - 1, row, i);
        }
        sum.likely += worst.likely;
        sum.guarded += worst.guarded;
    }
    *score = score_of(fit, &tangents, &sum, tangents.noise,
                      tg_find_tear(fit->fitter, &tangents, &steps) != TG_ABSENT);
    return TG_OK;
}

static tg_status score_on_lines(void *context, const double *base, double *score) {
    tg_arena work = {0};
    tg_status status = judge_lines(context, &work, base, score);
    tg_arena_free(&work);
    return status;
}

static tg_status interpolate_from_best(grid_fit *fit, tg_status (*score)(void *, const double *, double *),
                                       double *base) {
    TG_TRY(tg_choose_base(fit->fitter, &fit->gridded->subset, fit->fitter->options->base_rule,
                          &(tg_judge){score, fit}, base));
    return interpolate(fit, base);
}

/* On a large grid the candidates are compared on a few lines, unless that leads out of the chart. */
static tg_status find_interpolant(grid_fit *fit) {
    tg_fitter *fitter = fit->fitter;
    size_t count = samples_on_lines(&fit->gridded->grid),
           *indices = tg_arena_take(&fitter->arena, count, sizeof *indices);
    double *base = tg_doubles(&fitter->arena, fitter->manifold->shape.size);
    if (fitter->arena.failed)
        return TG_OUT_OF_MEMORY(fitter->error);
    bool is_auto = fitter->options->base_rule == TG_BASE_AUTO;
    bool is_large = SAVING_OF_LINES * count < fit->gridded->subset.count;
    if (is_auto && is_large) {
        list_lines(fit->gridded, indices);
        fit->lines = (tg_subset){fit->gridded->subset.all, indices, count};
        tg_status status = interpolate_from_best(fit, score_on_lines, base);
        if (status == TG_OK ? fit->last.torn_row == TG_ABSENT : !tg_is_out_of_reach(status))
            return status;
    }
    tg_status status = interpolate_from_best(fit, score_on_grid, base);
    if (!is_auto || (status == TG_OK ? fit->last.torn_row == TG_ABSENT : !tg_is_out_of_reach(status)))
        return status;
    tg_error failure = *fitter->error;
    bool is_found;
    TG_TRY(tg_rescue_base(fitter, &fit->gridded->subset,
                          &(tg_judge){is_large ? score_on_lines : score_on_grid, fit}, base, &is_found));
    *fitter->error = failure;
    return is_found || status == TG_OK ? interpolate(fit, base) : status;
}

/* With several inputs the error may hide in a corner, where validation points seldom fall; the more so where
   the coefficients fall slowly, and their guarded estimate is far above the likely one. */
static double suggested_error(const tg_decay *decay, size_t inputs) {
    return inputs == 1 ? decay->likely
                       : tg_clamp(decay->guarded / TG_AGREEMENT_DIVISOR, TG_LEAST_AGREEMENT * decay->likely,
                                  TG_MOST_AGREEMENT * decay->likely);
}

/* A recognised grid may reach beyond it. */
static bool is_on_domain(const tg_gridded *gridded, const tg_box *domain) {
    return tg_gap(gridded->box.low, domain->low, domain->inputs) == 0 &&
           tg_gap(gridded->box.high, domain->high, domain->inputs) == 0;
}

static tg_accuracy assess(const grid_fit *fit) {
    const attempt *now = &fit->last;
    const tg_grid *grid = &fit->gridded->grid;
    tg_accuracy accuracy =
        tg_sample_accuracy(fit->fitter, &now->tangents, now->noise, tg_lebesgue(grid->nodes, grid->inputs));
    if (now->torn_row != TG_ABSENT) {
        const double *x = tg_point_of(fit->fitter, &now->tangents.subset, now->torn_row);
        tg_warn(&fit->fitter->fitted->warnings,
                "The image leaves the chart near %s, so one patch cannot hold it. " REMEDY,
                tg_point_label(x, grid->inputs).text);
        fit->fitter->fitted->converged = false;
        accuracy.is_torn = true;
        return accuracy;
    }
    accuracy.grid_kind = is_on_domain(fit->gridded, &fit->fitter->options->domain) ? grid->kind : 0;
    accuracy.variation = now->decay.variation;
    accuracy.decay = now->decay.decays ? suggested_error(&now->decay, grid->inputs) : NAN;
    accuracy.evidence = now->decay.stands_alone ? TG_ESTIMATED : TG_NO_EVIDENCE;
    accuracy.parts.interpolation = now->decay.stands_alone ? now->decay.guarded : 0;
    return accuracy;
}

static tg_status fit_leaf(grid_fit *fit, tg_branch *leaf) {
    tg_fitter *fitter = fit->fitter;
    const tg_fit_options *options = fitter->options;
    const tg_box *box = &fit->gridded->box;
    TG_TRY(find_interpolant(fit));
    fitter->progress = INTERPOLATED;

    attempt *now = &fit->last;
    tg_tensor coefficients = now->coefficients;
    for (size_t i = 0; i < box->inputs; i++) {
        double low = tg_to_unit(box, i, options->domain.low[i]),
               high = tg_to_unit(box, i, options->domain.high[i]);
        if (low != -1 || high != 1)
            coefficients =
                tg_along_axis(&now->arena, &coefficients, i,
                              tg_restriction_matrix(&now->arena, coefficients.dims[i], low, high), false);
    }
    if (!coefficients.x)
        return TG_OUT_OF_MEMORY(fitter->error);
    tg_accuracy accuracy = assess(fit);
    tg_poly dense = tg_dense_poly(&coefficients);
    double negligible = fmax(now->decay.decays ? NEGLIGIBLE_SHARE * now->decay.likely : 0,
                             NEGLIGIBLE_ROUNDING * accuracy.parts.rounding);
    return tg_make_patch(fitter, &now->tangents, &options->domain, &dense, &accuracy, negligible, leaf);
}

tg_status tg_interpolate_grid(tg_fitter *fitter, const tg_gridded *gridded) {
    grid_fit fit = {.fitter = fitter, .gridded = gridded};
    tg_fitted *fitted = fitter->fitted;
    tg_branch leaf = {0};
    tg_status status = fit_leaf(&fit, &leaf);
    tg_arena_free(&fit.last.arena);
    if (status == TG_OK)
        status = tg_fitter_finish(fitter, &leaf, gridded->subset.all);
    tg_branch_clear(&leaf);
    if (tg_is_out_of_reach(status))
        tg_error_append(fitter->error, ". The image leaves the chart, so one patch cannot hold it. " REMEDY);
    TG_TRY(status);
    if (is_on_domain(gridded, &fitted->surrogate.domain))
        fitted->grid = gridded->grid;
    return TG_OK;
}

tg_status tg_fit_grid(const tg_fit_options *options, tg_samples *samples, tg_monitor monitor,
                      tg_fitted *fitted, tg_error *error) {
    tg_fitter fitter;
    tg_status status = tg_fitter_begin(&fitter, options, monitor, fitted, error);
    fitter.goal = ADMITTED;
    if (status == TG_OK)
        status = tg_fitter_admit(&fitter, samples);
    if (status == TG_OK)
        status = tg_interpolate_grid(&fitter, &(tg_gridded){.grid = options->grid,
                                                            .box = options->domain,
                                                            .subset = {samples, NULL, samples->count}});
    tg_arena_free(&fitter.arena);
    return status;
}
