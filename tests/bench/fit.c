/* Times a fit with the default options, from samples in memory. Usage: fit MANIFOLD INPUTS NODES SECONDS for
   a grid on [-1, 1]^INPUTS, or fit MANIFOLD track ROWS SECONDS for data in one input. Reads the values, one
   point and a track's own points, as raw doubles; writes the least seconds for a fit, then its value at that
   point. */
#include <stdio.h>

#include "api/manifold_spec.h"
#include "core/evaluate/evaluate.h"
#include "core/fit/fit.h"
#include "core/linalg/blas.h"
#include "tests/bench/clock.h"

static tg_status time_fits(tg_arena *arena, char **arguments, tg_error *error) {
    const tg_manifold *manifold;
    TG_TRY(tg_parse_manifold(arena, arguments[1], &manifold, error));
    tg_fit_options options = tg_default_fit_options(manifold);
    bool is_track = strcmp(arguments[2], "track") == 0;
    size_t inputs = is_track ? 1 : strtoul(arguments[2], NULL, 10), size = manifold->shape.size;
    tg_grid grid = {.inputs = options.domain.inputs = inputs, .kind = 1};
    for (size_t i = 0; i < inputs; i++) {
        options.domain.low[i] = -(options.domain.high[i] = 1);
        grid.nodes[i] = strtoul(arguments[3], NULL, 10);
    }
    size_t count = tg_grid_size(&grid), numbers = count * size;
    double *given = tg_doubles(arena, numbers + inputs), least = INFINITY;
    tg_samples samples = {
        .count = count, .points = tg_doubles(arena, count * inputs), .values = tg_doubles(arena, numbers)};
    if (arena->failed || fread(given, sizeof(double), numbers + inputs, stdin) != numbers + inputs ||
        (is_track && fread(samples.points, sizeof(double), count, stdin) != count))
        return TG_FAIL(error, TG_INVALID, "the samples cannot be read");
    if (is_track)
        options.domain = tg_bounding_box(samples.points, count, 1);
    else
        options.grid = grid;
    for (size_t i = 0; !is_track && i < count; i++)
        tg_grid_point(&grid, &options.domain, i, samples.points + i * inputs);
    static tg_fitted fitted;
    for (double end = seconds() + strtod(arguments[4], NULL); seconds() < end;) {
        tg_arena_free(&fitted.surrogate.arena);
        tg_copy(samples.values, given, numbers);
        double start = seconds();
        TG_TRY((is_track ? tg_fit_data : tg_fit_grid)(&options, &samples, (tg_monitor){0}, &fitted, error));
        least = fmin(least, seconds() - start);
    }
    tg_evaluate(&fitted.surrogate, given + numbers, &(tg_results){.value = samples.values},
                tg_scratch_new(arena, fitted.surrogate.scratch_size));
    fwrite(&least, sizeof least, 1, stdout);
    fwrite(samples.values, sizeof(double), size, stdout);
    return TG_OK;
}

int main(int count, char **arguments) {
    tg_arena arena = {0};
    tg_error error = {.message = "usage: fit MANIFOLD INPUTS|track NODES|ROWS SECONDS"};
    tg_tune_allocator();
    tg_choose_kernels(NULL);
    tg_start_blas(1, false);
    if (count == 5 && time_fits(&arena, arguments, &error) == TG_OK)
        return 0;
    return fprintf(stderr, "%s\n", error.message);
}
