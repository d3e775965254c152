#include "core/fit/data/rows.h"

/* Of a fit's progress, what covering its sites may reach. */
static const double COVERING_PROGRESS = 0.95;

/* Of the shorter side, so that a box shrinks however its sites cluster. */
static const double WIDEST_OVERLAP = 0.15;

/* Rows at one point that an interpolant passes through may differ by this many roundings. */
static const double ROUNDINGS_OF_A_KEY = 1000;

tg_site_list tg_all_sites(tg_arena *arena, const tg_sites *sites) {
    tg_site_list all = {sites->count, tg_arena_take(arena, sites->count, sizeof(uint32_t))};
    for (size_t i = 0; all.sites && i < all.count; i++)
        all.sites[i] = (uint32_t)i;
    return all;
}

tg_subset tg_rows_of_sites(tg_arena *arena, const tg_sites *sites, const tg_site_list *list) {
    size_t count = 0;
    for (size_t i = 0; i < list->count; i++)
        count += tg_rows_at(sites, list->sites[i]);
    size_t *rows = tg_arena_take(arena, count, sizeof *rows);
    for (size_t i = 0, at = 0; rows && i < list->count; at += tg_rows_at(sites, list->sites[i++]))
        memcpy(rows + at, sites->rows + sites->starts[list->sites[i]],
               tg_rows_at(sites, list->sites[i]) * sizeof *rows);
    return (tg_subset){sites->samples, rows, count};
}

tg_matrix tg_site_means(tg_arena *arena, const tg_sites *sites, const tg_site_list *list, tg_matrix rows) {
    tg_matrix means = tg_view(tg_doubles(arena, list->count * rows.columns), list->count, rows.columns);
    for (size_t i = 0, row = 0; means.x && i < list->count; i++) {
        size_t repeats = tg_rows_at(sites, list->sites[i]);
        double *mean = &TG_AT(means, i, 0);
        for (size_t end = row + repeats; row < end; row++)
            tg_combine(mean, 1, mean, 1 / (double)repeats, &TG_AT(rows, row, 0), rows.columns);
    }
    return means;
}

tg_status tg_record_errors(tg_data_fit *fit, const tg_chart_at *chart, size_t site, const double *predicted,
                           double freedom) {
    tg_fitter *fitter = fit->fitter;
    const tg_sites *sites = &fit->sites;
    tg_subset rows = {sites->samples, sites->rows + sites->starts[site], tg_rows_at(sites, site)};
    tg_scratch scratch = fitter->scratch;
    double *answer = tg_take(&scratch, fitter->manifold->shape.size);
    tg_push(chart, predicted, answer, scratch);
    for (size_t row = 0; row < rows.count; row++) {
        double distance = INFINITY; /* It stays so for a prediction too wild to measure. */
        if (tg_distance(fitter->manifold, answer, tg_value_of(fitter, &rows, row), &distance, scratch,
                        fitter->error) == TG_NO_MEMORY)
            return TG_NO_MEMORY;
        fit->errors[tg_sample_index(&rows, row)] = (tg_row_error){distance, freedom};
        tg_fill_slot(fitter, &fit->held_out, sites->samples, tg_sample_index(&rows, row), answer);
    }
    return TG_OK;
}

tg_status tg_median_cut(const tg_data_fit *fit, const tg_site_list *list, const tg_box *box, size_t input,
                        double shared, tg_cut *cut) {
    size_t count = list->count;
    double *x = tg_allocate(count, sizeof *x);
    if (!x)
        return TG_OUT_OF_MEMORY(fit->fitter->error);
    for (size_t j = 0; j < count; j++)
        x[j] = tg_on_arc(box, input, tg_site_point(&fit->sites, list->sites[j])[input]);
    tg_sort(x, count);
    cut->at = NAN;
    for (size_t step = 0; step < count / 2 && isnan(cut->at); step++) {
        size_t j = step % 2 ? count / 2 + (step + 1) / 2 : count / 2 - step / 2;
        size_t more = tg_min((size_t)(shared * (double)count), tg_min(j - 1, count - 1 - j));
        double middle = tg_moved(box, input, x[j - 1], tg_span(box, input, x[j - 1], x[j]) / 2);
        if (x[j - 1] < middle && middle < x[j])
            *cut = tg_cut_at(
                box, input, middle,
                fmin(tg_span(box, input, x[j - 1 - more], middle), tg_span(box, input, middle, x[j + more])),
                WIDEST_OVERLAP);
    }
    free(x);
    return TG_OK;
}

tg_site_list tg_sites_near(const tg_sites *sites, const tg_site_list *from, const tg_box *box,
                           double overlap) {
    tg_site_list near = {0, tg_allocate(from->count, sizeof(uint32_t))};
    tg_box wide = *box;
    tg_widen_box(&wide, overlap);
    for (size_t i = 0; near.sites && i < from->count; i++)
        if (tg_is_inside(&wide, tg_site_point(sites, from->sites[i])))
            near.sites[near.count++] = from->sites[i];
    return near;
}

void tg_note_covered(tg_data_fit *fit, size_t sites) {
    *fit->covered += sites;
    size_t covered = *fit->covered;
    fit->fitter->progress = COVERING_PROGRESS * fmin((double)covered / (double)fit->sites.count, 1);
}

tg_status tg_check_repeats(const tg_fitter *fitter, const tg_tangents *tangents, double scatter, size_t first,
                           size_t last) {
    const tg_subset *rows = &tangents->subset;
    if (!fitter->options->interpolates || scatter <= ROUNDINGS_OF_A_KEY * tangents->noise)
        return TG_OK;
    return TG_FAIL_AT(
        fitter->error, TG_INVALID, "interpolate",
        "the samples at %s differ (rows %zu and %zu are among them), so no surrogate passes through all. "
        "Keep one, or leave `interpolate` out to average them",
        tg_point_label(tg_point_of(fitter, rows, first), fitter->options->domain.inputs).text,
        tg_sample_index(rows, first), tg_sample_index(rows, last));
}

void tg_warn_of_tear(tg_fitter *fitter) {
    fitter->fitted->converged = false;
    tg_warn(&fitter->fitted->warnings,
            "The image leaves the chart of a patch that cannot be split. Leave out "
            "`nodes` and `max_patches`, or supply denser data.");
}
