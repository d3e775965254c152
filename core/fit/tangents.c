#include "core/fit/tangents.h"

#include "core/fit/parallel.h"

/* The user gave no base point, so where a key serves as one, the failure names that key. */
static bool blames_two_keys(tg_fitter *fitter, const tg_chart_at *chart, const tg_subset *subset,
                            size_t row) {
    size_t inputs = fitter->options->domain.inputs;
    if (!fitter->options->interpolates || fitter->options->base_rule == TG_BASE_GIVEN)
        return false;
    for (size_t other = 0; other < subset->count; other++) {
        if (tg_gap(tg_value_of(fitter, subset, other), chart->frame, fitter->manifold->shape.size) > 0)
            continue;
        (void)TG_FAIL_AT(fitter->error, TG_CUT_LOCUS, "values",
                         "rows %zu and %zu, at %s and %s, are " TG_NO_SHORTEST_WAY ". Add a key between them",
                         tg_sample_index(subset, other), tg_sample_index(subset, row),
                         tg_point_label(tg_point_of(fitter, subset, other), inputs).text,
                         tg_point_label(tg_point_of(fitter, subset, row), inputs).text);
        return true;
    }
    return false;
}

tg_status tg_pull_sample(tg_fitter *fitter, const tg_chart_at *chart, const tg_subset *subset, size_t row,
                         double *tangent) {
    tg_status status =
        tg_pull(chart, tg_value_of(fitter, subset, row), tangent, fitter->scratch, fitter->error);
    if (status == TG_OK)
        return tg_proceed(fitter);
    if (status == TG_CUT_LOCUS && blames_two_keys(fitter, chart, subset, row))
        return status;
    size_t index = tg_sample_index(subset, row);
    tg_error_append(fitter->error, " (sample %zu, at %s)", index,
                    tg_point_label(tg_point_of(fitter, subset, row), fitter->options->domain.inputs).text);
    return tg_within(status, fitter->error, "values[%zu]", index);
}

/* What pulling and pushing lose, measured where the chart is weakest. */
static double round_trip(const tg_fitter *fitter, const tg_chart_at *chart, const double *tangent) {
    const tg_manifold *manifold = fitter->manifold;
    tg_scratch scratch = fitter->scratch;
    double *value = tg_take(&scratch, manifold->shape.size),
           *again = tg_take(&scratch, manifold->tangent_size);
    tg_error ignored;
    tg_push(chart, tangent, value, scratch);
    return tg_pull(chart, value, again, scratch, &ignored) == TG_OK
               ? tg_gap(tangent, again, manifold->tangent_size)
               : 0;
}

static tg_status pull_row(tg_fitter *fitter, void *argument, size_t row) {
    const tg_tangents *tangents = argument;
    return tg_pull_sample(fitter, &tangents->chart, &tangents->subset, row, &TG_AT(tangents->rows, row, 0));
}

tg_status tg_pull_samples(tg_fitter *fitter, tg_arena *arena, const tg_subset *subset, const double *base,
                          tg_tangents *tangents) {
    const tg_manifold *manifold = fitter->manifold;
    size_t size = manifold->tangent_size;
    double *frame = tg_doubles(arena, tg_frame_size(manifold));
    tg_matrix rows = tg_view(tg_doubles(arena, tg_times(subset->count, size)), subset->count, size);
    if (arena->failed)
        return TG_OUT_OF_MEMORY(fitter->error);
    TG_TRY(tg_prepare(manifold, base, frame, fitter->scratch, fitter->error));
    *tangents =
        (tg_tangents){.chart = {manifold, fitter->options->chart, frame}, .subset = *subset, .rows = rows};
    TG_TRY(tg_rows_in_parallel(fitter, subset->count, pull_row, tangents));
    for (size_t row = 0; row < subset->count; row++) {
        double norm = tg_norm(&TG_AT(rows, row, 0), size);
        tangents->farthest = norm > tangents->radius ? row : tangents->farthest;
        tangents->radius = fmax(tangents->radius, norm);
    }
    if (tangents->radius > 1e150)
        return TG_FAIL_AT(fitter->error, TG_NOT_FINITE, "values",
                          "the values lie %.3g apart; rescale them to below 1e150", tangents->radius);
    double lost = round_trip(fitter, &tangents->chart, &TG_AT(rows, tangents->farthest, 0));
    tangents->noise = fmax(lost, fitter->repairs.worst.resolution) + DBL_EPSILON * tangents->radius;

    tg_reduction reduction;
    TG_TRY(tg_reduce(arena, rows, tangents->noise, &reduction, tg_watch_of(fitter), fitter->error));
    tangents->rows = reduction.rows;
    tangents->basis = reduction.basis;
    tangents->noise += reduction.residual;
    return TG_OK;
}

void tg_unreduce(const tg_tangents *tangents, const double *reduced, double *tangent) {
    if (tangents->basis.x)
        tg_multiply(tangent, reduced, tangents->basis.x, 1, tangents->basis.rows, tangents->basis.columns);
    else
        tg_copy(tangent, reduced, tangents->rows.columns);
}

double tg_farthest_lipschitz(const tg_fitter *fitter, const tg_tangents *tangents, double radius) {
    tg_scratch scratch = fitter->scratch;
    double *farthest = tg_take(&scratch, fitter->manifold->tangent_size);
    tg_unreduce(tangents, &TG_AT(tangents->rows, tangents->farthest, 0), farthest);
    return tg_chart_stretch(&tangents->chart, farthest, tangents->radius, radius, scratch).lipschitz;
}

/* Within a chart, halfway between two tangents is about halfway between their values. Across its edge, it is
   near the base point instead. */
bool tg_is_torn(tg_fitter *fitter, const tg_tangents *tangents, size_t a, size_t b) {
    const tg_manifold *manifold = fitter->manifold;
    tg_scratch scratch = fitter->scratch;
    size_t width = tangents->rows.columns;
    const double *from = tg_value_of(fitter, &tangents->subset, a);
    double *reduced = tg_take(&scratch, width), *tangent = tg_take(&scratch, manifold->tangent_size);
    double *halfway = tg_take(&scratch, manifold->shape.size), direct, detour;
    tg_combine(reduced, 0.5, &TG_AT(tangents->rows, a, 0), 0.5, &TG_AT(tangents->rows, b, 0), width);
    tg_unreduce(tangents, reduced, tangent);
    tg_push(&tangents->chart, tangent, halfway, scratch);
    tg_error ignored;
    if (tg_distance(manifold, from, tg_value_of(fitter, &tangents->subset, b), &direct, scratch, &ignored) !=
            TG_OK ||
        tg_distance(manifold, from, halfway, &detour, scratch, &ignored) != TG_OK)
        return false;
    double gap = tg_gap(&TG_AT(tangents->rows, a, 0), &TG_AT(tangents->rows, b, 0), width);
    return gap > 1.05 * direct + 1e3 * tangents->noise && detour > 0.9 * direct;
}

void tg_note_step(tg_steps *steps, const tg_tangents *tangents, size_t a, size_t b, size_t input) {
    double gap = tg_gap(&TG_AT(tangents->rows, a, 0), &TG_AT(tangents->rows, b, 0), tangents->rows.columns);
    size_t slot = steps->count;
    if (slot < TG_COUNT(steps->pairs)) {
        steps->count++;
    } else {
        slot = 0;
        for (size_t i = 1; i < steps->count; i++)
            slot = steps->pairs[i].gap < steps->pairs[slot].gap ? i : slot;
        if (gap <= steps->pairs[slot].gap)
            return;
    }
    steps->pairs[slot].a = a;
    steps->pairs[slot].b = b;
    steps->pairs[slot].input = input;
    steps->pairs[slot].gap = gap;
}

size_t tg_find_tear(tg_fitter *fitter, const tg_tangents *tangents, const tg_steps *steps) {
    for (size_t i = 0; i < steps->count; i++)
        if (tg_is_torn(fitter, tangents, steps->pairs[i].a, steps->pairs[i].b))
            return i;
    return TG_ABSENT;
}
