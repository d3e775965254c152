/* Tiles against the polynomial that they were cut from, summed in long doubles from its definition. */
#include "core/base/random.h"
#include "core/evaluate/tiles/cut.h"
#include "core/evaluate/tiles/shape.h"
#include "core/evaluate/tiles/trial.h"
#include "tests/core/allocation.h"
#include "tests/unit.h"

enum { BLOCKS = 6, MOST_WIDTH = 7, MOST_RESULTS = (1 + TG_TILED_INPUTS) * MOST_WIDTH };

typedef struct {
    size_t inputs, width, nodes[TG_TILED_INPUTS];
    double decay; /* of the coefficients, for each degree */
    uint64_t periodic;
} sort;

static const sort sorts[] = {
    {1, 1, {1}, 1},          {1, 1, {70}, 0.7},          {1, 1, {300}, 0.93},        {1, 4, {40}, 0.5},
    {1, 2, {17}, 0.6, 1},    {2, 1, {40, 33}, 0.45},     {2, 3, {12, 20}, 0.3},      {2, 1, {9, 8}, 0.3, 2},
    {2, 7, {3, 2}, 0.5},     {3, 1, {11, 9, 15}, 0.15},  {3, 3, {10, 10, 10}, 0.12}, {3, 6, {4, 5, 4}, 0.3},
    {3, 2, {20, 1, 6}, 0.2}, {3, 1, {5, 9, 9}, 0.05, 1},
};

/* Inputs of very different sizes and places. */
static const tg_box BOX = {3, {1.4e9, -3e-7, -1}, {1.4e9 + 83.5, 5e-7, 1e5}};

static const tg_tile_limits LIMITS = {1e-11, 1e-15, 1 << 20, 1 << 30};

static tg_poly random_poly(tg_arena *arena, const sort *of, tg_random *random) {
    tg_tensor tensor = tg_tensor_over(of->nodes, of->inputs, of->width, NULL);
    tensor.periodic = of->periodic;
    tensor.x = tg_doubles(arena, tg_tensor_size(&tensor));
    for (size_t at = 0; at < tg_tensor_size(&tensor); at++) {
        tensor.x[at] = tg_random_uniform(random, -1, 1);
        for (size_t i = of->inputs, rest = at / of->width; i-- > 0; rest /= of->nodes[i])
            tensor.x[at] *= pow(of->decay, (double)(rest % of->nodes[i]));
    }
    return tg_dense_poly(&tensor);
}

static void basis_at(bool periodic, long double t, size_t count, long double *values, long double *slopes) {
    for (size_t j = 0; j < count; j++) {
        long double rate = M_PIl * floorl((j + 1) / 2.0L);
        if (periodic) {
            values[j] = j % 2 || j == 0 ? cosl(rate * t) : sinl(rate * t);
            slopes[j] = j % 2 ? -rate * sinl(rate * t) : rate * cosl(rate * t);
        } else {
            values[j] = j < 2 ? (j ? t : 1) : 2 * t * values[j - 1] - values[j - 2];
            slopes[j] = j < 2 ? j : 2 * values[j - 1] + 2 * t * slopes[j - 1] - slopes[j - 2];
        }
    }
}

/* The values, then their slopes on the cube. */
static void sum_exactly(const tg_poly *poly, const double *x, double *results) {
    static long double values[TG_TILED_INPUTS][TG_MAX_NODES], slopes[TG_TILED_INPUTS][TG_MAX_NODES];
    long double sums[MOST_RESULTS] = {0};
    for (size_t i = 0; i < poly->inputs; i++)
        basis_at(tg_has_input(poly->periodic, i),
                 2 * ((long double)x[i] - BOX.low[i]) / ((long double)BOX.high[i] - BOX.low[i]) - 1,
                 poly->nodes[i], values[i], slopes[i]);
    for (size_t term = 0; term < tg_product(poly->nodes, poly->inputs); term++) {
        for (size_t j = 0; j <= poly->inputs; j++) {
            long double product = 1;
            for (size_t i = poly->inputs, rest = term; i-- > 0; rest /= poly->nodes[i])
                product *= (j == i + 1 ? slopes : values)[i][rest % poly->nodes[i]];
            for (size_t k = 0; k < poly->width; k++)
                sums[j * poly->width + k] += product * poly->data[term * poly->width + k];
        }
    }
    for (size_t i = 0; i < MOST_RESULTS; i++)
        results[i] = (double)sums[i];
}

/* An end of the box, the border of a cell, its neighbour below, or anywhere. */
static double awkward_place(const tg_tiles *tiles, size_t input, tg_random *random) {
    double share = tg_random_uniform(random, 0, 1), width = tiles->grid.cell_width[input];
    uint64_t kind = tg_random_bits(random) % 4;
    share = kind == 0 ? round(share) : kind < 3 ? round(share / width) * width : share;
    double x = tg_from_unit(&BOX, input, 2 * share - 1);
    return kind == 2 ? nextafter(x, BOX.low[input]) : x;
}

static void check_results(const tg_poly *poly, const tg_tiles *tiles, const double *found,
                          const double *truth, bool with_slopes) {
    const double markov = 2 * 12 * 12; /* on the narrowest tile, for the first degrees that are left out */
    size_t width = poly->width;
    CLOSE(tg_gap(found, truth, width), 0, LIMITS.error);
    for (size_t at = width; with_slopes && at < (1 + poly->inputs) * width; at++)
        CLOSE(found[at] / tg_unit_slope(&BOX, at / width - 1, 0), truth[at],
              markov * LIMITS.error / tiles->grid.cell_width[at / width - 1]);
}

static void check_block(const tg_poly *poly, tg_tiles tiles, const double *points) {
    double truths[TG_BLOCK][MOST_RESULTS], found[MOST_RESULTS], block[MOST_RESULTS * TG_BLOCK];
    for (size_t lane = 0; lane < TG_BLOCK; lane++)
        sum_exactly(poly, points + lane * poly->inputs, truths[lane]);
    for (const tg_kernels *const *variant = tg_kernel_variants; *variant; variant++) {
        for (int with_slopes = 0; with_slopes < 2 && tg_choose_kernels((*variant)->name); with_slopes++) {
            tiles.kernels = tg_choose_tile_kernels(poly->inputs, poly->width, &tiles.shape);
            REQUIRE(tg_evaluate_tiles_on_block(&tiles, points, with_slopes, block) == 0, "a lane is outside");
            for (size_t lane = 0; lane < TG_BLOCK; lane++) {
                REQUIRE(tg_evaluate_tiles(&tiles, points + lane * poly->inputs, found,
                                          with_slopes ? found + poly->width : NULL) == 0,
                        "a point is outside");
                check_results(poly, &tiles, found, truths[lane], with_slopes);
                tg_from_lane(found, block + lane, (1 + with_slopes * poly->inputs) * poly->width);
                check_results(poly, &tiles, found, truths[lane], with_slopes);
            }
        }
    }
}

static void check_somewhere(const tg_poly *poly, const tg_tiles *tiles, tg_random *random) {
    double points[TG_TILED_INPUTS * TG_BLOCK] = {0};
    for (size_t i = 0; i < poly->inputs * TG_BLOCK; i++)
        points[i] = awkward_place(tiles, i % poly->inputs, random);
    check_block(poly, *tiles, points);
}

static const tg_tiles *cut(tg_arena *arena, const tg_poly *poly, const tg_tile_limits *limits) {
    const tg_tiles *tiles;
    tg_box box = BOX;
    box.inputs = poly->inputs;
    REQUIRE(tg_suits_tiles(poly), "it does not suit tiles");
    OK(tg_cut_tiles(arena, poly, &box, limits, &tiles, &error));
    return tiles;
}

TEST_EACH(tiles_are_within_their_error_at_corners_and_borders, TG_COUNT(sorts)) {
    tg_arena arena = {0};
    tg_random random = {_i};
    tg_poly poly = random_poly(&arena, &sorts[_i], &random);
    const tg_tiles *tiles = cut(&arena, &poly, &LIMITS);
    REQUIRE(tiles, "there are no tiles");
    for (size_t block = 0; block < BLOCKS; block++)
        check_somewhere(&poly, tiles, &random);
    tg_arena_free(&arena);
}

/* One tile on the unit box, with random coefficients of like size, so that no term can hide. */
static void check_kernels(size_t inputs, size_t width, size_t level, const tg_reach *reach,
                          tg_random *random) {
    enum { MOST_TERMS = 286 * TG_ROW_TERMS };
    static uint8_t exponents[MOST_TERMS][TG_AXES];
    static _Alignas(64) double coefficients[MOST_WIDTH * MOST_TERMS];
    static const uint16_t cells[8];
    static const double zeros[MOST_WIDTH];
    tg_tiles tiles = {.grid = {{0}, {1, 1, 1}, {1, 1, 1}, {1, 1, 1}, {1, 1, 1}},
                      cells,
                      zeros,
                      coefficients,
                      zeros,
                      inputs,
                      width,
                      .shape = tg_tile_shape_of(reach, level, exponents)};
    tiles.kernels = tg_choose_tile_kernels(inputs, width, &tiles.shape);
    size_t terms = tiles.shape.rows * TG_ROW_TERMS, results = (1 + inputs) * width,
           lane = tg_random_bits(random) % TG_BLOCK;
    double points[TG_TILED_INPUTS * TG_BLOCK], truth[MOST_RESULTS] = {0}, *x = points + lane * inputs;
    for (size_t i = 0; i < TG_COUNT(points); i++)
        points[i] = tg_random_uniform(random, 0.8, 1);
    for (size_t at = 0; at < width * terms; at++) {
        const uint8_t *powers = exponents[at % terms] + TG_AXES - inputs;
        double term = coefficients[at] = tg_random_uniform(random, -1, 1);
        for (size_t i = 0; i < inputs; i++)
            term *= pow(x[i], powers[i]);
        for (size_t j = 0; j <= inputs; j++)
            truth[j * width + at / terms] += j ? term * powers[j - 1] / x[j - 1] : term;
    }
    for (int way = 0; way < 4; way++) {
        double found[MOST_RESULTS], block[MOST_RESULTS * TG_BLOCK];
        size_t count = way % 2 ? results : width;
        if (way < 2) {
            tg_evaluate_tiles(&tiles, x, found, way % 2 ? found + width : NULL);
        } else {
            tg_evaluate_tiles_on_block(&tiles, points, way % 2, block);
            tg_from_lane(found, block + lane, count);
        }
        REQUIRE(tg_gap(found, truth, count) < 1e-11, "%s, %zu inputs, width %zu, level %zu, way %d",
                tg_kernel->name, inputs, width, level, way);
    }
}

/* Each is compiled by itself, so each could go wrong by itself. */
TEST_EACH(every_kernel_sums_every_term, 2 * TG_TILED_INPUTS) {
    size_t inputs = 1 + (size_t)_i / 2, extent = _i % 2 ? 7 : TG_HIGHEST_TILE_POWER;
    tg_reach reach = {inputs};
    for (size_t i = 0; i < (inputs > 2 ? extent : 1); i++)
        for (size_t j = 0; j < (inputs > 1 ? extent : 1); j++)
            reach.terms[i][j] = extent;
    tg_random random = {0};
    for (const tg_kernels *const *variant = tg_kernel_variants; *variant; variant++)
        for (size_t level = 0;
             level < (inputs > 1 ? TG_TILE_LEVELS : 4) && tg_choose_kernels((*variant)->name); level++)
            for (size_t width = 1; width <= MOST_WIDTH; width += width < 4 ? 1 : 3)
                check_kernels(inputs, width, level, &reach, &random);
}

TEST_EACH(what_is_outside_is_said_to_be, 3) {
    tg_arena arena = {0};
    tg_poly poly = random_poly(&arena, &(sort){1 + _i, 1, {12, 12, 12}, 0.1}, &(tg_random){0});
    const tg_tiles *tiles = cut(&arena, &poly, &LIMITS);
    double points[TG_TILED_INPUTS * TG_BLOCK], values[TG_BLOCK], value = 7;
    const double strays[] = {NAN, INFINITY, -1e300, nextafter(BOX.low[_i], -INFINITY),
                             nextafter(BOX.high[_i], INFINITY)};
    for (size_t i = 0; i < poly.inputs * TG_BLOCK; i++)
        points[i] = BOX.high[i % poly.inputs];
    for (size_t lane = 0; lane < TG_COUNT(strays); lane++) {
        points[lane * poly.inputs + _i] = strays[lane];
        REQUIRE(tiles->kernels.value(tiles, points + lane * poly.inputs, &value) == 1 && value == 7,
                "%g passed", strays[lane]);
    }
    ck_assert_uint_eq(tiles->kernels.block(tiles, points, values), tg_first_lanes(TG_COUNT(strays)));
    tg_arena_free(&arena);
}

TEST(a_small_output_keeps_its_digits_beside_a_large_one) {
    tg_arena arena = {0};
    tg_random random = {0};
    tg_poly poly = random_poly(&arena, &(sort){1, 2, {60}, 0.5}, &random);
    for (size_t j = 0; j < poly.nodes[0]; j++) /* The small one is the rough one. */
        ((double *)poly.data)[2 * j + 1] *= 1e-3 * pow(1.7, (double)j);
    const tg_tiles *tiles = cut(&arena, &poly, &LIMITS);
    for (int i = 0; i < 1000; i++) {
        double x = awkward_place(tiles, 0, &random), found[2], truth[MOST_RESULTS];
        tiles->kernels.value(tiles, &x, found);
        sum_exactly(&poly, &x, truth);
        CLOSE(found[1], truth[1], 1e-2 * LIMITS.error);
    }
    tg_arena_free(&arena);
}

TEST(less_memory_takes_a_higher_degree_until_there_are_no_tiles) {
    tg_arena arena = {0};
    tg_random random = {0};
    tg_poly poly = random_poly(&arena, &(sort){2, 1, {30, 24}, 0.25}, &random);
    tg_tile_limits limits = LIMITS;
    size_t rows = 0, steps = 0;
    for (;; limits.bytes /= 2) {
        size_t before = arena.bytes;
        const tg_tiles *tiles = cut(&arena, &poly, &limits);
        if (!tiles)
            break;
        check_somewhere(&poly, tiles, &random);
        const size_t headers = 1024;
        REQUIRE(arena.bytes - before <= limits.bytes + headers && tiles->shape.rows >= rows,
                "the limit is not kept");
        steps += tiles->shape.rows > rows;
        rows = tiles->shape.rows;
    }
    ck_assert_uint_ge(steps, 3);
    tg_arena_free(&arena);
}

TEST(a_kernel_that_goes_wrong_fails_its_trial) {
    tg_arena arena = {0};
    tg_poly poly = random_poly(&arena, &(sort){2, 3, {12, 20}, 0.3}, &(tg_random){0});
    const tg_tiles *tiles = cut(&arena, &poly, &LIMITS);
    ck_assert(tg_pass_trial(&arena, tiles, &poly, LIMITS.error));
    tg_tiles faulty = *tiles;
    faulty.kernels.block_with_slopes = tiles->kernels.block;
    ck_assert(!tg_pass_trial(&arena, &faulty, &poly, LIMITS.error));
    faulty = *tiles;
    faulty.shift = (const double[]){0, 1e-8, 0};
    ck_assert(!tg_pass_trial(&arena, &faulty, &poly, LIMITS.error));
    tg_arena_free(&arena);
}

/* Noise of a high degree takes narrow tiles, at whose borders a small error is a steep one. */
TEST(slopes_keep_to_a_limit_of_their_own) {
    enum { NODES = 200, PLACES = 1024 };
    tg_arena arena = {0};
    tg_poly poly = random_poly(&arena, &(sort){1, 1, {NODES}, 1}, &(tg_random){0});
    tg_scale((double *)poly.data + 2, 1e-8, NODES - 2);
    tg_tile_limits limits = {1e-12, 1e-15, 1 << 20, 1 << 30};
    const double steepest = 1000, width = BOX.high[0] - BOX.low[0];
    for (int is_limited = 0; is_limited < 2; is_limited++) {
        limits.steepest = is_limited * steepest;
        const tg_tiles *tiles = cut(&arena, &poly, &limits);
        REQUIRE(tiles, "there are no tiles");
        double worst = 0;
        for (size_t place = 0; place <= PLACES; place++) {
            double x = BOX.low[0] + width * (double)place / PLACES, found[2], truth[MOST_RESULTS];
            tg_evaluate_tiles(tiles, &x, found, found + 1);
            sum_exactly(&poly, &x, truth);
            worst = tg_worse(worst, fabs(found[1] * width / 2 - truth[1]));
        }
        REQUIRE((worst <= steepest * limits.error) == is_limited, "the slopes are off by %g", worst);
    }
    tg_arena_free(&arena);
}

TEST(too_much_work_is_given_up) {
    tg_arena arena = {0};
    tg_poly poly = random_poly(&arena, &(sort){2, 1, {40, 33}, 0.45}, &(tg_random){0});
    tg_tile_limits limits = LIMITS;
    limits.work = 100000;
    ck_assert_ptr_null(cut(&arena, &poly, &limits));
    tg_arena_free(&arena);
}

/* Their dense forms, or the steps to those, are hundreds of times as large as they are. */
TEST_EACH(what_is_dear_to_expand_is_not_expanded, 4) {
    static const tg_term constant = {0};
    tg_poly poly = (const tg_poly[]){{TG_SPARSE, .nodes = {64, 64, 64}, .ranks = {1}, .terms = &constant},
                                     {TG_CP, .nodes = {30, 30, 30}, .ranks = {500, 1, 1}},
                                     {TG_TRAIN, .nodes = {100, 100, 1}, .ranks = {1, 100, 1}},
                                     {TG_TUCKER, .nodes = {1000, 2, 2}, .ranks = {1, 30, 30}}}[_i];
    poly.inputs = 3;
    poly.width = poly.outputs = 1;
    tg_arena arena = {0};
    poly.data = tg_doubles(&arena, tg_poly_data_size(&poly));
    tg_tile_limits limits = LIMITS;
    limits.work = 10000000;
    REQUIRE(tg_suits_tiles(&poly), "it does not suit tiles");
    const tg_tiles *tiles;
    size_t before = allocations;
    tg_status status = tg_cut_tiles(&arena, &poly, &BOX, &limits, &tiles, &error);
    size_t taken = allocations - before;
    REQUIRE(status == TG_OK && !tiles && taken == 0, "it allocated %zu times", taken);
    tg_arena_free(&arena);
}

TEST_EACH(coefficients_beyond_reason_get_no_tiles, 4) {
    tg_arena arena = {0};
    tg_poly poly = random_poly(&arena, &sorts[6], &(tg_random){0});
    ((double *)poly.data)[100] = (const double[]){NAN, INFINITY, 1e308, 1e12}[_i];
    ck_assert_ptr_null(cut(&arena, &poly, &LIMITS));
    tg_arena_free(&arena);
}

TEST(every_allocation_may_fail) {
    tg_arena arena = {0};
    tg_poly poly = random_poly(&arena, &(sort){2, 2, {8, 5}, 0.1, 2}, &(tg_random){0});
    tg_tile_limits limits = {1e-6, 1e-15, 1 << 13, 1 << 30};
    tg_status status = TG_NO_MEMORY;
    const tg_tiles *tiles = NULL;
    for (size_t nth = 1; status != TG_OK; nth++) {
        tg_arena own = {0};
        size_t failing = allocations + nth;
        failing_allocation = failing;
        status = tg_cut_tiles(&own, &poly, &(tg_box){2, {-1, -1}, {1, 1}}, &limits, &tiles, &error);
        failing_allocation = 0;
        REQUIRE(status == (allocations >= failing ? TG_NO_MEMORY : TG_OK), "allocation %zu was not missed",
                nth);
        tg_arena_free(&own);
    }
    ck_assert_ptr_nonnull(tiles);
    tg_arena_free(&arena);
}
