/* The constants of the chart `screw`, far beyond the tangents that the laws try. */
#include "core/bound/pull.h"
#include "tests/manifolds/specimen.h"
#include "tests/unit.h"

static const char *const MANIFOLDS[] = {"rigid(2)", "rigid(3)", "rigid(4)", "rigid(3,weights=[0.3,5])",
                                        "rigid(2,weights=[4,0.1])"};

/* A turn of up to 3 rad, and a weighted speed of up to 50. */
static double *far_tangent(specimen *s) {
    size_t n = s->manifold->given.n, turns = s->manifold->tangent_size - n;
    const double *weights = s->manifold->given.weights;
    double *v = random_tangent(s, 1);
    tg_scale(v, tg_random_uniform(&s->random, 0, 3) * (weights ? weights[0] : 1) / tg_norm(v, turns), turns);
    tg_scale(v + turns, exp(tg_random_uniform(&s->random, -2, log(50))) / tg_norm(v + turns, n), n);
    return v;
}

TEST_EACH(the_push_and_the_pull_keep_to_their_constants_and_come_near_them, TG_COUNT(MANIFOLDS)) {
    specimen s;
    specimen_begin(&s, MANIFOLDS[_i], 0);
    OK(tg_find_chart(s.manifold, "screw", &s.chart.chart, &error));
    size_t size = s.manifold->tangent_size;
    const double step = 1e-5;
    double push = 0, pull = 0, *w = tg_doubles(&s.arena, size), *found = tg_doubles(&s.arena, size);
    tg_chart_at around = {s.manifold, s.manifold->geometry->charts,
                          tg_doubles(&s.arena, tg_frame_size(s.manifold))};
    for (int trial = 0; trial < 400; trial++) {
        const double *v = far_tangent(&s), *change = random_tangent(&s, step);
        double *value = pushed(&s, v);
        tg_combine(w, 1, v, 1, change, size);
        double lipschitz = tg_chart_stretch(&s.chart, v, tg_norm(v, size), step, s.scratch).lipschitz;
        push = tg_worse(push, distance_between(&s, value, pushed(&s, w)) / (step * lipschitz));

        REQUIRE(tg_prepare(s.manifold, value, (double *)around.frame, s.scratch, &error) == TG_OK, "%s",
                error.message);
        tg_push(&around, change, value, s.scratch);
        REQUIRE(tg_pull(&s.chart, value, found, s.scratch, &error) == TG_OK, "%s", error.message);
        double stretch = tg_pull_stretch(&s.chart, tg_view(v, 1, size), (tg_matrix){0}, step);
        pull = tg_worse(pull, tg_gap(found, v, size) / (step * stretch));
    }
    REQUIRE(push <= 1 + 1e-8 && push > 0.9, "%s: the push reaches %.10g of its constant", s.text, push);
    REQUIRE(pull <= 1 + 1e-8 && pull > 0.9, "%s: the pull reaches %.10g of its stretch", s.text, pull);
    tg_arena_free(&s.arena);
}
