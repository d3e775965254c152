#include "core/poly/halving.h"

#include "core/linalg/vector.h"

/* What is cut from the end of an expansion is far below the rounding of the rest. */
static const double VANISHING = 1e-20;

/* |Jₘ(z)| ≤ (e z / 2m)ᵐ, which is below rounding from this multiple of z, plus this many, on. */
static const double BESSEL_ORDERS_PER_RADIAN = 1.4, BESSEL_EXTRA_ORDERS = 32;

/* The backward recurrence grows by less than 1e400 at the highest frequency, so it starts here. */
static const double BESSEL_SEED = 1e-300;

static tg_half trimmed(const double *coefficients, size_t length, bool is_odd) {
    while (length > 1 && fabs(coefficients[length - 1]) < VANISHING)
        length--;
    return (tg_half){coefficients, length, is_odd};
}

/* T_j = 2 t T_(j-1) - T_(j-2), for t = (s - 1) / 2. */
static tg_half chebyshev_half(tg_arena *arena, const tg_half *earlier, size_t j) {
    size_t length = j ? earlier[j - 1].length + 1 : 1;
    double *row = tg_doubles(arena, length);
    if (!row)
        return (tg_half){0};
    row[0] = j == 0;
    for (size_t m = 0; m + 1 < length; m++) {
        double last = earlier[j - 1].coefficients[m] * (j > 1 ? 1 : 0.5);
        row[m] -= last + (j > 1 && m < earlier[j - 2].length ? earlier[j - 2].coefficients[m] : 0);
        row[m + 1] += last / 2;
        row[m ? m - 1 : 1] += last / 2;
    }
    return trimmed(row, length, j % 2);
}

/* cos(z s + φ) = Σ' 2 Jₘ(z) cos(φ + mπ/2) Tₘ(s) (Jacobi and Anger), with Jₘ by Miller's recurrence. */
static tg_half fourier_half(tg_arena *arena, size_t j) {
    static const double cosines[] = {1, 0, -1, 0};
    size_t frequency = (j + 1) / 2;
    bool is_sine = j % 2 == 0;
    double z = M_PI_2 * (double)frequency, total = 0;
    size_t length = (size_t)(BESSEL_ORDERS_PER_RADIAN * z + BESSEL_EXTRA_ORDERS);
    double *row = tg_doubles(arena, length + 1);
    if (!row)
        return (tg_half){0};
    row[length - 1] = BESSEL_SEED;
    for (size_t m = length - 1; m > 0; m--)
        row[m - 1] = 2 * (double)m / z * row[m] - row[m + 1];
    for (size_t m = 0; m < length; m += 2)
        total += (m ? 2 : 1) * row[m];
    for (size_t m = 0; m < length; m++)
        row[m] = (m ? 2 : 1) * (row[m] / total) * cosines[(m + 3 * (frequency + is_sine)) % 4];
    return trimmed(row, length, is_sine);
}

const tg_half *tg_halves(tg_halving *halving, bool periodic, size_t count) {
    if (!tg_reserve(&halving->functions[periodic], &halving->capacities[periodic], count, sizeof(tg_half)))
        return NULL;
    tg_half *functions = halving->functions[periodic];
    for (size_t j = halving->counts[periodic]; j < count; halving->counts[periodic] = ++j) {
        functions[j] =
            periodic && j ? fourier_half(&halving->arena, j) : chebyshev_half(&halving->arena, functions, j);
        if (!functions[j].coefficients)
            return NULL;
    }
    return functions;
}

void tg_halving_free(tg_halving *halving) {
    tg_arena_free(&halving->arena);
    free(halving->functions[0]);
    free(halving->functions[1]);
}
