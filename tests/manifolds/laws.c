/* What must hold on every manifold and chart. A type is tested on each of its `examples` by being registered.
 */
#include "tests/manifolds/specimen.h"
#include "tests/unit.h"

#include "core/blend.h"
#include "core/bound/formulas.h"
#include "core/bound/pull.h"
#include "manifolds/registry.h"

enum { TRIALS = 8 };

/* Within the reach of every chart, from base points whose singular values and scales are near 1. */
static const double NEAR = 0.4;

static void for_each_chart(int index, void (*law)(specimen *s)) {
    const char *chosen = NULL;
    list_examples(index, &chosen);
    for (int trial = 0; trial < TRIALS; trial++) {
        specimen s;
        specimen_begin(&s, chosen, (uint64_t)trial);
        const tg_chart *charts = s.manifold->geometry->charts;
        for (s.chart.chart = charts; s.chart.chart < charts + TG_MAX_CHARTS && s.chart.chart->name;
             s.chart.chart++)
            law(&s);
        tg_arena_free(&s.arena);
    }
}

#define LAW(name)                              \
    static void name##_holds(specimen *s);     \
    TEST_EACH(name, list_examples(-1, NULL)) { \
        for_each_chart(_i, name##_holds);      \
    }                                          \
    static void name##_holds(specimen *s)

#define AT_MOST(s, amount, limit)                                                                        \
    REQUIRE((amount) <= (limit), "%.50s, %s: %s is %.3g, above %.3g", (s)->text, (s)->chart.chart->name, \
            #amount, (double)(amount), (double)(limit))

static double *pulled(specimen *s, const double *value) {
    double *tangent = tg_doubles(&s->arena, s->manifold->tangent_size);
    REQUIRE(tg_pull(&s->chart, value, tangent, s->scratch, &error) == TG_OK, "%.50s, %s: %s", s->text,
            s->chart.chart->name, error.message);
    return tangent;
}

static double *combined(specimen *s, double alpha, const double *a, double beta, const double *b) {
    double *sum = tg_doubles(&s->arena, s->manifold->tangent_size);
    tg_combine(sum, alpha, a, beta, b, s->manifold->tangent_size);
    return sum;
}

static double length_of(const specimen *s, const double *tangent) {
    return tg_norm(tangent, s->manifold->tangent_size);
}

LAW(pull_inverts_push) {
    const double *v = random_tangent(s, NEAR);
    AT_MOST(s, length_of(s, combined(s, 1, v, -1, pulled(s, pushed(s, v)))), 1e-13);
}

LAW(values_lie_on_the_manifold) {
    tg_repair repair;
    double *value = pushed(s, random_tangent(s, 3 * NEAR)),
           *admitted = tg_clone(&s->arena, value, s->manifold->shape.size);
    OK(tg_admit(s->manifold, admitted, 0, &repair, s->scratch, &error));
    AT_MOST(s, tg_gap(value, admitted, s->manifold->shape.size),
            1e-13 * tg_norm(value, s->manifold->shape.size));
}

/* By polarisation, lengths of short steps in all directions fix the metric. */
LAW(coordinates_are_isometric) {
    const double *u = random_tangent(s, 1e-5), *v = random_tangent(s, 1e-5);
    AT_MOST(s, fabs(distance_between(s, pushed(s, u), pushed(s, v)) - length_of(s, combined(s, 1, u, -1, v))),
            1e-9);
}

LAW(geodesics_have_constant_speed) {
    const double *v = random_tangent(s, 1.5 * NEAR);
    for (int step = 0; step < 3 && tg_is_exp(s->chart.chart); step++) {
        const double *from = pushed(s, combined(s, step / 3.0, v, 0, v)),
                     *to = pushed(s, combined(s, (step + 1) / 3.0, v, 0, v));
        AT_MOST(s, fabs(distance_between(s, from, to) - length_of(s, v) / 3), 1e-13);
    }
}

LAW(distance_is_a_metric) {
    const double *a = pushed(s, random_tangent(s, NEAR)), *b = pushed(s, random_tangent(s, NEAR)),
                 *c = pushed(s, random_tangent(s, NEAR));
    AT_MOST(s, fabs(distance_between(s, a, b) - distance_between(s, b, a)), 1e-13);
    AT_MOST(s, distance_between(s, a, c), distance_between(s, a, b) + distance_between(s, b, c) + 1e-13);
    AT_MOST(s, distance_between(s, a, a), 1e-14);
}

LAW(tiny_distances_are_resolved) {
    const double *v = random_tangent(s, 1e-9);
    AT_MOST(s, fabs(distance_between(s, s->chart.frame, pushed(s, v)) - length_of(s, v)), 1e-14);
}

LAW(representatives_do_not_matter) {
    const double *v = random_tangent(s, NEAR);
    double *other = pushed(s, v);
    scramble(s, s->manifold, other);
    OK(tg_admit(s->manifold, other, 0, &(tg_repair){0}, s->scratch, &error));
    AT_MOST(s, length_of(s, combined(s, 1, v, -1, pulled(s, other))), 1e-12);
    AT_MOST(s, distance_between(s, other, pushed(s, v)), 1e-12);
}

/* Halving the step quarters the gap of any retraction, and divides that of a second-order one by eight. */
LAW(retractions_agree_with_exp) {
    const tg_chart *retraction = s->chart.chart, *exp = s->manifold->geometry->charts;
    if (retraction == exp)
        return;
    const double *v = random_tangent(s, 1);
    double gaps[2];
    for (size_t i = 0; i < 2; i++) {
        const double *step = combined(s, i ? 0.005 : 0.01, v, 0, v), *retracted = pushed(s, step);
        s->chart.chart = exp;
        gaps[i] = distance_between(s, retracted, pushed(s, step));
        s->chart.chart = retraction;
    }
    bool first_order = s->manifold->type == &tg_stiefel || s->manifold->type == &tg_rigid ||
                       (s->manifold->type != &tg_grassmann && strcmp(retraction->name, "qr") == 0);
    AT_MOST(s, gaps[1], gaps[0] / (first_order ? 3.8 : 7.6) + 1e-15);
    AT_MOST(s, gaps[0], 1e-4);
}

LAW(derivatives_match_differences) {
    size_t size = s->manifold->shape.size, length = s->manifold->tangent_size;
    for (int at_base = 0; at_base < 2; at_base++) {
        double *v = random_tangent(s, at_base ? 0 : NEAR), *dv = random_tangent(s, 1),
               *value = tg_doubles(&s->arena, size), *slope = tg_doubles(&s->arena, size);
        s->chart.chart->push(s->manifold, s->chart.frame, (tg_matrix){v, dv, 1, length},
                             (tg_matrix){value, slope, 1, size}, s->scratch);
        AT_MOST(s, tg_gap(value, pushed(s, v), size), 1e-14);
        /* Richardson's extrapolation of central differences. */
        for (int step = -2; step <= 2; step++)
            tg_combine(slope, 1, slope, step == 0 ? 0 : (abs(step) == 1 ? -8 : 0.5) * step / 12e-4,
                       pushed(s, combined(s, 1, v, 1e-4 * step, dv)), size);
        AT_MOST(s, tg_norm(slope, size), 1e-9);
    }
}

/* The representative drifts as well, after a moving target, which must not count. */
LAW(a_derivative_gives_its_tangent_back) {
    const tg_manifold *manifold = s->manifold;
    size_t size = manifold->shape.size, length = manifold->tangent_size;
    double *v = random_tangent(s, 1), *found = tg_doubles(&s->arena, length);
    tg_matrix value = {tg_doubles(&s->arena, size), tg_doubles(&s->arena, size), 1, size};
    s->chart.chart->push(manifold, s->chart.frame, (tg_matrix){combined(s, 0, v, 0, v), v, 1, length}, value,
                         s->scratch);
    tg_matrix target = {(double *)s->chart.frame, tg_doubles(&s->arena, size), 1, size};
    for (size_t i = 0; i < size; i++)
        target.dx[i] = tg_random_normal(&s->random);
    tg_align(manifold, value, target, s->scratch);
    tg_tangent_of(manifold, s->chart.frame, value.dx, found, s->scratch);
    AT_MOST(s, tg_gap(found, v, length), 1e-13);
    OK(tg_check_path(manifold, s->chart.frame, combined(s, NEAR, v, 0, v), s->scratch, &error));
}

/* The largest ratio of the distance between two images to the least bound that the manifold claims for it. */
static double worst_ratio(specimen *s, int pairs, double longest) {
    double worst = 0;
    for (int pair = 0; pair < pairs; pair++) {
        const double *v = random_tangent(s, tg_random_uniform(&s->random, 0, longest));
        const double *w = combined(s, 1, v, 1, random_tangent(s, pair % 2 ? 1e-3 : 0.05));
        double epsilon = length_of(s, combined(s, 1, v, -1, w)),
               sigma = fmax(length_of(s, v), length_of(s, w));
        tg_stretch stretch = tg_chart_stretch(&s->chart, v, length_of(s, v), epsilon, s->scratch);
        double bound =
            fmin(stretch.lipschitz * epsilon,
                 tg_is_exp(s->chart.chart) ? tg_sharp_bound(epsilon, sigma, stretch.curvature) : NAN);
        if (epsilon > 0 && bound < 0.5)
            worst = tg_worse(worst, distance_between(s, pushed(s, v), pushed(s, w)) / bound);
    }
    return worst;
}

LAW(images_stay_within_the_bound) {
    double worst = worst_ratio(s, 30, isinf(s->manifold->trusted_reach) ? 4 : 1.5);
    AT_MOST(s, worst, 1 + 1e-8);
    REQUIRE(worst > 0 || length_of(s, random_tangent(s, 1)) == 0, "%.50s: no pair had a bound", s->text);
}

/* The sample is moved in the tangent space, by steps that the pull must undo. */
LAW(pulls_stay_within_their_stretch) {
    size_t size = s->manifold->tangent_size;
    bool reaches_far =
        isfinite(s->manifold->diameter) && isinf(s->manifold->sure_reach) && tg_is_exp(s->chart.chart);
    const double *v = random_tangent(s, reaches_far ? 1.5 : 1.5 * NEAR);
    const double *value = pushed(s, v);
    double *tangent = tg_doubles(&s->arena, size);
    if (tg_pull(&s->chart, value, tangent, s->scratch, &error) != TG_OK || tg_gap(tangent, v, size) > 1e-9) {
        REQUIRE(s->manifold->given.weights, "%.50s: only a small weight takes it out of the chart", s->text);
        return;
    }
    double stretch = tg_pull_stretch(&s->chart, tg_view(v, 1, size), (tg_matrix){0}, 1e-5);
    for (int trial = 0; trial < 60; trial++) {
        const double *step = random_tangent(s, 1e-6);
        AT_MOST(s, length_of(s, step),
                1.0001 * stretch * distance_between(s, value, pushed(s, combined(s, 1, v, 1, step))));
    }
}

LAW(no_distance_exceeds_the_diameter) {
    double distance;
    const double *far = pushed(s, random_tangent(s, tg_random_uniform(&s->random, 0, 8)));
    if (isfinite(s->manifold->diameter) &&
        tg_distance(s->manifold, s->chart.frame, far, &distance, s->scratch, &error) == TG_OK)
        AT_MOST(s, distance, s->manifold->diameter + 1e-12);
}

TEST_EACH(an_overstated_curvature_is_caught, 3) {
    static const struct {
        const char *manifold;
        double curvature;
    } claims[] = {{"spd(3)", -0.25}, {"hyperbolic(2)", -0.9}, {"general_linear(2)", 0}};
    specimen s;
    specimen_begin(&s, claims[_i].manifold, 0);
    tg_manifold overstated = *s.manifold;
    overstated.curvature = claims[_i].curvature;
    s.chart.manifold = &overstated;
    ck_assert_double_gt(worst_ratio(&s, 30 * TRIALS, isinf(overstated.trusted_reach) ? 4 : 1.5), 1.02);
    tg_arena_free(&s.arena);
}

TEST(hyperbolic_pairs_of_norm_sigma_attain_the_sharp_bound) {
    specimen s;
    specimen_begin(&s, "hyperbolic(3)", 0);
    for (int trial = 0; trial < 100; trial++) {
        double sigma = tg_random_uniform(&s.random, 0.1, 5);
        const double *v = random_tangent(&s, sigma), *w = random_tangent(&s, sigma);
        double bound = tg_sharp_bound(length_of(&s, combined(&s, 1, v, -1, w)), sigma, -1);
        CLOSE(distance_between(&s, pushed(&s, v), pushed(&s, w)), bound, 1e-11 * bound);
    }
    tg_arena_free(&s.arena);
}
