/* Input scales, against long doubles and sums written out with libm. */
#include "core/base/random.h"
#include "core/bound/norm.h"
#include "core/compress/compress.h"
#include "core/cut.h"
#include "core/linalg/block.h"
#include "core/poly/spectra.h"
#include "tests/unit.h"

static const double log_intervals[][2] = {{1e2, 1e7}, {1e-300, 1e299}, {0.5, 2}, {1e9, 1e9 + 1e-3}, {3, 3.3}};

TEST_EACH(a_log_input_maps_to_rounding, TG_COUNT(log_intervals)) {
    double low = log_intervals[_i][0], high = log_intervals[_i][1];
    tg_box box = {1, {low}, {high}, {TG_LOG}};
    OK(tg_check_box(&box, &error));
    REQUIRE(tg_to_unit(&box, 0, low) == -1 && tg_to_unit(&box, 0, high) == 1, "the ends are not at -1 and 1");
    REQUIRE(tg_from_unit(&box, 0, -1) == low && tg_from_unit(&box, 0, 1) == high,
            "-1 and 1 are not the ends");
    long double span = log1pl(((long double)high - low) / low);
    for (int step = -999; step <= 999; step++) {
        double t = step / 1000.0, x = tg_from_unit(&box, 0, t);
        double truth = (double)(2 * log1pl(((long double)x - low) / low) / span - 1);
        REQUIRE(tg_is_inside(&box, &x), "%.17g is outside", x);
        CLOSE(tg_to_unit(&box, 0, x), truth, 4 * DBL_EPSILON);
        CLOSE(truth, t, 3 * tg_input_blur(&box, 0));
    }
}

TEST(a_log_interval_must_be_positive) {
    tg_box box = {2, {-1, 0}, {1, 1}, {TG_PERIODIC, TG_LOG}};
    ck_assert(tg_check_box(&box, &error) == TG_INVALID);
    ck_assert_str_eq(error.field, "[1]");
}

TEST(wrapping_is_exact_far_away) {
    static const double cases[][2] = {{0.25, 0.25},  {2.5, -0.5},           {-0.5, -0.5},   {-0.75, 2.25},
                                      {-3.5, -0.5},  {3e15 + 0.5, 0.5},     {-3e15 - 1, 2}, {0x1p1000, 1},
                                      {2.75, -0.25}, {-0.5 - 0x1p-53, -0.5}};
    tg_box box = {2, {-0.5, 0}, {2.5, 1}, {TG_PERIODIC}};
    for (size_t i = 0; i < TG_COUNT(cases); i++) {
        double x[] = {cases[i][0], 1};
        REQUIRE(tg_is_inside(&box, x), "%g is outside", x[0]);
        tg_wrap_point(&box, x, x);
        REQUIRE(x[0] == cases[i][1] && x[1] == 1, "%.17g wraps to %.17g", cases[i][0], x[0]);
    }
    ck_assert(!tg_is_inside(&box, (double[]){INFINITY, 0}) && !tg_is_inside(&box, (double[]){NAN, 0}));
    ck_assert(!tg_is_inside(&box, (double[]){0, 2}));
}

TEST(only_a_cut_across_it_ends_an_inputs_period) {
    tg_box box = {3, {0, 0, 1}, {1, 1, 9}, {TG_PERIODIC, TG_PERIODIC, TG_LOG}}, below, above;
    tg_split_box(&box, &(tg_cut){1, 0.25, 0.25, 0.25}, &below, &above);
    ck_assert(tg_periodic_inputs(&box) == 3 && tg_periodic_inputs(&below) == 1 &&
              tg_periodic_inputs(&above) == 1);
    tg_split_box(&above, &(tg_cut){2, 3, 3, 3}, &below, &above);
    ck_assert(below.scales[2] == TG_LOG && above.scales[2] == TG_LOG && below.low[1] == 0.25);
    ck_assert(below.low[2] == 1 && below.high[2] == 3 && above.low[2] == 3 && above.high[2] == 9);
}

static double function_of(bool periodic, size_t index, double t, bool slope) {
    double k = ceil((double)index / 2) * M_PI, n = (double)index;
    if (!periodic)
        return slope ? n * sin(n * acos(t)) / sqrt(1 - t * t) : cos(n * acos(t));
    if (index % 2 || index == 0)
        return slope ? -k * sin(k * t) : cos(k * t);
    return slope ? k * cos(k * t) : sin(k * t);
}

enum { INPUTS = 3, WIDTH = 2, PERIODIC = 5 };
static const size_t nodes[INPUTS] = {6, 4, 7};

static void sum_plainly(const tg_tensor *tensor, const double *t, size_t slope_in, double *sum) {
    tg_zero(sum, WIDTH);
    for (size_t row = 0; row < tg_product(nodes, INPUTS); row++) {
        double product = 1;
        for (size_t i = INPUTS, rest = row; i-- > 0; rest /= nodes[i])
            product *= function_of(PERIODIC >> i & 1, rest % nodes[i], t[i], i == slope_in);
        for (size_t j = 0; j < WIDTH; j++)
            sum[j] += product * tensor->x[row * WIDTH + j];
    }
}

static tg_tensor random_tensor(tg_arena *arena, tg_random *random) {
    tg_tensor tensor = tg_tensor_over(nodes, INPUTS, WIDTH, NULL);
    tensor.periodic = PERIODIC;
    tensor.x = tg_doubles(arena, tg_tensor_size(&tensor));
    for (size_t i = 0; i < tg_tensor_size(&tensor); i++)
        tensor.x[i] = tg_random_normal(random) / 10;
    return tensor;
}

/* Row by row, each term's parent is the row without its last input. */
static tg_poly as_sparse(tg_arena *arena, const tg_tensor *tensor) {
    tg_poly poly = tg_dense_poly(tensor);
    size_t count = tg_product(nodes, INPUTS);
    tg_term *terms = tg_arena_take(arena, count, sizeof *terms);
    for (size_t row = 1; row < count; row++) {
        size_t input = INPUTS - 1, stride = 1;
        while (row / stride % nodes[input] == 0)
            stride *= nodes[input--];
        size_t degree = row / stride % nodes[input];
        terms[row] = (tg_term){(uint32_t)(row - degree * stride), (uint32_t)input, (uint32_t)degree};
    }
    poly.form = TG_SPARSE;
    poly.terms = terms;
    poly.ranks[0] = count;
    return poly;
}

static const tg_method methods[] = {
    [TG_DENSE] = TG_UNCOMPRESSED, [TG_TUCKER] = TG_STHOSVD, [TG_TRAIN] = TG_TT_SVD, [TG_CP] = TG_CP_ALS};

enum { RESULTS = (1 + INPUTS) * WIDTH };

TEST_EACH(every_form_is_trigonometric_in_its_periodic_inputs, TG_TENSOR_FORMS) {
    tg_arena arena = {0};
    tg_random random = {1};
    tg_tensor tensor = random_tensor(&arena, &random);
    tg_poly made = as_sparse(&arena, &tensor), poly;
    double truncation, t[INPUTS * TG_BLOCK], block[RESULTS * TG_BLOCK], plain[WIDTH * TG_BLOCK], got[RESULTS],
        truth[RESULTS];
    if (_i != TG_SPARSE)
        OK(tg_compress(&arena, &tensor, &(tg_compression){.method = methods[_i]}, &made, &truncation,
                       (tg_watch){0}, &error));
    OK(tg_poly_keep(&arena, &made, (tg_matrix){0}, &poly, &error));
    ck_assert(poly.form == (tg_form)_i && tg_poly_expand(&arena, &poly).periodic == PERIODIC);
    tg_scratch scratch =
        tg_scratch_new(&arena, tg_max(tg_poly_slopes_scratch(&poly), tg_poly_block_scratch(&poly, true)));
    for (size_t i = 0; i < TG_COUNT(t); i++)
        t[i] = tg_random_uniform(&random, -0.99, 0.99);
    t[0] = -1;
    t[1] = 1;
    for (const tg_kernels *const *variant = tg_kernel_variants; *variant; variant++) {
        if (!tg_choose_kernels((*variant)->name))
            continue;
        tg_poly_block(&poly, t, true, block, scratch);
        tg_poly_block(&poly, t, false, plain, scratch);
        ck_assert_mem_eq(plain, block, poly.width * TG_BLOCK * sizeof(double));
        for (size_t lane = 0; lane < TG_BLOCK; lane++) {
            double point[] = {t[lane], t[TG_BLOCK + lane], t[2 * TG_BLOCK + lane]}, reduced[2][RESULTS];
            for (size_t i = 0; i <= INPUTS; i++)
                sum_plainly(&tensor, point, i ? i - 1 : TG_NO_INPUT, truth + i * WIDTH);
            tg_poly_evaluate(&poly, point, got, scratch);
            CLOSE(tg_gap(got, truth, WIDTH), 0, 1e-12);
            tg_poly_with_slopes(&poly, point, reduced[0], scratch);
            tg_from_lane(reduced[1], block + lane, (1 + INPUTS) * poly.width);
            for (size_t way = 0; way < 2; way++) {
                if (poly.basis)
                    tg_multiply(got, reduced[way], poly.basis, 1 + INPUTS, poly.width, WIDTH);
                CLOSE(tg_gap(poly.basis ? got : reduced[way], truth, RESULTS), 0, 1e-12);
            }
        }
    }
    tg_arena_free(&arena);
}

TEST_EACH(the_truncation_bounds_what_was_dropped, 3) {
    tg_arena arena = {0};
    tg_random random = {2};
    tg_tensor tensor = random_tensor(&arena, &random);
    tg_poly poly;
    double truncation, worst = 0, got[WIDTH], truth[WIDTH], t[INPUTS];
    OK(tg_compress(&arena, &tensor, &(tg_compression){methods[TG_TUCKER + _i], {4, 3, 4, 2}}, &poly,
                   &truncation, (tg_watch){0}, &error));
    tg_scratch scratch = tg_scratch_new(&arena, tg_poly_scratch(&poly));
    for (int probe = 0; probe < 6000; probe++) {
        for (size_t i = 0; i < INPUTS; i++)
            t[i] = i == 1 && probe % 3 ? probe % 3 * 2 - 3 : tg_random_uniform(&random, -1, 1);
        sum_plainly(&tensor, t, TG_NO_INPUT, truth);
        tg_poly_evaluate(&poly, t, got, scratch);
        worst = fmax(worst, tg_gap(got, truth, WIDTH));
    }
    REQUIRE(worst <= truncation && truncation <= 1.15 * worst, "%g bounds an error of %g", truncation, worst);
    tg_arena_free(&arena);
}

/* The sum of cos k(πt - φ) peaks at the number of its terms, wherever φ puts the peak among the samples. */
TEST_EACH(a_norm_is_bounded_between_its_samples, 40) {
    double coefficients[15] = {0}, bound;
    for (size_t k = 1; k <= 7; k++) {
        coefficients[2 * k - 1] = cos(0.01 * _i * (double)k + 1.0 * (double)k);
        coefficients[2 * k] = sin(0.01 * _i * (double)k + 1.0 * (double)k);
    }
    OK(tg_bound_norm(&(tg_tensor){2, {15, 1}, coefficients, 1}, 0, &bound, (tg_watch){0}, &error));
    REQUIRE(bound >= 7 && bound < 7.15, "the bound is %g", bound);
}

TEST(a_spectrum_has_an_entry_for_each_frequency) {
    tg_arena arena = {0};
    tg_spectra spectra;
    tg_poly poly = tg_dense_poly(&(tg_tensor){2, {4, 1}, (double[]){7, 3, 4, 1}, 1});
    OK(tg_find_spectra(&arena, &poly, &spectra, &error));
    ck_assert(spectra.lengths[0] == 3 && tg_gap(spectra.decay[0], (double[]){7, 5, 1}, 3) == 0);
    tg_arena_free(&arena);
}
