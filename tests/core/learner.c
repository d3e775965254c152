/* The learner's algebra, against the textbook formulas worked through a dense inverse. */
#include "core/base/random.h"
#include "core/fit/learn/posterior.h"
#include "core/fit/learn/prune.h"
#include "core/linalg/functions.h"
#include "tests/unit.h"

enum { INPUTS = 2, WIDTH = 2, DRAWS = 4000 };

static tg_arena arena;
static tg_prior prior;

static tg_matrix zeros(size_t rows, size_t columns) {
    return tg_view(tg_doubles(&arena, rows * columns), rows, columns);
}

static tg_observed observe(size_t count, uint64_t seed) {
    tg_observed runs = {zeros(count, INPUTS), zeros(count, WIDTH)};
    tg_random random = {seed};
    for (size_t row = 0; row < count; row++) {
        double a = TG_AT(runs.t, row, 0) = tg_random_uniform(&random, -1, 1),
               b = TG_AT(runs.t, row, 1) = tg_random_uniform(&random, -1, 1);
        TG_AT(runs.y, row, 0) = exp(a - b / 2);
        TG_AT(runs.y, row, 1) = sin(2 * a * b);
    }
    return runs;
}

/* Solved among the runs by Cholesky, among the runs by QR, and among the terms. */
static const struct {
    size_t runs, terms;
    double noise;
} SHAPES[] = {{12, 40, 1e-4}, {12, 40, 1e-20}, {60, 15, 1e-3}};

TEST_EACH(the_posterior_is_that_of_a_gaussian_process, TG_COUNT(SHAPES)) {
    size_t n = SHAPES[_i].runs;
    tg_observed runs = observe(n, 1);
    tg_posterior posterior = {.noise = SHAPES[_i].noise};
    tg_prior_begin(&prior, INPUTS, 0);
    OK(tg_choose_terms(&arena, &prior, 0, SHAPES[_i].terms, 0, &posterior.terms, &error));
    OK(tg_condition_on(&arena, &runs, DRAWS, &posterior, &error));

    tg_scratch scratch = tg_scratch_new(&arena, 1 << 17);
    tg_matrix table = zeros(n, posterior.terms.count);
    tg_tabulate(&posterior.terms.poly, runs.t, table);
    tg_scale_columns(table, posterior.terms.deviations);
    tg_matrix inverse =
        tg_inverse(&scratch, tg_shifted(&scratch, posterior.noise, 1, tg_mul_nt(&scratch, table, table)));
    tg_matrix weights = tg_mul(&scratch, inverse, runs.y), mean = tg_mul_tn(&scratch, table, weights);
    tg_matrix resolution = tg_mul_tn(&scratch, table, tg_mul(&scratch, inverse, table));
    for (size_t row = 0; row < n; row++) {
        CLOSE(posterior.doubts[row] * TG_AT(inverse, row, row), 1, 1e-7);
        CLOSE(TG_AT(posterior.misses, row, 1), TG_AT(weights, row, 1) / TG_AT(inverse, row, row), 1e-7);
    }
    for (size_t term = 0; term < posterior.terms.count; term++) {
        double deviation = posterior.terms.deviations[term], share = TG_AT(resolution, term, term);
        CLOSE(TG_AT(posterior.coefficients, term, 0), deviation * TG_AT(mean, term, 0), 1e-7);
        /* Both are estimated from random vectors: within four standard errors. */
        CLOSE(posterior.shares[term], share, 0.8 * share);
        CLOSE(pow(tg_norm(&TG_AT(posterior.draws, term, 0), DRAWS) / deviation, 2) / DRAWS, 1 - share,
              0.09 * (1 - share));
    }
    tg_arena_free(&arena);
}

TEST(qr_in_several_steps_interpolates) {
    tg_observed runs = observe(250, 1), fresh = observe(100, 2);
    tg_posterior posterior = {.noise = 1e-26};
    tg_prior_begin(&prior, INPUTS, 0);
    OK(tg_choose_terms(&arena, &prior, 0, 700, 0, &posterior.terms, &error));
    OK(tg_condition_on(&arena, &runs, 0, &posterior, &error));
    tg_matrix at_runs = zeros(250, WIDTH), elsewhere = zeros(100, WIDTH);
    OK(tg_values_at(&posterior.terms.poly, posterior.coefficients, runs.t, at_runs, &error));
    OK(tg_values_at(&posterior.terms.poly, posterior.coefficients, fresh.t, elsewhere, &error));
    CLOSE(tg_gap(at_runs.x, runs.y.x, tg_entries(at_runs)), 0, 1e-10);
    CLOSE(tg_gap(elsewhere.x, fresh.y.x, tg_entries(elsewhere)), 0, 1e-3);
    tg_arena_free(&arena);
}

TEST(the_prior_recovers_the_rate_at_which_each_input_decays) {
    static const double rates[INPUTS] = {0.5, 0.1};
    tg_terms terms;
    tg_prior_begin(&prior, INPUTS, 0);
    OK(tg_choose_terms(&arena, &prior, 0, 80, 0, &terms, &error));
    double *squares = tg_doubles(&arena, terms.count), *shares = tg_doubles(&arena, terms.count), gain;
    for (size_t term = 0; term < terms.count; term++) {
        size_t degrees[INPUTS];
        tg_term_degrees(terms.poly.terms, term, INPUTS, degrees);
        squares[term] = pow(pow(rates[0], (double)degrees[0]) * pow(rates[1], (double)degrees[1]), 2);
        shares[term] = 1;
    }
    for (int step = 0; step < 30; step++)
        OK(tg_refit_prior(&prior, &(tg_testimony){terms.poly.terms, terms.count, squares, shares, 1}, &gain,
                          &error));
    /* Beyond the terms that it saw. */
    CLOSE(tg_log_variance(&prior, &(tg_factors){2, {0, 1}, {12, 6}}), 2 * (12 * log(0.5) + 6 * log(0.1)),
          1.5);
    tg_arena_free(&arena);
}

TEST(pruning_drops_most_terms_and_no_more_than_it_says) {
    tg_observed runs = observe(150, 1), probes = observe(300, 2), fresh = observe(20000, 3);
    tg_posterior posterior = {.noise = 1e-20};
    tg_prior_begin(&prior, INPUTS, 0);
    OK(tg_choose_terms(&arena, &prior, 0, 400, 0, &posterior.terms, &error));
    OK(tg_condition_on(&arena, &runs, 0, &posterior, &error));
    tg_poly whole = posterior.terms.poly;
    whole.width = whole.outputs = WIDTH;
    whole.data = posterior.coefficients.x;
    tg_pruned pruned;
    OK(tg_prune(&arena, &whole, probes.t, 1e-3, &pruned, &error));
    REQUIRE(tg_poly_is_consistent(&pruned.poly) && pruned.poly.ranks[0] < 100, "%zu terms",
            pruned.poly.ranks[0]);
    tg_scratch scratch = tg_scratch_new(&arena, tg_poly_scratch(&whole));
    double largest = 0, before[WIDTH], after[WIDTH];
    for (size_t row = 0; row < fresh.t.rows; row++) {
        tg_poly_evaluate(&whole, &TG_AT(fresh.t, row, 0), before, scratch);
        tg_poly_evaluate(&pruned.poly, &TG_AT(fresh.t, row, 0), after, scratch);
        largest = fmax(largest, tg_gap(before, after, WIDTH));
    }
    REQUIRE(largest <= pruned.largest && pruned.largest <= 1e-3 && pruned.largest <= 2 * largest,
            "%g dropped, %g said", largest, pruned.largest);
    tg_arena_free(&arena);
}
