/* What weights do to the figures that the bound rests on, against the same manifold without them. */
#include "tests/manifolds/specimen.h"
#include "tests/unit.h"

#include "api/manifold_spec.h"

static const tg_manifold *parsed(tg_arena *arena, const char *text) {
    const tg_manifold *manifold = NULL;
    OK(tg_parse_manifold(arena, text, &manifold, &error));
    return manifold;
}

static tg_repair repair_of(const char *text, const double *value) {
    tg_arena arena = {0};
    const tg_manifold *manifold = parsed(&arena, text);
    tg_repair repair;
    OK(tg_admit(manifold, tg_clone(&arena, value, manifold->shape.size), INFINITY, &repair,
                tg_scratch_new(&arena, tg_manifold_scratch(manifold)), &error));
    tg_arena_free(&arena);
    return repair;
}

TEST(curvature_falls_with_the_square_of_a_weight) {
    tg_arena arena = {0};
    ck_assert_double_eq(parsed(&arena, "product(hyperbolic(2),spd(2),weights=[4,2])")->curvature, -0.125);
    ck_assert_double_eq(
        parsed(&arena, "product(product(hyperbolic(2),weights=[4]),weights=[0.125])")->curvature, -4);
    ck_assert_double_eq(parsed(&arena, "product(sphere(2),sphere(2),weights=[0.5,3])")->curvature, 0);
    ck_assert_double_nan(parsed(&arena, "product(segre(2,2),weights=[2])")->curvature);
    tg_arena_free(&arena);
}

TEST(curvature_beyond_a_double_stays_a_lower_bound) {
    tg_arena arena = {0};
    ck_assert_double_nan(
        parsed(&arena, "product(product(spd(2),weights=[1e-150]),weights=[1e-150])")->curvature);
    ck_assert_double_lt(parsed(&arena, "product(product(spd(2),weights=[1e150]),weights=[1e150])")->curvature,
                        0);
    ck_assert_double_eq(
        parsed(&arena, "product(product(torus(1),weights=[1e-150]),weights=[1e-150])")->curvature, 0);
    tg_arena_free(&arena);
}

TEST(the_trusted_reach_is_a_weighted_length) {
    tg_arena arena = {0};
    const char *text = "product(general_linear(2),euclidean(1),general_linear(2),weights=[8,0.5,3])";
    ck_assert_double_eq(parsed(&arena, text)->trusted_reach, 3);
    tg_arena_free(&arena);
}

TEST(a_repair_is_measured_in_the_metric_and_allowed_by_size) {
    const double pose[] = {1.001, 0, 0, 0, 1.001, 0};
    tg_repair plain = repair_of("rigid(2)", pose), weighted = repair_of("rigid(2,weights=[32,5])", pose);
    ck_assert_double_gt(plain.distance, 1e-4);
    ck_assert_double_eq(weighted.distance, 32 * plain.distance);
    ck_assert_double_eq(weighted.resolution, 32 * plain.resolution);
    ck_assert_double_eq(weighted.relative, plain.relative);
}

TEST(each_component_is_rounded_at_its_own_size) {
    tg_repair repair = repair_of("euclidean(2,weights=[1e6,2e-9])", (double[]){3e-6, 2e9});
    CLOSE(repair.resolution / DBL_EPSILON, 5, 1e-14);
}

TEST_EACH(a_chart_stretches_alike_at_any_weight, 3) {
    static const char *const pairs[][2] = {
        {"product(hyperbolic(2))", "product(hyperbolic(2),weights=[0.125])"},
        {"product(segre(3,2))", "product(segre(3,2),weights=[0.125])"},
        {"product(fixed_rank(4,3,2))", "product(fixed_rank(4,3,2),weights=[0.125])"}};
    specimen s;
    specimen_begin(&s, pairs[_i][0], 0);
    double *tangent = random_tangent(&s, 0.4);
    tg_stretch plain = tg_chart_stretch(&s.chart, tangent, 0.4, 0.1, s.scratch);
    const tg_manifold *manifold = parsed(&s.arena, pairs[_i][1]);
    tg_scale(tangent, 0.125, manifold->tangent_size);
    tg_stretch weighted =
        tg_chart_stretch(&(tg_chart_at){manifold, manifold->geometry->charts, s.chart.frame}, tangent,
                         0.4 / 8, 0.1 / 8, tg_scratch_new(&s.arena, tg_manifold_scratch(manifold)));
    ck_assert_double_gt(plain.lipschitz, 1);
    CLOSE(weighted.lipschitz, plain.lipschitz, 1e-14);
    if (isnan(plain.curvature))
        ck_assert_double_nan(weighted.curvature);
    else
        CLOSE(weighted.curvature, 64 * plain.curvature, 1e-12);
    tg_arena_free(&s.arena);
}

TEST_EACH(the_cut_margin_stays_an_angle, 2) {
    specimen s;
    specimen_begin(&s, _i ? "product(sphere(1),weights=[1e12])" : "product(sphere(1),weights=[1e-12])", 0);
    double *frame = tg_doubles(&s.arena, tg_frame_size(s.manifold)), tangent[2];
    OK(tg_prepare(s.manifold, (double[]){1, 0}, frame, s.scratch, &error));
    s.chart.frame = frame;
    OK(tg_pull(&s.chart, (double[]){-1, 10 * TG_CUT_MARGIN}, tangent, s.scratch, &error));
    ck_assert_int_eq(tg_pull(&s.chart, (double[]){-1, TG_CUT_MARGIN / 10}, tangent, s.scratch, &error),
                     TG_CUT_LOCUS);
    tg_arena_free(&s.arena);
}
