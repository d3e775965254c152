#include "core/fit/data/windowed.h"

#include "core/fit/data/cells.h"
#include "core/fit/patch.h"

enum { PRICING_ROUNDS = 2 };

/* Sites `first` to `last`, on an interval that holds no gap; or a gap, between those two sites. */
typedef struct {
    double low, high;
    size_t first, last;
    bool is_gap;
} stretch;

static tg_status cover_sites(tg_data_fit *fit, const tg_box *box, size_t first, size_t count, size_t budget,
                             tg_branch *branch, tg_cover *cover) {
    tg_site_list all = {count, tg_allocate(count, sizeof(uint32_t))};
    if (!all.sites)
        return TG_OUT_OF_MEMORY(fit->fitter->error);
    for (size_t i = 0; i < count; i++)
        all.sites[i] = (uint32_t)(first + i);
    tg_status status =
        tg_cover_cell(fit, &(tg_cell){*box, all, all, count == fit->sites.count}, budget, branch, cover);
    free(all.sites);
    return status;
}

/* The geodesic between the values at the two ends, with no bound. */
static tg_status bridge(tg_data_fit *fit, const stretch *gap, const tg_box *box, tg_branch *leaf) {
    tg_fitter *fitter = fit->fitter;
    const tg_sites *sites = &fit->sites;
    size_t rows[2] = {sites->rows[sites->starts[gap->first]], sites->rows[sites->starts[gap->last]]};
    tg_subset ends = {sites->samples, rows, 2};
    tg_arena work = {0};
    tg_tangents tangents;
    tg_status status = tg_pull_samples(fitter, &work, &ends, tg_value_of(fitter, &ends, 0), &tangents);
    if (tg_is_out_of_reach(status)) {
        rows[1] = rows[0];
        status = tg_pull_samples(fitter, &work, &ends, tg_value_of(fitter, &ends, 0), &tangents);
    }
    if (status == TG_OK) {
        tg_matrix line = tangents.rows;
        tg_scale(&TG_AT(line, 1, 0), 0.5, line.columns);
        tg_copy(line.x, &TG_AT(line, 1, 0), line.columns);
        tg_poly poly = tg_dense_poly(&(tg_tensor){2, {2, line.columns}, line.x});
        status = tg_make_patch(fitter, &tangents, box, &poly,
                               &(tg_accuracy){.spread = 1, .lebesgue = 1, .decay = NAN}, 0, leaf);
    }
    tg_arena_free(&work);
    tg_warn(
        &fitter->fitted->warnings,
        "There is no data from %.15g to %.15g. Answers there join its ends by a geodesic, and have no bound.",
        gap->low, gap->high);
    return status;
}

/* `spare` is the budget of patches beyond one for each stretch. */
static tg_status cover_stretches(tg_data_fit *fit, const stretch *list, size_t count, size_t *spare,
                                 tg_branch *branch) {
    if (count > 1) {
        TG_TRY(tg_fork(branch, 0, list[count / 2].low, fit->fitter->error));
        TG_TRY(cover_stretches(fit, list, count / 2, spare, branch->below));
        return cover_stretches(fit, list + count / 2, count - count / 2, spare, branch->above);
    }
    tg_box box = {
        1, {list->low}, {list->high}, {fit->sites.domain->scales[0] == TG_LOG ? TG_LOG : TG_LINEAR}};
    if (list->is_gap)
        return bridge(fit, list, &box, branch);
    size_t sites = list->last - list->first + 1;
    size_t share = (size_t)((double)*spare * (double)sites / (double)(fit->sites.count - list->first));
    tg_cover cover = {0};
    TG_TRY(cover_sites(fit, &box, list->first, sites, 1 + share, branch, &cover));
    *spare -= cover.patches - 1;
    return TG_OK;
}

/* With one input. Writes the list unless it is NULL, and returns its length. */
static size_t list_stretches(const tg_sites *sites, const tg_box *domain, stretch *list) {
    size_t count = 0, last = sites->count - 1;
    stretch current = {.low = domain->low[0]}, found[2];
    for (size_t site = 0; site <= sites->count; site++) {
        double low = domain->low[0], high = domain->high[0];
        bool is_gap;
        if (site == 0 || site > last) { /* The domain may reach far beyond the data. */
            double x = *tg_site_point(sites, site ? last : 0),
                   step = tg_spacing(sites, site ? last : 0, site == 0);
            *(site ? &low : &high) = tg_moved(domain, 0, x, site ? step : -step);
            is_gap = step > 0 && tg_span(domain, 0, low, high) > TG_GAP_IN_STEPS * step;
        } else {
            is_gap = tg_gap_after(sites, site - 1, &low, &high);
        }
        size_t added = 0;
        if (site > 0 && (is_gap || site > last))
            found[added++] = (stretch){current.low, is_gap ? low : high, current.first, site - 1, false};
        if (is_gap) {
            found[added++] = (stretch){low, high, site ? site - 1 : 0, tg_min(site, last), true};
            current = (stretch){.low = high, .first = site};
        }
        if (list)
            memcpy(list + count, found, added * sizeof *found);
        count += added;
    }
    return count;
}

static tg_status grade_terms(tg_data_fit *fit) {
    const tg_grid *grid = &fit->fitter->options->grid;
    tg_graded_free(&fit->graded);
    return tg_graded_new(fit->sites.inputs, fit->prices, grid->inputs ? grid->nodes : NULL,
                         grid->inputs ? tg_grid_size(grid) : tg_most_terms(&fit->sites), &fit->graded,
                         fit->fitter->error);
}

/* An input that moves the values a third as much as the strongest costs twice as much for each degree. */
static void price_inputs(const tg_graded *graded, tg_matrix coefficients, double *prices) {
    size_t inputs = graded->set.inputs;
    double strength[TG_MAX_INPUTS] = {0};
    for (size_t term = 0; term < coefficients.rows; term++)
        for (size_t i = 0; i < inputs; i++)
            if (tg_rungs(&graded->set, term)[i].degree > 0)
                strength[i] =
                    hypot(strength[i], tg_norm(&TG_AT(coefficients, term, 0), coefficients.columns));
    double strongest = strength[tg_index_of_max(strength, inputs)];
    for (size_t i = 0; i < inputs && strongest > 0; i++)
        prices[i] = round(4 * fmin(1 + log(strongest / strength[i]) / log(3), 8)) / 4;
}

/* Fits the whole domain a few times, each with prices from the last, and keeps those that predict best. */
static tg_status choose_prices(tg_data_fit *fit) {
    size_t inputs = fit->sites.inputs, count = tg_min(fit->sites.count, 4 * fit->graded.set.count);
    tg_cell cell = {.box = fit->fitter->options->domain,
                    .own = {count, tg_arena_take(&fit->fitter->arena, count, sizeof(uint32_t))}};
    if (!cell.own.sites)
        return TG_OUT_OF_MEMORY(fit->fitter->error);
    for (size_t i = 0; i < count; i++)
        cell.own.sites[i] = (uint32_t)(i * fit->sites.count / count);
    cell.near = cell.own;
    double best[TG_MAX_INPUTS], least = INFINITY;
    tg_copy(best, fit->prices, inputs);
    for (int round = 0; round <= PRICING_ROUNDS; round++) {
        tg_window window;
        tg_status status = tg_try_window(fit, &cell, &(tg_effort){0, count, false}, &window);
        bool better = status == TG_OK && window.square_sum < 0.8 * least;
        if (better) {
            least = window.square_sum;
            tg_copy(best, fit->prices, inputs);
            price_inputs(&fit->graded, window.model.coefficients, fit->prices);
        }
        tg_arena_free(&window.arena);
        if (status != TG_OK && !tg_is_out_of_reach(status))
            return status;
        if (!better || tg_gap(best, fit->prices, inputs) == 0)
            break;
        TG_TRY(grade_terms(fit));
    }
    tg_copy(fit->prices, best, inputs);
    return grade_terms(fit);
}

tg_status tg_cover_with_windows(tg_data_fit *fit, size_t budget, tg_branch *root, bool *has_gaps) {
    const tg_fit_options *options = fit->fitter->options;
    for (size_t i = 0; i < fit->sites.inputs; i++)
        fit->prices[i] = 1;
    TG_TRY(grade_terms(fit));
    if (fit->sites.inputs > 1 && !options->grid.inputs)
        TG_TRY(choose_prices(fit));
    size_t count = options->domain.inputs == 1 ? list_stretches(&fit->sites, &options->domain, NULL) : 1;
    tg_cover cover;
    *has_gaps = count > 1;
    if (count == 1 || count > budget)
        return cover_sites(fit, &options->domain, 0, fit->sites.count, budget, root, &cover);
    stretch *list = tg_arena_take(&fit->fitter->arena, count, sizeof *list);
    if (!list)
        return TG_OUT_OF_MEMORY(fit->fitter->error);
    list_stretches(&fit->sites, &options->domain, list);
    budget -= count;
    return cover_stretches(fit, list, count, &budget, root);
}
