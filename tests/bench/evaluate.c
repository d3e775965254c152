/* Times an exported surrogate through the public library. Usage: evaluate FILE single|batch COUNT SECONDS.
   Reads COUNT points as raw doubles; writes the least seconds for a point, then the values. */
#include <math.h>
#include <stdio.h>

#include "api/library/tangent.h"
#include "core/base/memory.h"
#include "tests/bench/clock.h"

typedef struct {
    tangent_workspace *workspace;
    size_t count, inputs, size;
    double *points, *values;
} work;

/* Single evaluations all write to one place, as a caller's would. */
static double least_time(const work *job, bool single, double budget) {
    double least = INFINITY;
    for (double end = seconds() + budget, start; (start = seconds()) < end;) {
        if (!single)
            tangent_evaluate_batch(job->workspace, job->count, job->points, job->values);
        for (size_t i = 0; single && i < job->count; i++)
            tangent_evaluate(job->workspace, job->points + i * job->inputs, job->values);
        least = fmin(least, (seconds() - start) / (double)job->count);
    }
    for (size_t i = 0; single && i < job->count; i++)
        tangent_evaluate(job->workspace, job->points + i * job->inputs, job->values + i * job->size);
    return least;
}

int main(int count, char **arguments) {
    char message[256] = "usage: evaluate FILE single|batch COUNT SECONDS";
    tangent_surrogate *surrogate = count == 5 ? tangent_open(arguments[1], message, sizeof message) : NULL;
    if (!surrogate)
        return fprintf(stderr, "%s\n", message);
    tg_arena arena = {0};
    work job = {tangent_workspace_new(surrogate), strtoul(arguments[3], NULL, 10),
                tangent_input_size(surrogate), tangent_value_size(surrogate)};
    job.points = tg_doubles(&arena, job.count * job.inputs);
    job.values = tg_doubles(&arena, job.count * job.size);
    if (arena.failed || fread(job.points, job.inputs * sizeof(double), job.count, stdin) != job.count)
        return 1;
    double least = least_time(&job, strcmp(arguments[2], "single") == 0, strtod(arguments[4], NULL));
    fwrite(&least, sizeof least, 1, stdout);
    fwrite(job.values, job.size * sizeof(double), job.count, stdout);
    return 0;
}
