/* Each long step of a fit looks at the watch again and again, and ends at the look that cancels it. */
#include "core/bound/decay.h"
#include "core/bound/extent.h"
#include "core/compress/compress.h"
#include "core/compress/reduce.h"
#include "core/fit/fit.h"
#include "tests/manifolds/specimen.h"
#include "tests/unit.h"

enum { AXES = 4, NODES = 8, WIDTH = 200, HELD_OUT = 500 };

typedef struct {
    specimen s;
    size_t looks, last; /* the look that cancels */
} trial;

static tg_status look(void *context) {
    trial *now = context;
    return ++now->looks < now->last ? TG_OK : TG_CANCELLED;
}

/* Noise, on which no step ends early. */
static tg_tensor noise(trial *now, size_t inputs, size_t nodes, size_t width) {
    tg_tensor tensor = tg_tensor_over((size_t[AXES]){nodes, nodes, nodes, nodes}, inputs, width, NULL);
    tensor.x = tg_doubles(&now->s.arena, tg_tensor_size(&tensor));
    for (size_t i = 0; i < tg_tensor_size(&tensor); i++)
        tensor.x[i] = tg_random_uniform(&now->s.random, -1, 1);
    return tensor;
}

static tg_status reduce(trial *now, tg_watch watch) {
    tg_matrix rows = tg_view(noise(now, 1, WIDTH, WIDTH).x, WIDTH, WIDTH);
    return tg_reduce(&now->s.arena, rows, 0, &(tg_reduction){0}, watch, &error);
}

static tg_status estimate(trial *now, tg_watch watch) {
    tg_tensor tensor = noise(now, AXES, NODES, 1);
    return tg_estimate_decay(&tensor, 1, 0, &(tg_decay){0}, watch, &error);
}

static tg_status factorise(trial *now, tg_watch watch) {
    tg_tensor tensor = noise(now, AXES, NODES, WIDTH);
    return tg_compress(&now->s.arena, &tensor, &(tg_compression){TG_HOSVD, {1, 1, 1, 1, 1}, INFINITY},
                       &(tg_poly){0}, &(double){0}, watch, &error);
}

static tg_status alternate(trial *now, tg_watch watch) {
    tg_tensor tensor = noise(now, 2, 4, 4);
    return tg_compress(&now->s.arena, &tensor, &(tg_compression){TG_CP_ALS, {4, 4, 4}}, &(tg_poly){0},
                       &(double){0}, watch, &error);
}

static tg_status enclose(trial *now, tg_watch watch) {
    tg_tensor tensor = noise(now, 3, NODES, now->s.manifold->tangent_size);
    tg_poly poly = tg_dense_poly(&tensor);
    return tg_measure_extent(&now->s.chart, &poly, &(tg_accuracy){0}, watch, &error);
}

static bool proceed(void *context, double progress) {
    return look(context) == TG_OK;
}

static tg_status validate(trial *now, tg_watch watch) {
    tg_fit_options options = tg_default_fit_options(now->s.manifold);
    options.domain = (tg_box){1, {-1}, {1}};
    options.grid = (tg_grid){1, {1}, 1};
    options.validation = (tg_samples){HELD_OUT, noise(now, 1, HELD_OUT, 1).x, noise(now, 1, HELD_OUT, 2).x};
    tg_fitted fitted;
    tg_status status = tg_fit_grid(&options, &(tg_samples){1, (double[]){0}, (double[]){1, 2}},
                                   (tg_monitor){proceed, NULL, now}, &fitted, &error);
    tg_arena_free(&fitted.surrogate.arena);
    return status;
}

static const struct {
    tg_status (*run)(trial *now, tg_watch watch);
    unsigned fewest_looks;
} steps[] = {
    {reduce, WIDTH / 8},   /* one for each block of directions */
    {estimate, 2 * AXES},  /* for each pass over the tensor */
    {factorise, 5 * AXES}, /* several in each unfolding's factorisation */
    {alternate, 400},      /* for each sweep */
    {enclose, 100},        /* for each halving */
    {validate, HELD_OUT},  /* for each sample */
};

static tg_status run_until(int step, size_t last, size_t *looks) {
    trial now = {.last = last};
    specimen_begin(&now.s, "euclidean(2)", 0);
    tg_status status = steps[step].run(&now, (tg_watch){look, &now});
    tg_arena_free(&now.s.arena);
    *looks = now.looks;
    return status;
}

TEST_EACH(a_long_step_ends_at_the_look_that_cancels_it, TG_COUNT(steps)) {
    size_t all, looks;
    OK(run_until(_i, SIZE_MAX, &all));
    REQUIRE(all >= steps[_i].fewest_looks, "it looked only %zu times", all);
    for (size_t last = 1; last <= all; last += 1 + all / 7) {
        REQUIRE(run_until(_i, last, &looks) == TG_CANCELLED, "look %zu of %zu was not heeded", last, all);
        /* One more asks why it stopped. */
        REQUIRE(looks <= last + 1, "it went on from look %zu to %zu", last, looks);
    }
}
