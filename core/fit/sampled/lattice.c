#include "core/fit/sampled/lattice.h"

#include "core/fit/patch.h"
#include "core/fit/sampled/leja.h"

/* How much larger an interpolant's error is than a regression's with the same terms. A round
   number: in eight inputs it was about 15. */
static const double INTERPOLATIONS_LOSS = 10;

/* Foreseeing takes time in proportion to the terms: about a second for these. */
enum { MOST_FORESEEN = 200000, PRIOR_STEPS = 2 };

static int32_t find_member(const tg_lower_set *set, const size_t *degrees) {
    int32_t member = 0;
    for (size_t i = 0; i < set->inputs; i++)
        for (size_t step = 0; step < degrees[i] && member >= 0; step++)
            member = tg_rungs(set, (size_t)member)[i].up;
    return member;
}

/* Adds the exponent after all those below it, while the set has fewer than `most`. False when memory runs
 * out. */
static bool include(tg_lower_set *set, size_t *degrees, size_t most) {
    if (set->count >= most || find_member(set, degrees) >= 0)
        return true;
    size_t last = 0;
    for (size_t i = 0; i < set->inputs; i++) {
        if (degrees[i] == 0)
            continue;
        last = i;
        degrees[i]--;
        bool good = include(set, degrees, most);
        degrees[i]++;
        if (!good)
            return false;
    }
    if (set->count >= most)
        return true;
    degrees[last]--;
    int32_t below = find_member(set, degrees);
    degrees[last]++;
    return tg_raise(set, (size_t)below, last);
}

static bool include_terms(tg_lower_set *set, const tg_terms *terms, size_t count, size_t most) {
    bool good = true;
    for (size_t term = 1; term < count && good && set->count < most; term++) {
        size_t degrees[TG_MAX_INPUTS], highest = 0;
        tg_term_degrees(terms->poly.terms, term, set->inputs, degrees);
        for (size_t i = 0; i < set->inputs; i++)
            highest = tg_max(highest, degrees[i]);
        good = highest >= TG_LEJA_NODES || include(set, degrees, most);
    }
    return good;
}

/* The fewest terms that leave out at most that variance; SIZE_MAX if all leave out more. */
static size_t terms_for(const double *tails, size_t count, double allowed) {
    size_t needed = 0;
    while (needed < count && !(tails[needed] <= allowed))
        needed++;
    return needed < count ? needed : SIZE_MAX;
}

static tg_status foresee(tg_arena *work, const tg_prior *prior, const tg_question *question,
                         tg_situation *now, tg_error *error) {
    size_t most = tg_min(tg_max(now->runs_left, question->most_runs), MOST_FORESEEN) + 2;
    tg_terms terms;
    TG_TRY(tg_choose_terms(work, prior, 0, most, 0, &terms, error));
    double *tails = tg_doubles(work, terms.count), tail = terms.omitted;
    if (!tails)
        return TG_OUT_OF_MEMORY(error);
    for (size_t term = terms.count; term-- > 0;)
        tails[term] = tail += pow(terms.deviations[term], 2) * tg_mean_square(terms.poly.terms, term);
    double allowed = fmax(tails[tg_min(now->runs, terms.count - 1)] / pow(question->fall, 2),
                          tails[tg_min(question->most_runs, terms.count - 1)]);
    now->by_regression = terms_for(tails, terms.count, allowed);
    now->by_interpolation = terms_for(tails, terms.count, allowed / pow(INTERPOLATIONS_LOSS, 2));
    if (now->by_interpolation == SIZE_MAX)
        return TG_OK;
    tg_lower_set set;
    bool good =
        tg_lower_set_begin(&set, prior->inputs) && include_terms(&set, &terms, now->by_interpolation, most);
    now->by_interpolation = set.count < most ? set.count : SIZE_MAX;
    tg_lower_set_free(&set);
    return good ? TG_OK : TG_OUT_OF_MEMORY(error);
}

tg_status tg_foresee_runs(const tg_prior *prior, const tg_question *question, tg_situation *situation,
                          tg_error *error) {
    tg_arena work = {0};
    tg_status status = foresee(&work, prior, question, situation, error);
    tg_arena_free(&work);
    return status;
}

tg_status tg_extend_lattice(tg_campaign *campaign, tg_region *region, size_t count) {
    tg_error *error = campaign->fitter.error;
    tg_lattice *lattice = &region->lattice;
    size_t most = lattice->nodes.count + count;
    if (lattice->set.count == 0 && !tg_lower_set_begin(&lattice->set, region->box.inputs))
        return TG_OUT_OF_MEMORY(error);
    tg_arena work = {0};
    tg_terms terms;
    tg_status status = tg_choose_terms(&work, &region->learner.prior, 0, most, 0, &terms, error);
    if (status == TG_OK && !include_terms(&lattice->set, &terms, terms.count, most))
        status = TG_OUT_OF_MEMORY(error);
    tg_arena_free(&work);
    TG_TRY(status);
    for (size_t member = lattice->nodes.count; member < lattice->set.count; member++) {
        double t[TG_MAX_INPUTS], x[TG_MAX_INPUTS];
        tg_leja_point(&lattice->set, member, t);
        tg_point_from_unit(&region->box, t, x);
        TG_TRY(tg_ask_for_run(campaign, region, t));
        TG_TRY(tg_ask_for(&campaign->pool, x, &lattice->nodes, error));
    }
    return TG_OK;
}

bool tg_has_failed_nodes(const tg_pool *pool, const tg_lattice *lattice) {
    for (size_t member = 0; member < lattice->nodes.count; member++)
        if (pool->entries[lattice->nodes.items[member]].outcome != TG_KNOWN)
            return true;
    return false;
}

/* The nodes, and then the other runs. `indices` is NULL when memory runs out. */
static tg_subset nodes_first(tg_arena *work, const tg_pool *pool, const tg_region *region) {
    const tg_index_list *nodes = &region->lattice.nodes;
    size_t *indices = tg_arena_take(work, nodes->count + region->runs.count, sizeof *indices), count = 0;
    bool *is_node = tg_arena_take(work, pool->samples.count, sizeof *is_node);
    if (work->failed)
        return (tg_subset){0};
    for (; count < nodes->count; count++)
        is_node[indices[count] = nodes->items[count]] = true;
    for (size_t i = 0; i < region->runs.count; i++)
        if (!is_node[region->runs.items[i]])
            indices[count++] = region->runs.items[i];
    return (tg_subset){&pool->samples, indices, count};
}

static tg_status refit_prior(tg_arena *work, tg_prior *prior, const tg_poly *poly, double scale,
                             tg_error *error) {
    size_t count = poly->ranks[0];
    double *squares = tg_doubles(work, count), *shares = tg_doubles(work, count), gain;
    if (work->failed)
        return TG_OUT_OF_MEMORY(error);
    for (size_t term = 0; term < count; term++) {
        squares[term] =
            pow(tg_norm(poly->data + term * poly->width, poly->width) / scale, 2) + DBL_EPSILON * DBL_EPSILON;
        shares[term] = 1;
    }
    for (int step = 0; step < PRIOR_STEPS; step++)
        TG_TRY(tg_refit_prior(prior, &(tg_testimony){poly->terms, count, squares, shares, 1}, &gain, error));
    return TG_OK;
}

static tg_status interpolate(tg_campaign *campaign, tg_region *region, tg_arena *work, tg_draft *draft,
                             tg_measured *errors) {
    tg_fitter *fitter = &campaign->fitter;
    const tg_lower_set *set = &region->lattice.set;
    tg_subset runs = nodes_first(work, &campaign->pool, region);
    tg_tangents tangents;
    TG_TRY(runs.indices ? tg_pull_samples(fitter, work, &runs, region->base, &tangents)
                        : TG_OUT_OF_MEMORY(fitter->error));
    size_t width = tangents.rows.columns, inputs = set->inputs;
    tg_matrix coefficients = tg_view(tg_clone(work, tangents.rows.x, set->count * width), set->count, width);
    tg_subset tests = {runs.all, runs.indices + set->count, runs.count - set->count};
    const tg_draft *last = &region->latest->draft;
    *draft = (tg_draft){.patch = {.box = region->box, .accuracy = last->patch.accuracy},
                        .runs = runs.count,
                        .lipschitz = tg_farthest_lipschitz(fitter, &tangents, 0)};
    draft->patch.frame = tg_clone(&draft->arena, tangents.chart.frame, tg_frame_size(fitter->manifold));
    draft->probes =
        tg_view(tg_clone(&draft->arena, last->probes.x, tg_entries(last->probes)), last->probes.rows, inputs);
    if (work->failed || draft->arena.failed)
        return TG_OUT_OF_MEMORY(fitter->error);
    tg_poly poly;
    tg_to_surpluses(set, coefficients);
    TG_TRY(tg_sparse_poly(work, set, coefficients, &poly, fitter->error));
    /* A surplus is the error that its node removed, and later nodes do not change it. */
    TG_TRY(
        refit_prior(work, &region->learner.prior, &poly, draft->patch.accuracy.variation / 2, fitter->error));
    tg_surpluses_to_chebyshev(set, coefficients);
    TG_TRY(tg_poly_keep(&draft->arena, &poly, tangents.basis, &draft->patch.poly, fitter->error));
    draft->patch.accuracy.spread = 1;
    draft->patch.accuracy.parts.interpolation = 0;
    TG_TRY(tg_test_draft(fitter, draft, &tests, errors));
    draft->peak = errors->tangent;
    return TG_OK;
}

tg_status tg_interpolate_lattice(tg_campaign *campaign, tg_region *region, tg_draft *draft,
                                 tg_measured *errors) {
    tg_arena work = {0};
    tg_status status = interpolate(campaign, region, &work, draft, errors);
    tg_arena_free(&work);
    return status;
}
