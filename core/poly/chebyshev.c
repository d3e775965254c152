#include "core/poly/chebyshev.h"

#include "core/linalg/block.h"

/* The node is the cosine of numerator·π / denominator. Its multiple is reduced in integers, so symmetric
   nodes give exactly symmetric values. */
double tg_chebyshev_at_node(size_t index, size_t count, int kind, size_t degree) {
    bool has_ends = kind == 2 && count > 1;
    size_t numerator = 2 * (count - 1 - index) + !has_ends, denominator = 2 * (count - has_ends);
    size_t turn = 2 * denominator, reduced = numerator * degree % turn;
    reduced = tg_min(reduced, turn - reduced);
    return sin(M_PI * ((double)denominator - 2 * (double)reduced) / (double)turn);
}

double tg_node(size_t index, size_t count, int kind) {
    return tg_chebyshev_at_node(index, count, kind, 1);
}

void tg_chebyshev_values(double t, size_t count, double *values) {
    double before = t, current = 1;
    for (size_t j = 0; j < count; j++) {
        values[j] = current;
        current = 2 * t * current - before;
        before = values[j];
    }
}

TG_INLINE void tg_chebyshev_block_lanes(const double *t, size_t count, double *values) {
    TG_EACH_LANE (lane)
        values[lane] = 1;
    for (size_t j = 1; j < count; j++, values += TG_BLOCK) {
        const double *before = j > 1 ? values - TG_BLOCK : t;
        TG_EACH_LANE (lane)
            values[TG_BLOCK + lane] = 2 * t[lane] * values[lane] - before[lane];
    }
}
TG_VECTORIZED(tg_chebyshev_block, (const double *t, size_t count, double *values), (t, count, values))

/* T_j' = j U_(j-1) */
void tg_chebyshev_slopes(double t, size_t count, double *slopes) {
    double before = -1, current = 0;
    for (size_t j = 0; j < count; j++) {
        slopes[j] = (double)j * current;
        double next = 2 * t * current - before;
        before = current;
        current = next;
    }
}

/* The recurrence of the values, differentiated. */
TG_INLINE void tg_chebyshev_slopes_block_lanes(const double *values, const double *t, size_t count,
                                               double *slopes) {
    for (size_t j = 0; j < tg_min(count, 2); j++)
        TG_EACH_LANE (lane)
            slopes[j * TG_BLOCK + lane] = (double)j;
    for (size_t j = 2; j < count; j++, values += TG_BLOCK, slopes += TG_BLOCK)
        TG_EACH_LANE (lane)
            slopes[2 * TG_BLOCK + lane] =
                2 * (values[TG_BLOCK + lane] + t[lane] * slopes[TG_BLOCK + lane]) - slopes[lane];
}
TG_VECTORIZED(tg_chebyshev_slopes_block,
              (const double *values, const double *t, size_t count, double *slopes),
              (values, t, count, slopes))

tg_matrix tg_analysis_matrix(tg_arena *arena, size_t count, int kind) {
    tg_matrix out = tg_view(tg_doubles(arena, count * count), count, count);
    bool has_ends = kind == 2 && count > 1;
    for (size_t degree = 0; out.x && degree < count; degree++) {
        double weight =
            (degree == 0 || (has_ends && degree == count - 1) ? 1 : 2) / (double)(count - has_ends);
        for (size_t j = 0; j < count; j++)
            TG_AT(out, degree, j) = weight * (has_ends && (j == 0 || j == count - 1) ? 0.5 : 1) *
                                    tg_chebyshev_at_node(j, count, kind, degree);
    }
    return out;
}

tg_matrix tg_synthesis_matrix(tg_arena *arena, size_t count, int kind, size_t terms) {
    tg_matrix out = tg_view(tg_doubles(arena, count * terms), count, terms);
    for (size_t j = 0; out.x && j < count; j++)
        for (size_t degree = 0; degree < terms; degree++)
            TG_AT(out, j, degree) = tg_chebyshev_at_node(j, count, kind, degree);
    return out;
}

/* The recurrence T_(j+1) = 2 x T_j - T_(j-1) for x = middle + half·t, carried out on coefficients in t. */
tg_matrix tg_restriction_matrix(tg_arena *arena, size_t terms, double low, double high) {
    tg_matrix out = tg_view(tg_doubles(arena, terms * terms), terms, terms);
    if (!out.x)
        return out;
    double middle = (low + high) / 2, half = (high - low) / 2;
    TG_AT(out, 0, 0) = 1;
    for (size_t j = 0; j + 1 < terms; j++) {
        for (size_t i = 0; i <= j; i++) {
            double scaled = (j ? 2 : 1) * TG_AT(out, i, j);
            TG_AT(out, i, j + 1) += middle * scaled - (j ? TG_AT(out, i, j - 1) : 0);
            TG_AT(out, i + 1, j + 1) += half * scaled / 2;
            TG_AT(out, i ? i - 1 : 1, j + 1) += half * scaled / 2;
        }
    }
    return out;
}
