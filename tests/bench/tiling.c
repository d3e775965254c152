/* What tiling an exported surrogate costs and changes. Usage: tiling FILE SECONDS. Writes as raw doubles the
   least seconds to prepare it, its tiles, their bytes, the allowance, and the largest gap between the tiles
   and the stored polynomial at corners, at borders of cells and elsewhere. Of its patches, the first is
   looked at. */
#include <stdio.h>

#include "api/files/disk.h"
#include "api/files/surrogate_file.h"
#include "core/base/random.h"
#include "core/evaluate/prepare.h"
#include "core/linalg/blas.h"
#include "tests/bench/clock.h"

enum { PROBES = 20000 };

static double largest_gap(tg_arena *arena, const tg_patch *patch) {
    const tg_tiles *tiles = patch->tiles;
    tg_scratch scratch = tg_scratch_new(arena, tg_poly_scratch(&patch->poly));
    double *tiled = tg_doubles(arena, tiles->width), *stored = tg_doubles(arena, tiles->width), largest = 0;
    tg_random random = {0};
    for (size_t probe = 0; probe < PROBES && !arena->failed; probe++) {
        double x[TG_TILED_INPUTS], t[TG_TILED_INPUTS];
        for (size_t i = 0; i < tiles->inputs; i++) {
            double share = tg_random_uniform(&random, 0, 1), cell = tiles->grid.cell_width[i];
            const double shares[] = {round(share), round(share / cell) * cell, share};
            x[i] = tg_from_unit(&patch->box, i, 2 * shares[tg_random_bits(&random) % 3] - 1);
            x[i] = tg_random_bits(&random) % 2 ? x[i] : nextafter(x[i], patch->box.low[i]);
        }
        tg_point_to_unit(&patch->box, x, t);
        tg_poly_reduced(&patch->poly, t, stored, scratch);
        bool is_inside = tiles->kernels.value(tiles, tiles->is_on_cube ? t : x, tiled) == 0;
        largest = tg_worse(largest, is_inside ? tg_gap(tiled, stored, tiles->width) : INFINITY);
    }
    return arena->failed ? NAN : largest;
}

static tg_status measure(const char *path, double budget, tg_error *error) {
    static tg_surrogate surrogate;
    tg_buffer file = {0};
    tg_json description;
    TG_TRY(tg_read_disk_file(path, &file, error));
    double least = INFINITY, bytes = 0;
    for (double end = seconds() + budget; isinf(least) || seconds() < end;) {
        tg_arena_free(&surrogate.arena);
        TG_TRY(tg_open_surrogate_file((tg_text){file.data, file.data + file.size}, INT32_MAX, &surrogate,
                                      &description, error));
        double start = seconds(), before = (double)surrogate.arena.bytes;
        TG_TRY(tg_prepare_surrogate(&surrogate, error));
        least = fmin(least, seconds() - start);
        bytes = (double)surrogate.arena.bytes - before;
    }
    const tg_patch *patch = surrogate.patches;
    if (!patch->tiles)
        return TG_FAIL(error, TG_INVALID, "it has no tiles");
    double results[] = {least, (double)patch->tiles->count, bytes, patch->accuracy.tiling,
                        largest_gap(&surrogate.arena, patch)};
    fwrite(results, sizeof results, 1, stdout);
    return TG_OK;
}

int main(int count, char **arguments) {
    tg_error error = {.message = "usage: tiling FILE SECONDS"};
    tg_choose_kernels(NULL);
    tg_start_blas(1, false);
    if (count == 3 && measure(arguments[1], strtod(arguments[2], NULL), &error) == TG_OK)
        return 0;
    return fprintf(stderr, "%s\n", error.message);
}
