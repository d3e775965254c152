/* The fit of scattered data: a grid is interpolated, and anything else goes to splines, windows or the
 * learner. */
#include "core/fit/admit.h"
#include "core/fit/data/learned.h"
#include "core/fit/data/windowed.h"
#include "core/fit/finish.h"
#include "core/fit/grid.h"
#include "core/fit/learn/learner.h"
#include "core/fit/track/track.h"
#include "core/fit/unexplained.h"

/* Splines in one input and windows in two are local, which suits dense or rough data. Beyond, the learner
 * does. */
enum { MOST_LOCAL_INPUTS = 2 };

/* There the learner competes for few sites, or for up to a lesson's if windows find the data smooth: their
   errors are below this share of its spread. */
enum { FEW_SITES_PER_INPUT = 100 };
static const double SMOOTH_SHARE = 0.05, RESOLVED_SHARE = 1e-13;

/* Its errors may be this multiple of theirs, in one input and in two. It is one smooth patch; but on a line,
   a few rows cannot tell which of two poor fits rings less. */
static const double LEARNERS_ALLOWANCE[MOST_LOCAL_INPUTS] = {0.5, 1.1};

/* A few rows along one input may be meant as keys, if the fit passes this share of their spread from one. */
static const double SHARE_FOR_KEYS = 0.3;

/* A miss by this share of the manifold's diameter, 45° of a rotation, is no ordinary noise. A round number.
 */
static const double GROSS_SHARE = 0.25;

static tg_status summarize(tg_data_fit *fit) {
    tg_cross_validation *summary = &fit->fitter->fitted->cross_validation;
    size_t count = fit->sites.samples->count;
    double *distances = tg_doubles(&fit->fitter->arena, count), residual_sum = 0, freedom = 0;
    if (!distances)
        return TG_OUT_OF_MEMORY(fit->fitter->error);
    for (size_t row = 0; row < count; row++) {
        distances[row] = fit->errors[row].distance;
        residual_sum += pow(distances[row] * fit->errors[row].freedom, 2);
        freedom += fit->errors[row].freedom;
    }
    *summary = (tg_cross_validation){.rows = count,
                                     .rms = tg_norm(distances, count) / sqrt((double)count),
                                     .noise = sqrt(residual_sum / freedom)};
    for (; summary->worst_count < tg_min(TG_WORST_ROWS, count); summary->worst_count++) {
        size_t row = summary->worst_rows[summary->worst_count] = tg_index_of_max(distances, count);
        summary->worst_errors[summary->worst_count] = distances[row];
        distances[row] = -1;
    }
    for (size_t i = 0; i < summary->worst_count; i++)
        distances[summary->worst_rows[i]] = summary->worst_errors[i];
    summary->max = summary->worst_errors[0];
    summary->percentile_99 = tg_select(distances, count, count - 1 - count / 100);
    return TG_OK;
}

static void check_tolerance(tg_fitted *fitted, double tolerance) {
    const tg_cross_validation *summary = &fitted->cross_validation;
    if (tolerance == 0 || summary->percentile_99 <= tolerance)
        return;
    fitted->converged = false;
    tg_warn(&fitted->warnings,
            "The tolerance of %.3g is not met: 99%% of the cross-validated errors are within %.3g. %s The "
            "noise level is about %.3g.",
            tolerance, summary->percentile_99,
            tolerance < 3 * summary->noise ? "It is below the noise in the data."
                                           : "Some rows are outliers, or too far apart.",
            summary->noise);
}

static double typical_error(const tg_data_fit *fit, size_t *over_tolerance) {
    size_t count = fit->sites.samples->count;
    double sum = 0;
    for (size_t row = 0; row < count; row++) {
        sum = hypot(sum, fit->errors[row].distance);
        *over_tolerance += !(fit->errors[row].distance <= fit->fitter->options->tolerance);
    }
    return sum / sqrt((double)count);
}

static double spread_of(const tg_data_fit *fit) {
    return tg_spread_of(fit->fitter, &(tg_subset){fit->sites.samples, NULL, fit->sites.samples->count});
}

static bool is_worth_learning(const tg_data_fit *fit, double *typical) {
    size_t count = fit->sites.count, inputs = fit->sites.inputs, over = 0;
    if (count < TG_FEWEST_FOR_A_BOUND || count > (inputs == 1 ? FEW_SITES_PER_INPUT : TG_MOST_RUNS_AT_ONCE))
        return false;
    *typical = typical_error(fit, &over);
    double share = *typical / spread_of(fit);
    return over > 0 && share > RESOLVED_SHARE &&
           (count <= FEW_SITES_PER_INPUT * inputs || share < SMOOTH_SHARE);
}

/* Replaces the local fit if the learner predicts the rows as well. */
static tg_status let_learner_compete(tg_data_fit *fit, const tg_site_list *all, double to_beat,
                                     tg_branch *root) {
    tg_fitter *fitter = fit->fitter;
    tg_fitted *fitted = fitter->fitted, *before = tg_arena_take(&fitter->arena, 1, sizeof *before);
    tg_data_fit rival = *fit;
    rival.errors = tg_arena_take(&fitter->arena, fit->sites.samples->count, sizeof *rival.errors);
    rival.held_out = tg_new_held_out_slots(fitter, fit->sites.samples->count);
    if (fitter->arena.failed)
        return TG_OUT_OF_MEMORY(fitter->error);
    *before = *fitted;
    fitted->warnings.count = 0;
    fitted->converged = true;
    tg_branch tree = {0};
    tg_status status = tg_learn_data(&rival, all, 1, &fitted->surrogate.domain, &tree);
    if (status == TG_OK && fitted->converged &&
        typical_error(&rival, &(size_t){0}) <= LEARNERS_ALLOWANCE[fit->sites.inputs - 1] * to_beat) {
        tg_branch_clear(root);
        *root = tree;
        fit->errors = rival.errors;
        fit->held_out = rival.held_out;
        return TG_OK;
    }
    tg_branch_clear(&tree);
    *fitted = *before;
    return tg_is_out_of_reach(status) ? TG_OK : status;
}

static tg_status cover_domain(tg_data_fit *fit, tg_branch *root) {
    const tg_fit_options *options = fit->fitter->options;
    size_t count = fit->sites.count, budget = options->max_patches   ? options->max_patches
                                              : options->grid.inputs ? 1
                                                                     : 2 * count + 2;
    bool is_track = options->domain.inputs == 1 && !options->grid.inputs, needs_pieces = false;
    bool needs_learner = options->interpolates ? !is_track
                                               : options->domain.inputs > MOST_LOCAL_INPUTS ||
                                                     tg_periodic_inputs(&options->domain);
    double typical = 0;
    if (options->grid.inputs || !needs_learner) {
        TG_TRY(is_track ? tg_fit_track(fit, budget, root, &needs_pieces)
                        : tg_cover_with_windows(fit, budget, root));
        if (options->grid.inputs || options->interpolates || needs_pieces ||
            !is_worth_learning(fit, &typical))
            return TG_OK;
    }
    tg_site_list all = tg_all_sites(&fit->fitter->arena, &fit->sites);
    if (!all.sites)
        return TG_OUT_OF_MEMORY(fit->fitter->error);
    return needs_learner ? tg_learn_data(fit, &all, budget, &fit->fitter->fitted->surrogate.domain, root)
                         : let_learner_compete(fit, &all, typical, root);
}

static void warn_of_misfit(tg_data_fit *fit) {
    tg_fitter *fitter = fit->fitter;
    const tg_cross_validation *summary = &fitter->fitted->cross_validation;
    double spread = spread_of(fit), farthest = 0;
    if (fit->sites.count >= TG_FEWEST_FOR_A_BOUND)
        tg_warn_if_unexplained(fitter, summary->rms, spread);
    if (fit->sites.inputs > 1 || summary->rows > FEW_SITES_PER_INPUT || summary->rows > fit->sites.count)
        return;
    for (size_t row = 0; row < summary->rows; row++)
        farthest = fmax(farthest, fit->errors[row].distance * fit->errors[row].freedom);
    if (farthest > fmax(SHARE_FOR_KEYS * spread, fitter->options->tolerance) && spread > 0)
        tg_warn(
            &fitter->fitted->warnings,
            "The fit takes the samples for noisy, and passes up to %.2g from them. If they are exact, as key "
            "frames are, set `interpolate` to pass through each.",
            farthest);
}

/* In several inputs rows have no order, so a turn between distant neighbours may be taken the wrong way
 * round. */
static void warn_of_gross_miss(tg_data_fit *fit) {
    tg_fitter *fitter = fit->fitter;
    const tg_cross_validation *summary = &fitter->fitted->cross_validation;
    size_t inputs = fit->sites.inputs;
    double gross = GROSS_SHARE * fitter->manifold->diameter;
    if (inputs > 1 && fit->sites.count >= TG_FEWEST_FOR_A_BOUND && gross > 0 && summary->max > gross)
        tg_warn(&fitter->fitted->warnings,
                "The sample at %s is %.2g from what the others predict. Either it is an outlier, or the "
                "values turn too far between samples there; answers near it may be as far off.",
                tg_point_label(fit->sites.samples->points + summary->worst_rows[0] * inputs, inputs).text,
                summary->max);
}

static tg_status regress_all(tg_data_fit *fit, const tg_samples *samples, tg_branch *root) {
    tg_fitter *fitter = fit->fitter;
    const tg_fit_options *options = fitter->options;
    TG_TRY(tg_find_sites(&fitter->arena, samples, &options->domain, &fit->sites, fitter->error));
    if (options->grid.inputs && tg_grid_size(&options->grid) > fit->sites.count)
        return TG_FAIL_AT(fitter->error, TG_INVALID, "nodes",
                          "these nodes need %zu distinct points, and there are %zu",
                          tg_grid_size(&options->grid), fit->sites.count);
    if (options->grid.inputs && tg_grid_size(&options->grid) > TG_MOST_REGRESSION_TERMS)
        return TG_FAIL_AT(fitter->error, TG_TOO_LARGE, "nodes",
                          "these nodes make %zu terms; the limit for least squares is %d",
                          tg_grid_size(&options->grid), TG_MOST_REGRESSION_TERMS);
    fit->errors = tg_arena_take(&fitter->arena, samples->count, sizeof *fit->errors);
    fit->held_out = tg_new_held_out_slots(fitter, samples->count);
    if (fitter->arena.failed)
        return TG_OUT_OF_MEMORY(fitter->error);
    TG_TRY(cover_domain(fit, root));
    TG_TRY(summarize(fit));
    TG_TRY(tg_keep_held_out(fitter, &fit->held_out));
    if (!options->interpolates)
        warn_of_misfit(fit);
    warn_of_gross_miss(fit);
    check_tolerance(fitter->fitted, options->tolerance);
    return tg_fitter_finish(fitter, root, samples);
}

tg_status tg_fit_data(const tg_fit_options *options, tg_samples *samples, tg_monitor monitor,
                      tg_fitted *fitted, tg_error *error) {
    tg_fitter fitter;
    _Atomic size_t covered = 0;
    tg_data_fit fit = {.fitter = &fitter, .covered = &covered};
    tg_branch root = {0};
    tg_gridded gridded;
    bool is_grid = false;
    tg_status status = tg_fitter_begin(&fitter, options, monitor, fitted, error);
    if (status == TG_OK)
        status = tg_fitter_admit(&fitter, samples);
    if (status == TG_OK && !(options->interpolates && options->domain.inputs == 1))
        status = tg_recognize_grid(&fitter, samples, &gridded, &is_grid);
    if (status == TG_OK)
        status = is_grid ? tg_interpolate_grid(&fitter, &gridded) : regress_all(&fit, samples, &root);
    tg_branch_clear(&root);
    tg_graded_free(&fit.graded);
    tg_arena_free(&fitter.arena);
    return status;
}
