#include "core/fit/data/windowed.h"

#include "core/fit/data/cells.h"

enum { PRICING_ROUNDS = 2 };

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

tg_status tg_cover_with_windows(tg_data_fit *fit, size_t budget, tg_branch *root) {
    const tg_fit_options *options = fit->fitter->options;
    for (size_t i = 0; i < fit->sites.inputs; i++)
        fit->prices[i] = 1;
    TG_TRY(grade_terms(fit));
    if (fit->sites.inputs > 1 && !options->grid.inputs)
        TG_TRY(choose_prices(fit));
    tg_site_list all = tg_all_sites(&fit->fitter->arena, &fit->sites);
    return all.sites ? tg_cover_cell(fit, &(tg_cell){options->domain, options->domain, all, all, true},
                                     budget, root, &(tg_cover){0})
                     : TG_OUT_OF_MEMORY(fit->fitter->error);
}
