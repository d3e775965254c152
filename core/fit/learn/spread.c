#include "core/fit/learn/spread.h"

#include "core/fit/learn/learner.h"
#include "core/fit/learn/margins.h"
#include "core/fit/learn/prune.h"

/* A slighter spread is cheaper to apply everywhere than to store. */
static const double LEAST_STORED_SPREAD = 1.5;

/* The logarithms carry a noise of about 0.15 from the draws, so more than this would fit little else. */
enum { MOST_TERMS = 120, TURNS = 6 };
static const double NEGLIGIBLE = 0.15, FIRST_NOISE = 0.02, LEAST_NOISE = 2e-4;

static tg_status regress(tg_arena *arena, const tg_box *box, const tg_observed *probes,
                         tg_posterior *posterior, tg_error *error) {
    tg_prior *prior = tg_arena_take(arena, 1, sizeof *prior);
    double *squares = tg_doubles(arena, MOST_TERMS + 2 * box->inputs), gain;
    if (arena->failed)
        return TG_OUT_OF_MEMORY(error);
    tg_prior_begin(prior, box->inputs, tg_periodic_inputs(box));
    *posterior = (tg_posterior){.seen_noise = FIRST_NOISE};
    for (int turn = 0;; turn++) {
        posterior->noise = fmax(posterior->seen_noise, LEAST_NOISE);
        TG_TRY(tg_choose_terms(arena, prior, 0, MOST_TERMS + 2 * box->inputs, 0, &posterior->terms, error));
        TG_TRY(tg_condition_on(arena, probes, 0, posterior, error));
        if (turn == TURNS)
            return TG_OK;
        for (size_t term = 0; term < posterior->terms.count; term++)
            squares[term] = pow(posterior->coefficients.x[term], 2);
        TG_TRY(tg_refit_prior(prior,
                              &(tg_testimony){posterior->terms.poly.terms, posterior->terms.count, squares,
                                              posterior->shares, 1},
                              &gain, error));
    }
}

tg_status tg_fit_spread(tg_fitter *fitter, tg_arena *arena, const tg_box *box, tg_matrix probes,
                        const double *logarithms, tg_accuracy *accuracy, tg_poly *poly, bool *has_poly) {
    *has_poly = accuracy->spread > LEAST_STORED_SPREAD;
    if (!*has_poly) {
        accuracy->parts.interpolation *= accuracy->spread;
        accuracy->spread = 1;
        return TG_OK;
    }
    tg_posterior posterior;
    TG_TRY(regress(arena, box, &(tg_observed){probes, tg_view(logarithms, probes.rows, 1)}, &posterior,
                   fitter->error));
    tg_poly whole = posterior.terms.poly;
    whole.width = whole.outputs = 1;
    whole.data = posterior.coefficients.x;
    tg_pruned pruned;
    TG_TRY(tg_prune(arena, &whole, probes, NEGLIGIBLE, &pruned, fitter->error));
    *poly = pruned.poly;
    double *shortfalls = posterior.misses.x;
    ((double *)poly->data)[0] +=
        fmax(tg_select(shortfalls, probes.rows, (size_t)(TG_COVERED_SHARE * (double)probes.rows)), 0);
    return TG_OK;
}
