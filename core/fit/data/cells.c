/* From the top, a cheap probe on a sample of the rows stops at cells that one polynomial resolves, or brings
   within the tolerance. Other cells are halved down to a few dozen rows. On the way back, two patches become
   one wherever that predicts their rows as well. The training error never decides: it would split until the
   noise was fitted.

   A probe costs the same for a cell of any size, so time grows in proportion to the rows. */
#include "core/fit/data/cells.h"

#include "core/fit/parallel.h"

enum { LEAF_SITES = 72, FEWEST_TO_SPLIT = 3, DESIGN_ENTRIES = 2000000, DESIGN_ENTRIES_AS_GIVEN = 16000000 };

/* The halves of cells of these sizes go to idle threads. A larger half would keep one from new jobs too long.
 */
enum { FEWEST_SHARED = 256, MOST_SHARED = 65536 };

/* Of a cell's sites, what each half may have of the other's. */
static const double MOST_SHARED_SITES = 0.06;

/* A window reaches this share of its cell beyond it, on each side. */
static const double WINDOW_MARGIN = 0.2;

/* One patch replaces up to this many, or all in a cell the size of a leaf, unless its squared errors are that
 * much larger. */
enum { MOST_MERGED = 4 };
static const double WORTH_MERGING = 1.05;

/* Small data sets can afford more terms than they have rows in a window. */
size_t tg_most_terms(const tg_sites *sites) {
    return sites->count <= 5000 ? 210 : 120;
}

tg_effort tg_full_effort(const tg_data_fit *fit) {
    size_t terms = fit->graded.set.count,
           entries = fit->fitter->options->grid.inputs ? DESIGN_ENTRIES_AS_GIVEN : DESIGN_ENTRIES;
    return (tg_effort){WINDOW_MARGIN, tg_max(entries / terms, 4 * terms), false};
}

typedef enum { IF_FINISHED, IF_UNTORN, IF_BETTER, ALWAYS } condition;

/* Tries a window and keeps it on the condition, which for IF_BETTER is against `cover`. A chart that cannot
   hold the window is only a failure where there is no other way. */
static tg_status attempt(tg_data_fit *fit, const tg_cell *cell, tg_effort effort, condition when,
                         tg_branch *branch, tg_cover *cover, bool *kept) {
    tg_window window;
    tg_status status = tg_try_window(fit, cell, &effort, &window);
    /* What only seems torn is split if it can be, and merged again if that did not help. */
    window.is_torn = window.is_torn || (window.seems_torn && (when == IF_UNTORN || when == ALWAYS));
    bool usable = status == TG_OK && !window.is_torn;
    *kept = when == ALWAYS        ? status == TG_OK
            : when == IF_FINISHED ? usable && (window.meets_tolerance || window.is_resolved)
            : when == IF_BETTER   ? usable && window.square_sum <= WORTH_MERGING * cover->square_sum
                                  : usable;
    if (*kept) {
        *cover = (tg_cover){1, window.square_sum, window.meets_tolerance};
        status = tg_accept_window(fit, cell, &window, branch);
    }
    if (*kept && window.is_torn)
        tg_warn_of_tear(fit->fitter);
    tg_arena_free(&window.arena);
    return when != ALWAYS && tg_is_out_of_reach(status) ? TG_OK : status;
}

/* In the input along which the cell is widest for its price. The sides share about one step between sites. */
static tg_status find_cut(const tg_data_fit *fit, const tg_cell *cell, tg_cut *best) {
    const tg_box *domain = &fit->fitter->options->domain;
    double widest = 0,
           shared = fmin(MOST_SHARED_SITES, pow((double)cell->own.count, -1.0 / (double)domain->inputs));
    for (size_t i = 0; i < domain->inputs; i++) {
        double width = tg_box_span(&cell->box, i) / tg_box_span(domain, i) / pow(fit->prices[i], 2);
        tg_cut cut;
        if (width <= widest)
            continue;
        TG_TRY(tg_median_cut(fit, &cell->own, &cell->box, i, shared, &cut));
        if (!isnan(cut.at)) {
            *best = cut;
            widest = width;
        }
    }
    return TG_OK;
}

typedef struct {
    const tg_data_fit *fit;
    const tg_cell *cell;
    tg_box boxes[2], owned[2];
    size_t budgets[2], sites[2];
    tg_branch *branches[2];
    tg_cover covers[2];
} halving;

static tg_status cover_half(tg_fitter *fitter, void *argument, size_t side) {
    halving *halves = argument;
    tg_data_fit fit = *halves->fit;
    fit.fitter = fitter;
    const tg_box *box = &halves->boxes[side];
    tg_cell half = {*box, halves->owned[side], tg_sites_near(&fit.sites, &halves->cell->own, box, 0),
                    tg_sites_near(&fit.sites, &halves->cell->near, box, WINDOW_MARGIN), false};
    tg_status status =
        half.own.sites && half.near.sites
            ? tg_cover_cell(&fit, &half, halves->budgets[side], halves->branches[side], &halves->covers[side])
            : TG_OUT_OF_MEMORY(fitter->error);
    halves->sites[side] = half.own.count;
    free(half.own.sites);
    free(half.near.sites);
    return status;
}

static tg_status cover_halves(tg_data_fit *fit, const tg_cell *cell, const tg_cut *cut, size_t budget,
                              tg_branch *branch, tg_cover *cover) {
    TG_TRY(tg_fork(branch, *cut, fit->fitter->error));
    halving halves = {fit, cell, .budgets = {budget / 2, budget - budget / 2},
                      .branches = {branch->below, branch->above}};
    tg_split_box(&cell->box, cut, &halves.boxes[0], &halves.boxes[1]);
    tg_split_cell(&cell->owned, cut, &halves.owned[0], &halves.owned[1]);
    if (!fit->fitter->options->max_patches && cell->own.count >= FEWEST_SHARED &&
        cell->own.count <= MOST_SHARED) {
        TG_TRY(tg_in_parallel(fit->fitter, 2, cover_half, &halves));
    } else { /* The second half may use the patches that the first did not. */
        TG_TRY(cover_half(fit->fitter, &halves, 0));
        halves.budgets[1] = budget - halves.covers[0].patches;
        TG_TRY(cover_half(fit->fitter, &halves, 1));
    }
    tg_cover first = halves.covers[0], second = halves.covers[1];
    double once = (double)cell->own.count / (double)(halves.sites[0] + halves.sites[1]);
    *cover = (tg_cover){first.patches + second.patches, once * (first.square_sum + second.square_sum),
                        first.meets_tolerance && second.meets_tolerance};
    bool merged;
    if ((cover->patches > MOST_MERGED && cell->own.count > LEAF_SITES) || cover->meets_tolerance)
        return TG_OK;
    return attempt(fit, cell, tg_full_effort(fit), IF_BETTER, branch, cover, &merged);
}

static tg_status cover_whole(tg_data_fit *fit, const tg_cell *cell, size_t budget, tg_branch *branch,
                             tg_cover *cover, bool *kept) {
    const tg_fit_options *options = fit->fitter->options;
    size_t count = cell->own.count, terms = fit->graded.set.count;
    tg_effort full = tg_full_effort(fit), probe = {full.overlap / 10, 16 * terms, true};
    bool is_leaf = count <= LEAF_SITES || budget < 2;
    *kept = false;
    if (!options->grid.inputs && (!is_leaf || options->tolerance > 0))
        TG_TRY(attempt(fit, cell, probe, IF_FINISHED, branch, cover, kept));
    if (*kept && !cover->meets_tolerance &&
        count > probe.most_sites) { /* More rows average more of the noise away. */
        bool improved;
        full.overlap = probe.overlap;
        return attempt(fit, cell, full, IF_BETTER, branch, cover, &improved);
    }
    return *kept || !is_leaf ? TG_OK : attempt(fit, cell, full, IF_UNTORN, branch, cover, kept);
}

tg_status tg_cover_cell(tg_data_fit *fit, const tg_cell *cell, size_t budget, tg_branch *branch,
                        tg_cover *cover) {
    bool kept;
    TG_TRY(cover_whole(fit, cell, budget, branch, cover, &kept));
    if (!kept) {
        tg_cut cut = {.at = NAN};
        if (budget >= 2 && cell->own.count >= FEWEST_TO_SPLIT)
            TG_TRY(find_cut(fit, cell, &cut));
        if (!isnan(cut.at))
            return cover_halves(fit, cell, &cut, budget, branch, cover);
        tg_effort alone = tg_full_effort(fit);
        alone.overlap = 0;
        TG_TRY(attempt(fit, cell, alone, ALWAYS, branch, cover, &kept));
    }
    tg_note_covered(fit, cell->own.count);
    return TG_OK;
}
