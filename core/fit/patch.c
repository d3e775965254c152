#include "core/fit/patch.h"

#include "core/bound/extent.h"
#include "core/bound/pull.h"
#include "core/linalg/factor.h"

/* The most coefficients to which a sparse polynomial is expanded, when a decomposition is asked for. */
static const size_t LARGEST_EXPANSION = 20000000;

/* A spline with no more outputs than a pose has is not worth a decomposition. */
enum { NARROW_SPLINE = 6 };

/* Moves that are no larger than rounding are covered by its margin, and not worth a measurement. */
static double pull_stretch(const tg_tangents *tangents, double distance) {
    return distance > tangents->noise
               ? tg_pull_stretch(&tangents->chart, tangents->rows, tangents->basis, distance)
               : 1;
}

/* Rounding errors have no pattern, so they meet about the square root of the Lebesgue constant. A
   simulation's own error may well have the worst one. */
tg_accuracy tg_sample_accuracy(tg_fitter *fitter, const tg_tangents *tangents, double noise,
                               double lebesgue) {
    double input = fitter->options->sample_error + fitter->repairs.worst.distance;
    return (tg_accuracy){
        .parts = {.rounding = noise * (4 + 1.2 * sqrt(lebesgue)),
                  .input = input > 0 ? input * lebesgue * pull_stretch(tangents, input) : 0},
        .spread = 1,
        .lebesgue = lebesgue,
        .decay = NAN,
    };
}

void tg_withhold_bound(tg_accuracy *accuracy) {
    accuracy->evidence = TG_NO_EVIDENCE;
    accuracy->parts.interpolation = 0;
    accuracy->spread = 1;
}

/* Samples can validate a cross-validated bound only if the tangents are this many times its typical error.
 * Judgement. */
static const double RESOLVING_RATIO = 10;

/* Noise that a fresh sample confirms is no sign of an unresolved function. */
void tg_expect_validation(tg_accuracy *accuracy, double typical, double radius) {
    accuracy->variation = fmax(radius, RESOLVING_RATIO * accuracy->parts.interpolation);
    accuracy->decay = RESOLVING_RATIO * typical < radius ? accuracy->parts.interpolation : NAN;
}

/* A sparse term costs about as much as this many dense coefficients beside its own, being found by index. */
static size_t sparse_cost(const tg_poly *poly) {
    return poly->ranks[0] * (poly->width + 12);
}

/* With one input every method comes to the singular value decomposition. A spline lies in the hull of its
   coefficients, so the longest of those that are dropped bounds the loss. */
static tg_status compress_spline(tg_arena *work, const tg_compression *settings, tg_poly *spline,
                                 double *truncation, tg_error *error) {
    tg_matrix rows = tg_output_rows(spline);
    if (settings->method == TG_UNCOMPRESSED ||
        (settings->method == TG_FASTEST && rows.columns <= NARROW_SPLINE))
        return TG_OK;
    tg_svd svd;
    TG_TRY(tg_factor_svd_in(work, rows, &svd, error));
    tg_scale_columns(svd.u, svd.s);
    size_t most = svd.count, rank = svd.count;
    for (size_t i = 0; i < 2; i++)
        most = settings->ranks[i] ? tg_min(most, settings->ranks[i]) : most;
    double *losses = tg_doubles(work, rows.rows), *kept = tg_doubles(work, rows.rows * most), lost = 0;
    if (work->failed)
        return TG_OUT_OF_MEMORY(error);
    for (; rank > 1; rank--) {
        for (size_t i = 0; i < rows.rows; i++)
            losses[i] = hypot(losses[i], TG_AT(svd.u, i, rank - 1));
        double loss = losses[tg_index_of_max(losses, rows.rows)];
        if (rank <= most && loss > settings->tolerance)
            break;
        lost = loss;
    }
    if (rank == rows.columns ||
        (settings->method == TG_FASTEST && rank * (rows.rows + rows.columns) >= tg_entries(rows)))
        return TG_OK;
    for (size_t i = 0; i < rows.rows; i++)
        tg_copy(kept + i * rank, &TG_AT(svd.u, i, 0), rank);
    spline->data = kept;
    spline->basis = svd.vt.x;
    spline->width = rank;
    *truncation = lost + DBL_EPSILON * (double)rows.columns * tg_largest_row(rows.x, rows.rows, rows.columns);
    return TG_OK;
}

static tg_status compress(tg_fitter *fitter, tg_arena *work, const tg_poly *given, double negligible,
                          tg_poly *poly, double *truncation) {
    tg_compression settings = fitter->options->compression;
    bool asked = !isnan(settings.tolerance);
    if (!asked)
        settings.tolerance = settings.ranks[0] > 0 ? 0 : negligible;
    *poly = *given;
    if (given->form == TG_SPLINE)
        return compress_spline(work, &settings, poly, truncation, fitter->error);
    bool sparse = given->form == TG_SPARSE, open = settings.method == TG_FASTEST;
    size_t dense_size = tg_times(tg_product(given->nodes, given->inputs), given->width);
    if (sparse &&
        dense_size > (open ? tg_min(30 * sparse_cost(given), LARGEST_EXPANSION) : LARGEST_EXPANSION)) {
        if (!open && settings.method != TG_UNCOMPRESSED)
            tg_warn(&fitter->fitted->warnings,
                    "The polynomial is left sparse: its full tensor is too large to compress.");
        return TG_OK;
    }
    tg_tensor coefficients =
        sparse ? tg_poly_expand(work, given) : tg_poly_tensor(given, (double *)given->data);
    if (!coefficients.x)
        return TG_OUT_OF_MEMORY(fitter->error);
    TG_TRY(tg_compress(work, &coefficients, &settings, poly, truncation, tg_watch_of(fitter), fitter->error));
    if (sparse && (open || settings.method == TG_UNCOMPRESSED) && sparse_cost(given) < tg_poly_cost(poly)) {
        *poly = *given;
        *truncation = 0;
    }
    if (asked && *truncation > settings.tolerance && settings.tolerance > 0)
        tg_warn(&fitter->fitted->warnings,
                "Compression misses its tolerance of %.3g: its ranks, or rounding, allow no better.",
                settings.tolerance);
    return TG_OK;
}

/* A basis that does not shorten the rows, or that the options rule out, is multiplied in. */
static tg_status absorb_basis(tg_fitter *fitter, tg_arena *work, tg_poly *poly, tg_matrix *basis) {
    if (!basis->x || poly->basis || !tg_has_rows(poly))
        return TG_OK;
    size_t rows = tg_poly_data_size(poly) / poly->width;
    if (fitter->options->compression.method != TG_UNCOMPRESSED &&
        rows * basis->columns > poly->width * (rows + basis->columns))
        return TG_OK;
    double *data = tg_doubles(work, tg_times(rows, basis->columns));
    if (!data)
        return TG_OUT_OF_MEMORY(fitter->error);
    tg_multiply(data, poly->data, basis->x, rows, poly->width, basis->columns);
    poly->data = data;
    poly->width = poly->outputs = basis->columns;
    basis->x = NULL;
    return TG_OK;
}

static tg_status build(tg_fitter *fitter, tg_arena *work, const tg_tangents *tangents, const tg_poly *given,
                       double negligible, tg_branch *leaf) {
    tg_patch *patch = &leaf->patch;
    tg_matrix basis = tangents->basis;
    tg_poly poly;
    double truncation = 0;
    TG_TRY(compress(fitter, work, given, negligible, &poly, &truncation));
    patch->accuracy.parts.truncation += truncation;
    TG_TRY(tg_proceed(fitter));
    TG_TRY(absorb_basis(fitter, work, &poly, &basis));
    patch->frame = tg_clone(&leaf->arena, tangents->chart.frame, tg_frame_size(fitter->manifold));
    TG_TRY(tg_poly_keep(&leaf->arena, &poly, basis, &patch->poly, fitter->error));
    return tg_measure_extent(&tangents->chart, &patch->poly, &patch->accuracy, tg_watch_of(fitter),
                             fitter->error);
}

tg_status tg_make_patch(tg_fitter *fitter, const tg_tangents *tangents, const tg_box *box,
                        const tg_poly *poly, const tg_accuracy *accuracy, double negligible,
                        tg_branch *leaf) {
    tg_branch_clear(leaf);
    leaf->patch = (tg_patch){.box = *box, .accuracy = *accuracy};
    tg_arena work = {0};
    tg_status status = build(fitter, &work, tangents, poly, negligible, leaf);
    tg_arena_free(&work);
    return status;
}

tg_status tg_keep_spread(const tg_poly *spread, bool is_log, tg_branch *leaf, tg_error *error) {
    tg_poly *kept = tg_arena_take(&leaf->arena, 1, sizeof *kept);
    leaf->patch.spread = kept;
    leaf->patch.spread_is_log = is_log;
    return kept ? tg_poly_keep(&leaf->arena, spread, (tg_matrix){0}, kept, error) : TG_OUT_OF_MEMORY(error);
}
