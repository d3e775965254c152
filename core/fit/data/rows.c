#include "core/fit/data/rows.h"

/* Of a fit's progress, what covering its sites may reach. */
static const double COVERING_PROGRESS = 0.95;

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
    }
    return TG_OK;
}

tg_status tg_median_cut(const tg_data_fit *fit, const tg_site_list *list, size_t input, double *at) {
    const tg_box *domain = fit->sites.domain;
    size_t count = list->count;
    double *x = tg_allocate(count, sizeof *x);
    if (!x)
        return TG_OUT_OF_MEMORY(fit->fitter->error);
    for (size_t j = 0; j < count; j++)
        x[j] = tg_site_point(&fit->sites, list->sites[j])[input];
    if (domain->inputs > 1)
        tg_sort(x, count);
    *at = NAN;
    for (size_t step = 0; step < count / 2 && isnan(*at); step++) {
        size_t j = step % 2 ? count / 2 + (step + 1) / 2 : count / 2 - step / 2;
        double middle = tg_moved(domain, input, x[j - 1], tg_span(domain, input, x[j - 1], x[j]) / 2);
        *at = x[j - 1] < middle && middle < x[j] ? middle : NAN;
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

void tg_warn_of_tear(tg_fitter *fitter) {
    fitter->fitted->converged = false;
    tg_warn(&fitter->fitted->warnings,
            "The image leaves the chart of a patch that cannot be split. Leave out "
            "`nodes` and `max_patches`, or supply denser data.");
}
