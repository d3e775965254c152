/* Times an exported surrogate through the public library. Usage: evaluate FILE single|batch|untiled
   values|jacobians|bounds KERNELS|best COUNT SECONDS. Reads COUNT points as raw doubles; writes the least
   seconds for a point, then what was asked for. The values are always worked out too. The third way is a
   batch on the stored polynomials. */
#include <math.h>
#include <stdio.h>

#include "api/library/opened.h"
#include "tests/bench/clock.h"

typedef struct {
    tangent_workspace *workspace;
    size_t count, inputs, size;
    double *points, *values, *jacobians, *bounds;
} work;

/* Single evaluations all write to one place, as a caller's would. */
static void run_once(work job, bool single) {
    if (!single)
        tangent_answer_batch(job.workspace, job.count, job.points, job.values, job.jacobians, job.bounds);
    else if (job.jacobians || job.bounds)
        for (size_t i = 0; i < job.count; i++)
            tangent_answer(job.workspace, job.points + i * job.inputs, job.values, job.jacobians, job.bounds);
    else
        for (size_t i = 0; i < job.count; i++)
            tangent_evaluate(job.workspace, job.points + i * job.inputs, job.values);
}

static double least_time(const work *job, bool single, double budget) {
    double least = INFINITY;
    for (double end = seconds() + budget, start; (start = seconds()) < end;) {
        run_once(*job, single);
        least = fmin(least, (seconds() - start) / (double)job->count);
    }
    for (size_t i = 0; single && i < job->count; i++)
        tangent_answer(job->workspace, job->points + i * job->inputs, job->values + i * job->size,
                       job->jacobians ? job->jacobians + i * job->inputs * job->size : NULL,
                       job->bounds ? job->bounds + i : NULL);
    return least;
}

static void forget_tiles(tg_surrogate *surrogate) {
    surrogate->value_tiles = NULL;
    for (size_t i = 0; i < surrogate->patch_count; i++)
        surrogate->patches[i].tiles = NULL;
}

int main(int count, char **arguments) {
    char message[256] =
        "usage: evaluate FILE single|batch|untiled values|jacobians|bounds KERNELS|best COUNT SECONDS";
    tg_prepare_library(); /* The library makes its own choice of kernels first. */
    bool has_kernels = count == 7 && (strcmp(arguments[4], "best") == 0 || tg_choose_kernels(arguments[4]));
    tangent_surrogate *surrogate = has_kernels ? tangent_open(arguments[1], message, sizeof message) : NULL;
    if (!surrogate)
        return fprintf(stderr, "%s\n", message);
    if (strcmp(arguments[2], "untiled") == 0)
        forget_tiles(&surrogate->record.surrogate);
    tg_arena arena = {0};
    work job = {tangent_workspace_new(surrogate), strtoul(arguments[5], NULL, 10),
                tangent_input_size(surrogate), tangent_value_size(surrogate)};
    job.points = tg_doubles(&arena, job.count * job.inputs);
    double *wanted = job.values = tg_doubles(&arena, job.count * job.size);
    size_t each = job.size;
    if (strcmp(arguments[3], "jacobians") == 0)
        wanted = job.jacobians = tg_doubles(&arena, job.count * (each *= job.inputs));
    if (strcmp(arguments[3], "bounds") == 0)
        wanted = job.bounds = tg_doubles(&arena, job.count * (each = 1));
    if (arena.failed || fread(job.points, job.inputs * sizeof(double), job.count, stdin) != job.count)
        return 1;
    double least = least_time(&job, strcmp(arguments[2], "single") == 0, strtod(arguments[6], NULL));
    fwrite(&least, sizeof least, 1, stdout);
    fwrite(wanted, each * sizeof(double), job.count, stdout);
    return 0;
}
