#include "core/poly/fourier.h"

#include "core/linalg/block.h"

typedef struct {
    double cosine, sine;
} phase;

/* Of πt. Whole half turns are taken off exactly, so that both sides of the seam agree. */
static phase phase_at(double t) {
    double half_turns = rint(t), angle = M_PI * (t - half_turns),
           sign = half_turns / 2 == rint(half_turns / 2) ? 1 : -1;
    return (phase){sign * cos(angle), sign * sin(angle)};
}

/* Rotation loses a rounding at each step; the three-term recurrence would lose their square near t = 0. */
static phase turned(phase from, phase by) {
    return (phase){from.cosine * by.cosine - from.sine * by.sine,
                   from.sine * by.cosine + from.cosine * by.sine};
}

void tg_fourier_values(double t, size_t count, double *values) {
    phase step = phase_at(t), now = {1, 0};
    for (size_t j = 0; j < count; j++) {
        if (j % 2)
            now = turned(now, step);
        values[j] = j % 2 || j == 0 ? now.cosine : now.sine;
    }
}

void tg_fourier_slopes(double t, size_t count, double *slopes) {
    phase step = phase_at(t), now = {1, 0};
    double frequency = 0;
    for (size_t j = 0; j < count; j++) {
        if (j % 2) {
            now = turned(now, step);
            frequency++;
        }
        slopes[j] = M_PI * frequency * (j % 2 ? -now.sine : now.cosine);
    }
}

TG_INLINE void tg_fourier_block_lanes(const double *t, size_t count, double *values) {
    double cosines[TG_BLOCK], sines[TG_BLOCK];
    for (size_t lane = 0; lane < TG_BLOCK; lane++) {
        phase step = phase_at(t[lane]);
        cosines[lane] = step.cosine;
        sines[lane] = step.sine;
        values[lane] = 1;
    }
    for (size_t j = 1; j < tg_min(count, 3); j++)
        tg_copy(values + j * TG_BLOCK, j == 1 ? cosines : sines, TG_BLOCK);
    for (size_t j = 3; j < count; j++) {
        double *row = values + j * TG_BLOCK, sign = j % 2 ? -1 : 1;
        const double *same = row - 2 * TG_BLOCK, *other = row - (j % 2 ? 1 : 3) * TG_BLOCK;
        TG_EACH_LANE (lane)
            row[lane] = same[lane] * cosines[lane] + sign * other[lane] * sines[lane];
    }
}
TG_VECTORIZED(tg_fourier_block, (const double *t, size_t count, double *values), (t, count, values))

/* Each function's derivative is a multiple of its partner, which a last cosine lacks. */
void tg_fourier_slopes_block(const double *values, const double *t, size_t count, double *slopes) {
    tg_zero(slopes, TG_BLOCK);
    double frequency = 0;
    for (size_t j = 1; j < count; j++) {
        double *row = slopes + j * TG_BLOCK;
        frequency += (double)(j % 2);
        if (j % 2 && j + 1 == count)
            for (size_t lane = 0; lane < TG_BLOCK; lane++)
                row[lane] = phase_at(frequency * t[lane]).sine;
        else
            tg_copy(row, values + (j % 2 ? j + 1 : j - 1) * TG_BLOCK, TG_BLOCK);
        tg_scale(row, (j % 2 ? -M_PI : M_PI) * frequency, TG_BLOCK);
    }
}

double tg_fourier_node(size_t index, size_t count) {
    return (2 * (double)index - (double)count) / (double)count;
}

/* The angle is reduced in integers, so the value is right to the last bits however high the frequency. */
static double at_node(size_t index, size_t count, size_t term) {
    size_t numerator = (term + 1) / 2 * (2 * index + count) % (2 * count),
           half_turns = (2 * numerator + count) / (2 * count);
    double angle = M_PI * ((double)numerator - (double)(half_turns * count)) / (double)count;
    return (half_turns == 1 ? -1 : 1) * (term % 2 || term == 0 ? cos(angle) : sin(angle));
}

tg_matrix tg_fourier_analysis(tg_arena *arena, size_t count) {
    tg_matrix out = tg_view(tg_doubles(arena, count * count), count, count);
    for (size_t term = 0; out.x && term < count; term++) {
        double weight = (term == 0 || (term + 1 == count && term % 2) ? 1 : 2) / (double)count;
        for (size_t j = 0; j < count; j++)
            TG_AT(out, term, j) = weight * at_node(j, count, term);
    }
    return out;
}

tg_matrix tg_fourier_synthesis(tg_arena *arena, size_t count, size_t terms) {
    tg_matrix out = tg_view(tg_doubles(arena, count * terms), count, terms);
    for (size_t j = 0; out.x && j < count; j++)
        for (size_t term = 0; term < terms; term++)
            TG_AT(out, j, term) = at_node(j, count, term);
    return out;
}
