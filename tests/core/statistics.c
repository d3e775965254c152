#include "core/linalg/vector.h"
#include "core/statistics/distribution.h"
#include "core/statistics/sequence.h"
#include "tests/unit.h"

enum { BITS = 10, POINTS = 1 << BITS };

/* Of a grid of 2^across by 2^up cells, whether each has as many of the points as any other. */
static bool is_even(const double *x, const double *y, int across, int up) {
    size_t counts[POINTS] = {0};
    for (size_t i = 0; i < POINTS; i++)
        if (++counts[(size_t)ldexp(x[i], across) << up | (size_t)ldexp(y[i], up)] > (size_t)POINTS >>
            (across + up))
            return false;
    return true;
}

/* Niederreiter's theorem: a pair falls short of a perfect net by at most its polynomials' degrees, less 1
 * each. */
TEST_EACH(the_points_are_nets_in_any_version_and_in_any_blocks, 3) {
    static const int degrees[] = {1, 1, 2, 3, 3, 4, 4, 4, 5, 5, 5, 5, 5, 5};
    static double shares[TG_MOST_COORDINATES][POINTS];
    tg_sequence sequence;
    tg_make_sequence(&sequence, TG_MOST_COORDINATES);
    for (size_t i = 0; i < TG_MOST_COORDINATES; i++) {
        tg_sequence_coordinate(&sequence, i, (uint64_t)_i, 0, 333, shares[i]);
        tg_sequence_coordinate(&sequence, i, (uint64_t)_i, 333, POINTS - 333, shares[i] + 333);
        REQUIRE(is_even(shares[i], shares[i], BITS, 0), "coordinate %zu is uneven", i);
    }
    for (size_t i = 0; i < TG_COUNT(degrees); i++)
        for (size_t j = 0; j < i; j++)
            for (int digits = BITS + 2 - degrees[i] - degrees[j], up = 0; up <= digits; up++)
                REQUIRE(is_even(shares[i], shares[j], digits - up, up), "coordinates %zu and %zu are uneven",
                        i, j);
}

TEST(a_point_is_uniform_over_the_versions) {
    enum { VERSIONS = 40000, SIDE = 8 };
    double counts[SIDE * SIDE] = {0}, expected = (double)VERSIONS / (SIDE * SIDE), chi_square = 0, x, y;
    tg_sequence sequence;
    tg_make_sequence(&sequence, 2);
    for (uint64_t version = 0; version < VERSIONS; version++) {
        tg_sequence_coordinate(&sequence, 0, version, 5, 1, &x);
        tg_sequence_coordinate(&sequence, 1, version, 5, 1, &y);
        counts[(size_t)(SIDE * x) * SIDE + (size_t)(SIDE * y)]++;
    }
    for (size_t i = 0; i < TG_COUNT(counts); i++)
        chi_square += (counts[i] - expected) * (counts[i] - expected) / expected;
    CLOSE(chi_square, 63, 4 * sqrt(2 * 63));
}

TEST(normal_quantiles_invert_the_distribution_far_into_its_tails) {
    tg_distribution normal = {TG_NORMAL, -INFINITY, INFINITY, 3, 2};
    for (int bit = 1; bit <= 53; bit++) {
        double share = ldexp(1, -bit), places[] = {share, 1 - share};
        tg_quantiles(&normal, places, 2);
        CLOSE(erfc((3 - places[0]) / 2 / M_SQRT2) / 2, share, 1e-12 * share);
        CLOSE(places[0] + places[1], 6, 1e-12);
    }
}

TEST(a_very_wide_normal_is_uniform_between_its_ends) {
    double places[] = {0.1, 0.5, 0.75};
    tg_quantiles(&(tg_distribution){TG_NORMAL, 0, 4, 1, 1e200}, places, 3);
    CLOSE(tg_gap(places, (double[]){0.4, 2, 3}, 3), 0, 1e-12);
}
