/* Points and batches, as fitted and as prepared, on every kernel variant, against the stored polynomial and
   the chart's own push on the portable one. */
#include "core/evaluate/evaluate.h"
#include "core/evaluate/overlap.h"
#include "core/evaluate/prepare.h"
#include "core/guide.h"
#include "tests/core/allocation.h"
#include "tests/core/sampling.h"
#include "tests/manifolds/specimen.h"
#include "tests/unit.h"

enum { POINTS = 90 };

typedef struct {
    specimen s;
    const double *directions[3];
    tg_fit_options options;
    tg_sampler *sampler;
    tg_surrogate *surrogate;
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

/* A row for each point: the value, the Jacobian and the bound. */
typedef struct {
    size_t size, columns;
    double *x;
} answers;

static answers blank_answers(subject *it) {
    size_t size = it->surrogate->manifold->shape.size,
           columns = (1 + it->surrogate->domain.inputs) * size + 1;
    return (answers){size, columns, tg_doubles(&it->s.arena, POINTS * columns)};
}

static tg_result_table table_of(answers all, bool with_jacobians) {
    return (tg_result_table){all.x,
                             with_jacobians ? all.x + all.size : NULL,
                             all.x + all.columns - 1,
                             all.columns,
                             all.columns,
                             all.columns};
}

/* One input at a time. Where patches overlap, the surrogate's own blend before it is prepared. */
static void evaluate_plainly(const tg_surrogate *surrogate, const double *x, tg_results to,
                             tg_scratch scratch) {
    const tg_manifold *manifold = surrogate->manifold;
    size_t inputs = surrogate->domain.inputs, length = manifold->tangent_size, size = manifold->shape.size;
    int64_t link = tg_descend(surrogate, tg_root(surrogate), x);
    if (link >= 0) {
        tg_blend_value(surrogate, link, x, to.value, to.jacobian, scratch);
        return;
    }
    const tg_patch *patch = &surrogate->patches[-1 - link];
    double *tangent = tg_take(&scratch, length), *slopes = tg_take(&scratch, inputs * length);
    tg_evaluate(surrogate, x, &(tg_results){.tangent = tangent, .tangent_jacobian = slopes}, scratch);
    for (size_t i = 0; i < inputs; i++) {
        tg_matrix value = {to.value, to.jacobian + i * size, 1, size};
        surrogate->chart->push(manifold, patch->frame, (tg_matrix){tangent, slopes + i * length, 1, length},
                               value, scratch);
        if (patch->guides)
            tg_follow_guides(patch, x, value, scratch);
    }
}

/* Tiles are within their allowance, and their slopes within what Markov's inequality makes of that. */
static void compare_answers(subject *it, answers found, answers truth, bool with_jacobians,
                            const char *path) {
    const double markov = 1e4;
    double tiling = 0;
    for (size_t i = 0; i < it->surrogate->patch_count; i++)
        tiling =
            fmax(tiling, it->surrogate->patches[i].tiles ? it->surrogate->patches[i].accuracy.tiling : 0);
    for (size_t point = 0; point < POINTS; point++) {
        const double *a = found.x + point * found.columns, *b = truth.x + point * truth.columns;
        size_t size = found.size, last = found.columns - 1;
        double gap = tg_gap(a, b, size) / (1 + tg_norm(b, size));
        double slope_gap =
            with_jacobians ? tg_gap(a + size, b + size, last - size) / (1 + tg_norm(b, last)) : 0;
        REQUIRE(gap <= 1e-13 + tiling && slope_gap <= 1e-12 + markov * tiling,
                "%.50s, %s, %s: gaps of %g and %g", it->s.text, tg_kernel->name, path, gap, slope_gap);
        REQUIRE(isnan(b[last]) ? isnan(a[last]) : a[last] == b[last] || fabs(a[last] / b[last] - 1) <= 1e-10,
                "%.50s, %s, %s: a bound of %.17g for %.17g", it->s.text, tg_kernel->name, path, a[last],
                b[last]);
    }
}

static void compare_ways(subject *it, const double *points, answers truth) {
    const tg_surrogate *surrogate = it->surrogate;
    size_t inputs = surrogate->domain.inputs;
    tg_scratch one = tg_scratch_new(&it->s.arena, surrogate->scratch_size);
    for (size_t i = 0; i < POINTS; i++)
        truth.x[(i + 1) * truth.columns - 1] =
            tg_is_inside(&surrogate->domain, points + i * inputs)
                ? tg_blend_report(surrogate, NULL, tg_root(surrogate), points + i * inputs, one).bound
                : NAN;
    for (int with_jacobians = 0; with_jacobians < 2; with_jacobians++) {
        answers singly = blank_answers(it), together = blank_answers(it);
        tg_scratch many = tg_scratch_new(&it->s.arena, tg_table_scratch(surrogate, POINTS, with_jacobians));
        size_t before = allocations;
        tg_result_table table = table_of(singly, with_jacobians);
        for (size_t i = 0; i < POINTS; i++) {
            tg_results results = tg_table_row(&table, i);
            tg_evaluate(surrogate, points + i * inputs, &results, one);
        }
        table = table_of(together, with_jacobians);
        tg_evaluate_table(surrogate, POINTS, points, &table, many);
        REQUIRE(allocations == before, "evaluation allocated memory");
        compare_answers(it, singly, truth, with_jacobians, "one point");
        compare_answers(it, together, truth, with_jacobians, "a batch");
    }
}

/* Leaves the surrogate prepared. */
static void compare_paths(subject *it, double reach) {
    tg_surrogate *surrogate = it->surrogate;
    size_t inputs = surrogate->domain.inputs;
    double *points = tg_doubles(&it->s.arena, inputs * POINTS);
    for (size_t i = 0; i < inputs * POINTS; i++)
        points[i] = tg_random_uniform(&it->s.random, -reach, reach);
    answers truth = blank_answers(it);
    tg_result_table table = table_of(truth, true);
    tg_scratch roomy = tg_scratch_new(&it->s.arena, 3 * surrogate->scratch_size);
    tg_choose_kernels("portable");
    for (size_t i = 0; i < POINTS; i++)
        evaluate_plainly(surrogate, points + i * inputs, tg_table_row(&table, i), roomy);
    compare_ways(it, points, truth);
    tg_allow_for_tiles(surrogate, false, 0, NULL);
    for (const tg_kernels *const *variant = tg_kernel_variants; *variant; variant++) {
        if (!tg_choose_kernels((*variant)->name))
            continue;
        OK(tg_prepare_surrogate(surrogate, &error));
        compare_ways(it, points, truth);
    }
}

static void end(subject *it) {
    tg_sampler_free(it->sampler);
    tg_arena_free(&it->s.arena);
}

TEST_EACH(on_every_manifold, list_examples(-1, NULL)) {
    const char *manifold = NULL;
    subject it;
    list_examples(_i, &manifold);
    begin(&it, manifold, 0.12);
    fit(&it);
    compare_paths(&it, 1);
    end(&it);
}

/* These fits have a spread. With a fourth input they have no tiles, and with few runs their ε is beyond the
   reach of the series for a bound. */
TEST_EACH(with_a_bound_that_varies, 12) {
    subject it;
    begin(&it, (const char *[]){"euclidean(1)", "quaternion", "spd(3)"}[_i % 3], 0.8);
    it.options.domain = (tg_box){3 + _i / 6, {-1, -1, -1, -1}, {1, 1, 1, 1}};
    it.options.grid.inputs = 0;
    it.options.max_samples = _i / 3 % 2 ? 9 : 60;
    fit(&it);
    compare_paths(&it, 1.02);
    const tg_patch *patch = it.surrogate->patches;
    REQUIRE(_i >= 6 ? patch->with_spread || patch->poly.form == TG_DENSE : patch->spread_tiles != NULL,
            "the spread has no path of its own");
    end(&it);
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
    end(&it);
}

TEST(across_patches) {
    subject it;
    begin(&it, "quaternion", 0.3);
    it.options.grid.inputs = 0;
    it.options.tolerance = 1e-6;
    fit(&it);
    REQUIRE(it.surrogate->patch_count > 1, "the kink did not split the domain");
    compare_paths(&it, 1);
    end(&it);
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
    end(&it);
}

TEST_EACH(tall_subspaces_with_prepared_grams, 3) {
    subject it;
    begin(&it, "grassmann(150,3)", 0.3);
    it.s.chart.chart = it.options.chart = &it.s.manifold->geometry->charts[_i];
    it.options.compression = (tg_compression){.method = TG_STHOSVD, .ranks = {5, 3, 4, 6}};
    fit(&it);
    REQUIRE(it.surrogate->patches->grams, "no tables were prepared");
    compare_paths(&it, 2);
    end(&it);
}
