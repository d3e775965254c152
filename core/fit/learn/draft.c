#include "core/fit/learn/draft.h"

#include "core/bound/validate.h"
#include "core/fit/learn/margins.h"
#include "core/fit/learn/prune.h"
#include "core/fit/learn/spread.h"
#include "core/fit/patch.h"

enum { MOST_PROBES_KEPT = 1200 };

/* Of what may be dropped, the share for compression; pruning has the rest. */
static const double COMPRESSION_SHARE = 0.1;

static tg_status keep_polynomial(const tg_tangents *tangents, const tg_lesson *lesson, tg_draft *draft,
                                 tg_error *error) {
    tg_matrix coefficients = lesson->posterior.coefficients;
    tg_poly poly = lesson->posterior.terms.poly;
    poly.width = poly.outputs = coefficients.columns;
    poly.data = coefficients.x;
    TG_TRY(tg_poly_keep(&draft->arena, &poly, tangents->basis, &draft->patch.poly, error));
    double *data = (double *)draft->patch.poly.data;
    tg_scale(data, lesson->scale, tg_entries(coefficients));
    tg_combine(data, 1, data, 1, lesson->mean, poly.width);
    return TG_OK;
}

/* The largest miss, each against the doubt that it had. */
static double largest_surprise(const tg_posterior *posterior) {
    double largest = 0;
    for (size_t row = 0; row < posterior->misses.rows; row++)
        largest = fmax(largest, tg_norm(&TG_AT(posterior->misses, row, 0), posterior->misses.columns) /
                                    sqrt(posterior->doubts[row]));
    return largest;
}

/* The bound at a point is a multiple of the doubt there, and at least that of a typical point. */
static void assess(tg_fitter *fitter, const tg_tangents *tangents, const tg_lesson *lesson,
                   const tg_outlook *outlook, double margin, tg_draft *draft) {
    tg_accuracy *accuracy = &draft->patch.accuracy;
    size_t uniform = tg_min(outlook->uniform, draft->probed), probes = outlook->t.rows;
    tg_copy(draft->spreads, outlook->doubts, uniform);
    double typical = tg_select(draft->spreads, uniform, uniform / 2),
           peak = outlook->doubts[tg_index_of_max(outlook->doubts, probes)];
    for (size_t i = 0; i < draft->probed; i++) {
        size_t probe = i == 0 ? tg_index_of_max(outlook->doubts, probes) : i * probes / draft->probed;
        tg_copy(&TG_AT(draft->probes, i, 0), &TG_AT(outlook->t, probe, 0), outlook->t.columns);
        draft->spreads[i] = log(fmax(outlook->doubts[probe] / typical, 1));
    }
    draft->typical = lesson->scale * typical;
    draft->peak = lesson->scale * peak;
    double runs = (double)lesson->runs.t.rows, unresolved = pow(tg_degrees_of_freedom(lesson) / runs, 2);
    margin *= 1 + TG_FEW_RUNS_MARGIN * (double)lesson->box.inputs / runs;
    margin = fmax(unresolved * margin + (1 - unresolved) * TG_NOISE_MARGIN,
                  TG_MISS_MARGIN * largest_surprise(&lesson->posterior));
    /* Errors are measured against the runs, so whatever the fit amplifies is seen. */
    *accuracy = tg_sample_accuracy(fitter, tangents, lesson->rounding, 1);
    accuracy->evidence = TG_ESTIMATED;
    accuracy->parts.interpolation = margin * draft->typical;
    accuracy->spread = fmax(peak / typical, 1);
    accuracy->variation =
        lesson->scale * tg_largest_row(lesson->runs.y.x, lesson->runs.y.rows, lesson->runs.y.columns);
}

tg_status tg_make_draft(tg_fitter *fitter, const tg_tangents *tangents, const tg_lesson *lesson,
                        const tg_outlook *outlook, double margin, tg_draft *draft) {
    size_t probed = tg_min(outlook->t.rows, MOST_PROBES_KEPT), inputs = lesson->box.inputs,
           count = probed + lesson->runs.t.rows;
    *draft = (tg_draft){.patch.box = lesson->box,
                        .probed = probed,
                        .miss = tg_typical_miss(lesson),
                        .runs = lesson->runs.t.rows};
    draft->patch.frame = tg_clone(&draft->arena, tangents->chart.frame, tg_frame_size(fitter->manifold));
    draft->probes = tg_view(tg_doubles(&draft->arena, count * inputs), count, inputs);
    draft->spreads = tg_doubles(&draft->arena, probed);
    TG_TRY(keep_polynomial(tangents, lesson, draft, fitter->error));
    tg_set_block(draft->probes, probed, 0, lesson->runs.t);
    assess(fitter, tangents, lesson, outlook, margin, draft);
    draft->lipschitz = fmin(tg_farthest_lipschitz(fitter, tangents, 0), 1e300);
    return TG_OK;
}

static tg_chart_at chart_of(const tg_fitter *fitter, const tg_draft *draft) {
    return (tg_chart_at){fitter->manifold, fitter->options->chart, draft->patch.frame};
}

tg_status tg_test_draft(tg_fitter *fitter, const tg_draft *draft, const tg_subset *tests,
                        tg_measured *measured) {
    tg_chart_at chart = chart_of(fitter, draft);
    tg_arena work = {0};
    tg_scratch scratch = tg_scratch_new(&work, tg_measure_scratch(fitter->manifold, &draft->patch));
    tg_status status = work.failed ? TG_OUT_OF_MEMORY(fitter->error) : TG_OK;
    for (size_t i = 0; i < tests->count && status == TG_OK; i++)
        status = tg_measure_error(&chart, &draft->patch, tg_point_of(fitter, tests, i),
                                  tg_value_of(fitter, tests, i), measured, scratch, fitter->error);
    tg_arena_free(&work);
    return status;
}

static tg_status finish(tg_fitter *fitter, tg_arena *work, const tg_draft *draft, tg_accuracy accuracy,
                        double negligible, double *dropped, tg_branch *leaf) {
    const tg_poly *whole = &draft->patch.poly;
    tg_poly spread;
    bool has_spread = false;
    if (accuracy.evidence != TG_NO_EVIDENCE)
        TG_TRY(tg_fit_spread(fitter, work, &draft->patch.box,
                             tg_view(draft->probes.x, draft->probed, draft->probes.columns), draft->spreads,
                             &accuracy, &spread, &has_spread));
    tg_pruned pruned;
    TG_TRY(
        tg_prune(work, whole, draft->probes, (1 - COMPRESSION_SHARE) * negligible, &pruned, fitter->error));
    if (dropped)
        tg_copy(dropped, &TG_AT(pruned.dropped, draft->probed, 0),
                (draft->probes.rows - draft->probed) * whole->width);
    accuracy.parts.interpolation += accuracy.evidence == TG_NO_EVIDENCE ? 0 : pruned.largest;
    tg_tangents tangents = {.chart = chart_of(fitter, draft),
                            .basis = tg_view(whole->basis, whole->width, whole->outputs)};
    TG_TRY(tg_make_patch(fitter, &tangents, &draft->patch.box, &pruned.poly, &accuracy,
                         COMPRESSION_SHARE * negligible, leaf));
    return has_spread ? tg_keep_spread(&spread, true, leaf, fitter->error) : TG_OK;
}

tg_status tg_finish_draft(tg_fitter *fitter, const tg_draft *draft, const tg_accuracy *accuracy,
                          double negligible, double *dropped, tg_branch *leaf) {
    tg_arena work = {0};
    tg_status status = finish(fitter, &work, draft, *accuracy, fmax(negligible, accuracy->parts.rounding / 2),
                              dropped, leaf);
    tg_arena_free(&work);
    return status;
}
