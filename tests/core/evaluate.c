/* Batches and prepared shortcuts, on every kernel variant, against one point at a time on the portable one.
 */
#include "core/evaluate.h"
#include "tests/core/allocation.h"
#include "tests/core/sampling.h"
#include "tests/manifolds/specimen.h"
#include "tests/unit.h"

enum { POINTS = 150 };

typedef struct {
    specimen s;
    const double *directions[3];
    tg_fit_options options;
    tg_sampler *sampler;
    const tg_surrogate *surrogate;
} subject;

static void function(void *context, const double *x, double *value) {
    subject *it = context;
    tg_scratch scratch = it->s.scratch;
    size_t size = it->s.manifold->tangent_size;
    double *tangent = tg_doubles(&it->s.arena, size);
    tg_combine(tangent, sin(x[0] + x[1] * x[2]), it->directions[0], x[1] * x[0], it->directions[1], size);
    tg_combine(tangent, 1, tangent, cos(x[2]) * fabs(x[0] - 0.25), it->directions[2], size);
    tg_push(&it->s.chart, tangent, value, scratch);
}

static void begin(subject *it, const char *manifold, double reach) {
    specimen_begin(&it->s, manifold, 1);
    for (size_t i = 0; i < TG_COUNT(it->directions); i++)
        it->directions[i] = random_tangent(&it->s, reach);
    it->options = tg_default_fit_options(it->s.manifold);
    it->options.domain = (tg_box){3, {-1, -1, -1}, {1, 1, 1}};
    it->options.grid = (tg_grid){.inputs = 3, .nodes = {5, 3, 4}, .kind = 1};
}

static void fit(subject *it) {
    tg_round round;
    it->sampler = tg_sampler_new(&it->options);
    OK(run_sampler(it->sampler, function, it, (tg_monitor){0}, &round, &error));
    it->surrogate = &round.fitted->surrogate;
}

/* The polynomial and then the chart, with a derivative, so that no closed form or prepared table is used. */
static void evaluate_plainly(const tg_surrogate *surrogate, const double *x, double *value,
                             tg_scratch scratch) {
    const tg_manifold *manifold = surrogate->manifold;
    tg_matrix tangent = tg_zeros(&scratch, 1, manifold->tangent_size, true);
    tg_matrix pushed_value = tg_blank(&scratch, 1, manifold->shape.size, true);
    size_t patch;
    tg_evaluate(surrogate, x, &(tg_results){.tangent = tangent.x, .patch = &patch}, scratch);
    surrogate->chart->push(manifold, surrogate->patches[patch].frame, tangent, pushed_value, scratch);
    tg_copy(value, pushed_value.x, manifold->shape.size);
}

static void compare_paths(subject *it, double spread) {
    const tg_surrogate *surrogate = it->surrogate;
    size_t size = surrogate->manifold->shape.size;
    tg_arena *arena = &it->s.arena;
    double points[3 * POINTS], *expected = tg_doubles(arena, POINTS * size),
                               *batch = tg_doubles(arena, POINTS * size);
    double *single = tg_doubles(arena, size), *jacobian = tg_doubles(arena, 3 * size), bound;
    tg_scratch one = tg_scratch_new(arena, surrogate->scratch_size),
               roomy = tg_scratch_new(arena, 3 * surrogate->scratch_size);
    tg_scratch many = tg_scratch_new(arena, tg_batch_scratch(surrogate, POINTS));
    for (size_t i = 0; i < TG_COUNT(points); i++)
        points[i] = tg_random_uniform(&it->s.random, -spread, spread);
    size_t before = allocations;
    tg_choose_kernels("portable");
    for (size_t i = 0; i < POINTS; i++)
        evaluate_plainly(surrogate, points + 3 * i, expected + i * size, roomy);
    for (const tg_kernels *const *variant = tg_kernel_variants; *variant; variant++) {
        if (!tg_choose_kernels((*variant)->name))
            continue;
        tg_evaluate_batch(surrogate, POINTS, points, batch, many);
        for (size_t i = 0; i < POINTS; i++) {
            const double *truth = expected + i * size;
            tg_evaluate(surrogate, points + 3 * i, &(tg_results){single, jacobian, .bound = &bound}, one);
            double gap = tg_worse(tg_gap(single, truth, size), tg_gap(batch + i * size, truth, size));
            REQUIRE(gap <= 1e-13 * (1 + tg_norm(truth, size)), "%.50s, %s: a gap of %g", it->s.text,
                    (*variant)->name, gap);
        }
    }
    REQUIRE(allocations == before, "evaluation allocated memory");
    tg_sampler_free(it->sampler);
    tg_arena_free(arena);
}

TEST_EACH(on_every_manifold, list_examples(-1, NULL)) {
    const char *manifold = NULL;
    subject it;
    list_examples(_i, &manifold);
    begin(&it, manifold, 0.12);
    fit(&it);
    compare_paths(&it, 1);
}

TEST_EACH(in_every_form, TG_TENSOR_FORMS) {
    static const tg_compression settings[] = {
        [TG_DENSE] = {TG_UNCOMPRESSED},
        [TG_TUCKER] = {.method = TG_STHOSVD, .ranks = {3, 2, 3, 2}},
        [TG_TRAIN] = {.method = TG_TT_SVD, .tolerance = 1e-4},
        [TG_CP] = {.method = TG_CP_ALS, .ranks = {4, 4, 4, 4}},
        [TG_SPARSE] = {TG_UNCOMPRESSED},
    };
    subject it;
    begin(&it, "rotation(4)", 0.3);
    it.options.compression = settings[_i];
    if (_i == TG_SPARSE) { /* Too many degrees, and too few terms, for the dense form. */
        it.options.grid.inputs = 0;
        it.options.tolerance = 1e-9;
        it.options.max_samples = 54;
    }
    fit(&it);
    REQUIRE(it.surrogate->patches->poly.form == (tg_form)_i, "the form is %d",
            it.surrogate->patches->poly.form);
    compare_paths(&it, 1);
}

TEST(across_patches) {
    subject it;
    begin(&it, "quaternion", 0.3);
    it.options.grid.inputs = 0;
    it.options.tolerance = 1e-6;
    fit(&it);
    REQUIRE(it.surrogate->patch_count > 1, "the kink did not split the domain");
    compare_paths(&it, 1);
}

/* Extrapolation gives tangents on both sides of the series' reach. */
TEST_EACH(beyond_the_reach_of_the_series, 6) {
    subject it;
    begin(&it,
          (const char *[]){"rotation(3)", "quaternion", "sphere(3)", "spd(3)", "euler(ZYX)",
                           "spd(3,voigt)"}[_i],
          0.9);
    fit(&it);
    compare_paths(&it, 2);
}

TEST_EACH(tall_subspaces_with_prepared_grams, 3) {
    subject it;
    begin(&it, "grassmann(150,3)", 0.3);
    it.s.chart.chart = it.options.chart = &it.s.manifold->geometry->charts[_i];
    it.options.compression = (tg_compression){.method = TG_STHOSVD, .ranks = {5, 3, 4, 6}};
    fit(&it);
    REQUIRE(it.surrogate->patches->grams, "no tables were prepared");
    compare_paths(&it, 2);
}
