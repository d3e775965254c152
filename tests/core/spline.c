/* B-splines, against Marsden's identity: (t - a)^d has the coefficients ∏ (knot - a) over each one's d inner
   knots. */
#include "core/poly/spline.h"

#include "core/base/random.h"
#include "core/linalg/block.h"
#include "tests/unit.h"

enum { COUNT = 23, WIDTH = 2 };

static const double ROOTS[WIDTH] = {0.3, -1.1};

/* Uneven knots, some of them double, whose spans end within the cube. */
static tg_poly powers(size_t degree, double *knots, double *data) {
    tg_random random = {degree};
    for (size_t i = 0; i <= COUNT + degree; i++) {
        double place = (double)i - (double)degree + tg_random_uniform(&random, -0.3, 0.3);
        bool is_double = i > degree + 1 && i + 1 < COUNT && i % 4 == 0;
        knots[i] = is_double ? knots[i - 1] : 1.9 * place / (double)(COUNT - degree) - 0.95;
    }
    for (size_t i = 0; i < (size_t)COUNT * WIDTH; i++) {
        data[i] = 1;
        for (size_t j = 1; j <= degree; j++)
            data[i] *= knots[i / WIDTH + j] - ROOTS[i % WIDTH];
    }
    return tg_spline(degree, knots, tg_view(data, COUNT, WIDTH));
}

TEST_EACH(values_and_slopes_are_those_of_the_power, TG_MOST_SPLINE_DEGREE + 1) {
    double knots[2 * COUNT], data[COUNT * WIDTH], t[TG_BLOCK], block[TG_BLOCK * 2 * WIDTH], value[WIDTH],
        both[2 * WIDTH];
    tg_poly spline = powers((size_t)_i, knots, data);
    ck_assert(tg_poly_is_consistent(&spline));
    for (size_t lane = 0; lane < TG_BLOCK; lane++)
        t[lane] = lane % 3 ? 2 * (double)lane / (TG_BLOCK - 1) - 1 : knots[_i + lane / 3];
    for (const tg_kernels *const *variant = tg_kernel_variants; *variant; variant++) {
        if (!tg_choose_kernels((*variant)->name))
            continue;
        tg_spline_block(&spline, t, true, block);
        for (size_t i = 0; i < WIDTH * TG_BLOCK; i++) {
            double at = t[i % TG_BLOCK], offset = at - ROOTS[i / TG_BLOCK], scale = pow(2, _i);
            tg_spline_reduced(&spline, at, false, value);
            tg_spline_reduced(&spline, at, true, both);
            CLOSE(value[i / TG_BLOCK], pow(offset, _i), 1e-14 * scale);
            CLOSE(block[i], pow(offset, _i), 1e-14 * scale);
            double slope = _i ? _i * pow(offset, _i - 1) : 0;
            CLOSE(both[WIDTH + i / TG_BLOCK], slope, 1e-13 * scale);
            CLOSE(block[WIDTH * TG_BLOCK + i], slope, 1e-13 * scale);
        }
    }
}

TEST_EACH(the_spans_tile_the_cube_as_chebyshev_series, TG_MOST_SPLINE_DEGREE + 1) {
    double knots[2 * COUNT], data[COUNT * WIDTH], series[COUNT * WIDTH], covered = 0;
    tg_poly spline = powers((size_t)_i, knots, data);
    for (size_t span = (size_t)_i; span < COUNT; span++) {
        if (!tg_span_as_chebyshev(&spline, span, series))
            continue;
        double low = span == (size_t)_i ? -1 : knots[span], high = span + 1 == COUNT ? 1 : knots[span + 1],
               sum = 0;
        for (int k = 0; k <= _i; k++)
            sum += series[(size_t)k * WIDTH] * cos(k * acos(0.4));
        CLOSE(sum, pow(low + 0.7 * (high - low) - ROOTS[0], _i), 1e-13 * pow(2, _i));
        covered += high - low;
    }
    CLOSE(covered, 2, 1e-14);
}

TEST(knots_out_of_order_are_refused) {
    double knots[2 * COUNT], data[COUNT * WIDTH];
    tg_poly spline = powers(3, knots, data);
    knots[10] = knots[14];
    ck_assert(!tg_poly_is_consistent(&spline));
    spline = powers(3, knots, data);
    knots[COUNT] = knots[COUNT - 1];
    ck_assert(!tg_poly_is_consistent(&spline));
}
