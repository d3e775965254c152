/* A new sampler that is given a job's stored runs, whether or not they are those that it would ask for. */
#include "api/manifold_spec.h"
#include "tests/core/sampling.h"
#include "tests/unit.h"

static tg_arena arena;
static size_t calls;

static void wave(void *context, const double *x, double *value) {
    calls++;
    *value = sin(2 * x[0] + x[1]) / (2 + x[1]);
}

static tg_fit_options pose(void) {
    const tg_manifold *manifold;
    OK(tg_parse_manifold(&arena, "euclidean(1)", &manifold, &error));
    tg_fit_options options = tg_default_fit_options(manifold);
    options.domain = (tg_box){2, {-1, -1}, {1, 1}};
    return options;
}

/* Fits once, and then again from that share of its runs, moved by `shift`. Gives the counts of new runs. */
static void fit_twice(const tg_fit_options *options, double share, double shift, size_t *first,
                      size_t *second) {
    tg_sampler *original = tg_sampler_new(options), *resumed = tg_sampler_new(options);
    tg_round round;
    OK(run_sampler(original, wave, NULL, (tg_monitor){0}, &round, &error));
    tg_samples stored = tg_sampler_samples(original);
    for (size_t i = 0; i < (size_t)(share * (double)stored.count); i++) {
        double x[2] = {stored.points[2 * i] * (1 - shift), stored.points[2 * i + 1]}, value;
        wave(NULL, x, &value);
        OK(tg_sampler_supply(resumed, x, &value, false, &error));
    }
    calls = 0;
    OK(run_sampler(resumed, wave, NULL, (tg_monitor){0}, &round, &error));
    REQUIRE(round.fitted->converged, "%s", round.fitted->warnings.text[0]);
    *first = stored.count;
    *second = calls;
    tg_sampler_free(original);
    tg_sampler_free(resumed);
    tg_arena_free(&arena);
}

static const double SHIFTS[] = {0, 4e-16, 1e-3};

TEST_EACH(a_tolerance_fit_asks_only_for_what_is_missing, TG_COUNT(SHIFTS)) {
    tg_fit_options options = pose();
    size_t first, second;
    options.tolerance = 1e-9;
    fit_twice(&options, 0.75, SHIFTS[_i], &first, &second);
    REQUIRE(_i == 0 ? second == first - first * 3 / 4 : second <= first * 4 / 10, "%zu after %zu", second,
            first);
}

TEST_EACH(stored_runs_count_against_the_budget, TG_COUNT(SHIFTS)) {
    tg_fit_options options = pose();
    size_t first, second;
    options.max_samples = 60;
    fit_twice(&options, 0.75, SHIFTS[_i], &first, &second);
    REQUIRE(first == 60 && second == 15, "%zu after %zu", second, first);
}

TEST(a_grid_takes_nodes_that_are_a_rounding_apart) {
    tg_fit_options options = pose();
    size_t first, second;
    options.grid = (tg_grid){.inputs = 2, .nodes = {10, 10}, .kind = 1};
    fit_twice(&options, 0.75, 4e-16, &first, &second);
    ck_assert_uint_eq(second, 25);
}
