/* What every kind of fit owes: to survive a failed allocation or a cancellation anywhere, and to give the
   same surrogate however its parts are shared out. */
#include "api/manifold_spec.h"
#include "core/evaluate/evaluate.h"
#include "tests/core/allocation.h"
#include "tests/core/sampling.h"
#include "tests/unit.h"

enum { GRID, GRID_AS_TT, GRID_AS_CP, TOLERANCE, TRAJECTORY, KEYS, SCATTERED, KIND_COUNT, SIZE = 20 };

typedef struct {
    tg_arena arena;
    tg_fit_options options;
    tg_samples samples;
    double answer[SIZE];
} problem;

/* A great circle with a kink, on the sphere in 20 dimensions. */
static void function(void *context, const double *x, double *value) {
    const tg_box *domain = context;
    double angle = fabs(x[0] - 0.25) + x[domain->inputs - 1] / 2;
    tg_zero(value, SIZE);
    value[0] = cos(angle);
    value[7] = sin(angle);
}

static tg_samples spread_samples(problem *task, size_t count) {
    size_t inputs = task->options.domain.inputs;
    tg_samples samples = {count, tg_doubles(&task->arena, count * inputs),
                          tg_doubles(&task->arena, count * SIZE)};
    for (size_t i = 0; i < count; i++) {
        for (size_t j = 0; j < inputs; j++)
            samples.points[i * inputs + j] = sin((double)(i * (j + 1) + count));
        function(&task->options.domain, samples.points + i * inputs, samples.values + i * SIZE);
    }
    return samples;
}

static void pose(problem *task, int kind, size_t scale) {
    const tg_manifold *manifold;
    *task = (problem){0};
    OK(tg_parse_manifold(&task->arena, "sphere(19)", &manifold, &error));
    tg_fit_options *options = &task->options;
    *options = tg_default_fit_options(manifold);
    options->domain =
        (tg_box){kind >= TOLERANCE && kind <= KEYS ? 1 : 2, {-1, -1}, {kind == KEYS ? 9 : 1, 1}};
    options->interpolates = kind == KEYS;
    options->validation = spread_samples(task, 3);
    if (kind < TOLERANCE)
        options->grid = (tg_grid){.inputs = 2, .nodes = {4 * scale, 3 * scale}, .kind = 1};
    if (kind == GRID_AS_TT || kind == GRID_AS_CP)
        options->compression =
            (tg_compression){.method = kind == GRID_AS_TT ? TG_TT_SVD : TG_CP_ALS, .ranks = {2, 2, 2}};
    options->tolerance = kind == TOLERANCE ? 1e-6 : 0;
    if (kind > TOLERANCE)
        task->samples = spread_samples(task, (kind == SCATTERED ? 12 : 30) * scale);
}

static void answer(problem *task, const tg_surrogate *surrogate) {
    static double room[1 << 16];
    tg_evaluate(surrogate, (double[]){0.3, -0.4}, &(tg_results){task->answer},
                (tg_scratch){room, room + TG_COUNT(room)});
}

static tg_status solve(problem *task, tg_monitor monitor) {
    static tg_fitted fitted;
    if (task->samples.count) {
        tg_status status = tg_fit_data(&task->options, &task->samples, monitor, &fitted, &error);
        if (status == TG_OK)
            answer(task, &fitted.surrogate);
        tg_arena_free(&fitted.surrogate.arena);
        return status;
    }
    tg_sampler *sampler = tg_sampler_new(&task->options);
    tg_round round;
    tg_status status = sampler
                           ? run_sampler(sampler, function, &task->options.domain, monitor, &round, &error)
                           : TG_NO_MEMORY;
    if (status == TG_OK)
        answer(task, &round.fitted->surrogate);
    tg_sampler_free(sampler);
    return status;
}

/* Each of the first few hundred, and then a thinning choice. */
static size_t next_trial(size_t trial) {
    return trial + 1 + trial / (trial < 300 ? 150 : 25);
}

TEST_EACH(a_failed_allocation_fails_the_fit_and_nothing_else, KIND_COUNT) {
    problem task;
    pose(&task, _i, 1);
    size_t before = allocations;
    OK(solve(&task, (tg_monitor){0}));
    size_t needed = allocations - before;
    for (size_t failing = 1; failing <= needed; failing = next_trial(failing)) {
        failing_allocation = allocations + failing;
        tg_status status = solve(&task, (tg_monitor){0});
        REQUIRE(status == TG_NO_MEMORY || status == TG_OK, "allocation %zu: %s", failing, error.message);
        CLOSE(tg_norm(task.answer, SIZE), 1, 1e-14);
    }
    failing_allocation = 0;
    tg_arena_free(&task.arena);
}

static bool count_down(void *left, double progress) {
    REQUIRE(progress >= 0 && progress <= 1, "the progress is %g", progress);
    return *(size_t *)left > 0 && --*(size_t *)left > 0;
}

TEST_EACH(a_fit_can_be_cancelled_anywhere, KIND_COUNT) {
    problem task;
    pose(&task, _i, 1);
    size_t left = SIZE_MAX;
    OK(solve(&task, (tg_monitor){count_down, NULL, &left}));
    for (size_t calls = SIZE_MAX - left, trial = 1; trial < calls; trial += 1 + trial / 4) {
        left = trial;
        REQUIRE(solve(&task, (tg_monitor){count_down, NULL, &left}) == TG_CANCELLED,
                "call %zu was not heeded", trial);
    }
    tg_arena_free(&task.arena);
}

static void share_backward(void *shares, size_t count, void (*task)(void *, size_t), void *argument) {
    ++*(size_t *)shares;
    while (count-- > 0)
        task(argument, count);
}

TEST_EACH(sharing_does_not_change_the_surrogate, 2) {
    problem alone, shared;
    size_t shares = 0;
    pose(&alone, _i ? TRAJECTORY : GRID, 20);
    pose(&shared, _i ? TRAJECTORY : GRID, 20);
    OK(solve(&alone, (tg_monitor){0}));
    OK(solve(&shared, (tg_monitor){NULL, share_backward, &shares}));
    REQUIRE(shares > 0, "nothing was shared");
    CLOSE(tg_gap(alone.answer, shared.answer, SIZE), 0, 0);
    tg_arena_free(&alone.arena);
    tg_arena_free(&shared.arena);
}
