/* With each coefficient divided by its deviation, the mean is a ridge regression. It is solved in whichever
   is smaller, the space of the runs or that of the terms. */
#include "core/fit/learn/posterior.h"

#include "core/base/random.h"
#include "core/linalg/factor.h"
#include "core/linalg/ridge.h"

/* Random vectors that estimate the shares, each to within a fifth. Their errors average out over terms. */
enum { SHARE_PROBES = 48 };

enum { ROWS_AT_ONCE = 512 };

/* 1 less a leverage is lost to rounding below this. */
static const double LEAST_FREEDOM = 1e-12;

typedef struct {
    const tg_observed *runs;
    tg_posterior *out;
    tg_arena work;
    tg_random random;
    tg_error *error;
} solver;

static tg_matrix new_matrix(tg_arena *arena, size_t rows, size_t columns) {
    return tg_view(tg_doubles(arena, tg_times(rows, columns)), rows, columns);
}

/* Uniform, with a variance of 1. Sums of many are as good as normal. */
static double jitter(solver *s) {
    return tg_random_uniform(&s->random, -sqrt(3), sqrt(3));
}

static void scaled_table(const tg_terms *terms, tg_matrix t, tg_matrix table) {
    tg_tabulate(&terms->poly, t, table);
    tg_scale_columns(table, terms->deviations);
}

/* From their covariance C over the rows: (trace C)² / ‖C‖², which is r for r equal and independent ones. */
static tg_status count_outputs(solver *s, tg_matrix whitened) {
    bool by_rows = whitened.rows < whitened.columns;
    size_t size = by_rows ? whitened.rows : whitened.columns;
    tg_matrix gram = new_matrix(&s->work, size, size);
    if (!gram.x)
        return TG_OUT_OF_MEMORY(s->error);
    tg_large_product(gram.x, whitened, !by_rows, whitened, by_rows);
    s->out->outputs = fmax(pow(tg_trace(gram) / tg_frobenius(gram), 2), 1);
    return TG_OK;
}

static void set_evidence(tg_posterior *out, double squares, double log_determinant) {
    double count = (double)out->misses.rows;
    out->misfit = fmax(squares / count, DBL_EPSILON);
    /* Too small a scale is soon mended, so it counts as if it had been; too large a one may be a law that
     * runs wild. */
    out->evidence = -(count * (out->misfit > 1 ? log(out->misfit) + 1 : out->misfit) + log_determinant) / 2;
}

static double log_determinant(tg_matrix lower, size_t count) {
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += 2 * log(fabs(TG_AT(lower, i, i)));
    return sum;
}

/* Where the two ways cost about the same. */
static bool is_wide(size_t terms, size_t runs) {
    return 3 * terms >= 2 * runs;
}

/* With K the runs' covariance, run i misses by (K⁻¹ y)ᵢ / (K⁻¹)ᵢᵢ. */
static tg_status judge_runs(solver *s, tg_matrix lower) {
    tg_posterior *out = s->out;
    size_t n = lower.rows;
    tg_matrix inverse = tg_view(tg_clone(&s->work, lower.x, n * n), n, n);
    if (!inverse.x)
        return TG_OUT_OF_MEMORY(s->error);
    tg_assign(out->misses, s->runs->y);
    tg_solve_lower(lower, false, out->misses);
    TG_TRY(count_outputs(s, out->misses));
    set_evidence(out, pow(tg_frobenius(out->misses), 2), log_determinant(lower, n));
    tg_solve_lower(lower, true, out->misses);
    tg_invert_lower(inverse, out->doubts);
    out->seen_noise = out->noise * pow(tg_frobenius(out->misses), 2) / tg_total(out->doubts, n);
    for (size_t row = 0; row < n; row++) {
        out->doubts[row] = 1 / out->doubts[row];
        tg_scale(&TG_AT(out->misses, row, 0), out->doubts[row], out->misses.columns);
    }
    return TG_OK;
}

/* One solve serves all: the columns are the values, the draws' values, the echoes and the probes. A draw of
   the error is one from the prior, less the fit to its own noisy values. */
static tg_status solve_for_runs(solver *s) {
    tg_posterior *out = s->out;
    tg_matrix y = s->runs->y, draws = out->draws, echoes = out->echoes;
    size_t n = y.rows, terms = out->terms.count, width = y.columns;
    size_t first_echo = width + draws.columns, first_probe = first_echo + echoes.columns;
    double noise = sqrt(out->noise);
    tg_matrix table = new_matrix(&s->work, n, terms), drawn = new_matrix(&s->work, n, draws.columns),
              sides = new_matrix(&s->work, n, first_probe + SHARE_PROBES),
              solutions = new_matrix(&s->work, terms, sides.columns);
    if (s->work.failed)
        return TG_OUT_OF_MEMORY(s->error);
    scaled_table(&out->terms, s->runs->t, table);
    for (size_t i = 0; i < tg_entries(draws); i++)
        draws.x[i] = jitter(s);
    if (draws.columns > 0)
        tg_large_product(drawn.x, table, false, draws, false);
    tg_wide_ridge ridge;
    TG_TRY(tg_factor_wide(&s->work, table, noise, out->watch, &ridge, s->error));
    TG_TRY(judge_runs(s, ridge.lower));

    TG_TRY(tg_keep_watch(out->watch));
    tg_set_block(sides, 0, 0, y);
    for (size_t row = 0; row < n; row++) {
        double *side = &TG_AT(sides, row, 0), miss = tg_norm(&TG_AT(out->misses, row, 0), width);
        for (size_t j = 0; j < draws.columns; j++)
            side[width + j] = TG_AT(drawn, row, j) + noise * jitter(s);
        for (size_t j = 0; j < echoes.columns / 2; j++) {
            side[first_echo + j] = copysign(miss, jitter(s));
            side[first_echo + TG_ECHOES + j] = copysign(sqrt(out->doubts[row]), side[first_echo + j]);
        }
    }
    tg_solve_lower(ridge.lower, false, sides);
    for (size_t row = 0; row < n; row++)
        for (size_t j = first_probe; j < sides.columns; j++)
            TG_AT(sides, row, j) = copysign(1, jitter(s));
    TG_TRY(tg_solve_wide(&ridge, sides, solutions, s->error));
    for (size_t term = 0; term < terms; term++) {
        const double *row = &TG_AT(solutions, term, 0), *probes = row + first_probe;
        double *draw = &TG_AT(draws, term, 0), deviation = out->terms.deviations[term];
        tg_combine(&TG_AT(out->coefficients, term, 0), deviation, row, 0, row, width);
        tg_combine(draw, deviation, draw, -deviation, row + width, draws.columns);
        tg_combine(&TG_AT(echoes, term, 0), deviation, row + first_echo, 0, row + first_echo, echoes.columns);
        out->shares[term] = fmin(tg_dot(probes, probes, SHARE_PROBES) / SHARE_PROBES, 1);
    }
    return TG_OK;
}

/* Some runs as columns: their scaled terms, then their values. */
static tg_matrix next_columns(const solver *s, size_t first, tg_matrix table, double *room) {
    const tg_observed *runs = s->runs;
    size_t terms = table.columns;
    table.rows = tg_min(ROWS_AT_ONCE, runs->t.rows - first);
    scaled_table(&s->out->terms, tg_view(&TG_AT(runs->t, first, 0), table.rows, runs->t.columns), table);
    tg_matrix columns = tg_view(room, terms + runs->y.columns, table.rows);
    for (size_t row = 0; row < table.rows; row++)
        for (size_t j = 0; j < columns.rows; j++)
            TG_AT(columns, j, row) =
                j < terms ? TG_AT(table, row, j) : TG_AT(runs->y, first + row, j - terms);
    return columns;
}

/* Leaving a run out divides its residual by 1 less its leverage. */
static tg_status leave_each_out(solver *s, tg_matrix lower, tg_matrix table, double *room) {
    tg_posterior *out = s->out;
    tg_matrix y = s->runs->y;
    double squares = 0, freedom = 0;
    for (size_t first = 0; first < y.rows; first += ROWS_AT_ONCE) {
        TG_TRY(tg_keep_watch(out->watch));
        tg_matrix columns = next_columns(s, first, table, room);
        table.rows = columns.columns;
        columns.rows = table.columns;
        tg_large_product(&TG_AT(out->misses, first, 0), table, false, out->coefficients, false);
        tg_solve_lower(lower, false, columns);
        for (size_t row = 0; row < table.rows; row++) {
            double *miss = &TG_AT(out->misses, first + row, 0), own = 1;
            for (size_t j = 0; j < columns.rows; j++)
                own -= TG_AT(columns, j, row) * TG_AT(columns, j, row);
            own = fmax(own, LEAST_FREEDOM);
            tg_combine(miss, 1 / own, &TG_AT(y, first + row, 0), -1 / own, miss, y.columns);
            out->doubts[first + row] = out->noise / own;
            squares += own * own * tg_dot(miss, miss, y.columns);
            freedom += own;
        }
    }
    out->seen_noise = squares / freedom;
    return TG_OK;
}

/* The values ride along as further columns of the QR factorisation. */
static tg_status solve_for_terms(solver *s) {
    tg_posterior *out = s->out;
    size_t n = s->runs->y.rows, terms = out->terms.count, width = s->runs->y.columns, size = terms + width;
    double noise = sqrt(out->noise);
    tg_matrix table = new_matrix(&s->work, ROWS_AT_ONCE, terms), both = new_matrix(&s->work, size, size),
              lower = new_matrix(&s->work, terms, terms), whitened = new_matrix(&s->work, size, width);
    double *room = tg_doubles(&s->work, size * ROWS_AT_ONCE);
    if (s->work.failed)
        return TG_OUT_OF_MEMORY(s->error);
    for (size_t term = 0; term < terms; term++)
        TG_AT(both, term, term) = noise;
    for (size_t first = 0; first < n; first += ROWS_AT_ONCE) {
        TG_TRY(tg_keep_watch(out->watch));
        TG_TRY(tg_absorb_rows(both, next_columns(s, first, table, room), s->error));
    }
    for (size_t i = 0; i < size; i++) {
        for (size_t j = 0; j < width; j++)
            *(i < terms ? &TG_AT(out->coefficients, i, j) : &TG_AT(whitened, i - terms, j)) =
                TG_AT(both, terms + j, i);
        if (i < terms)
            tg_copy(&TG_AT(lower, i, 0), &TG_AT(both, i, 0), terms);
    }
    whitened.rows = width;
    TG_TRY(count_outputs(s, whitened));
    set_evidence(out, pow(tg_frobenius(whitened), 2) / out->noise,
                 log_determinant(lower, terms) + (double)(n - terms) * log(out->noise));
    tg_solve_lower(lower, true, out->coefficients);
    TG_TRY(leave_each_out(s, lower, table, room));
    for (size_t i = 0; i < tg_entries(out->draws); i++)
        out->draws.x[i] = noise * jitter(s);
    if (out->draws.columns > 0)
        tg_solve_lower(lower, true, out->draws);
    tg_invert_lower(lower, out->shares);
    for (size_t term = 0; term < terms; term++) {
        out->shares[term] = fmax(1 - out->noise * out->shares[term], 0);
        tg_scale(&TG_AT(out->coefficients, term, 0), out->terms.deviations[term], width);
        tg_scale(out->draws.x + term * out->draws.columns, out->terms.deviations[term], out->draws.columns);
    }
    return TG_OK;
}

tg_status tg_condition_on(tg_arena *arena, const tg_observed *runs, size_t draws, tg_posterior *posterior,
                          tg_error *error) {
    size_t terms = posterior->terms.count, n = runs->y.rows;
    posterior->coefficients = new_matrix(arena, terms, runs->y.columns);
    posterior->draws = new_matrix(arena, terms, draws);
    posterior->echoes = new_matrix(arena, terms, draws > 0 && is_wide(terms, n) ? 2 * TG_ECHOES : 0);
    posterior->misses = new_matrix(arena, n, runs->y.columns);
    posterior->shares = tg_doubles(arena, terms);
    posterior->doubts = tg_doubles(arena, n);
    if (arena->failed)
        return TG_OUT_OF_MEMORY(error);
    solver s = {runs, posterior, .random = {n}, .error = error};
    tg_status status = is_wide(terms, n) ? solve_for_runs(&s) : solve_for_terms(&s);
    tg_arena_free(&s.work);
    return status;
}
