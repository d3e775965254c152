#include "core/evaluate/tiles/trial.h"

#include "core/base/random.h"

/* A trial looks for a fault, not for rounding, of which the polynomial has its own. Judgement. */
static const double MARGIN = 100;

/* By Markov's inequality, a slope across a tile is at most this many times the values. */
static const double STEEPEST = 2 * 32 * 32;

/* The truth's slopes are on the cube. */
static bool agree(const tg_tiles *tiles, double *found, const double *truth, bool with_slopes, double error) {
    const tg_cell_grid *grid = &tiles->grid;
    size_t width = tiles->width;
    bool good = tg_gap(found, truth, width) <= MARGIN * error;
    for (size_t i = 0; good && with_slopes && i < tiles->inputs; i++) {
        double *slopes = found + (1 + i) * width;
        tg_scale(slopes, (grid->high[i] - grid->low[i]) / 2, width);
        good = tg_gap(slopes, truth + (1 + i) * width, width) <= STEEPEST * error / grid->cell_width[i];
    }
    return good;
}

bool tg_pass_trial(tg_arena *work, const tg_tiles *tiles, const tg_poly *poly, double error) {
    size_t inputs = tiles->inputs, results = (1 + inputs) * tiles->width;
    double *truth = tg_doubles(work, results), *found = tg_doubles(work, results);
    double *block = tg_doubles(work, results * TG_BLOCK), *points = tg_doubles(work, inputs * TG_BLOCK);
    tg_scratch scratch = tg_scratch_new(work, tg_poly_slopes_scratch(poly));
    if (work->failed)
        return false;
    const tg_cell_grid *grid = &tiles->grid;
    double t[TG_TILED_INPUTS];
    tg_random random = {0};
    for (size_t i = 0; i < inputs; i++) {
        for (size_t lane = 0; lane < TG_BLOCK; lane++)
            points[lane * inputs + i] = tg_random_uniform(&random, grid->low[i], grid->high[i]);
        t[i] = tg_linear_to_unit(grid->low[i], grid->high[i], points[i]);
    }
    tg_poly_with_slopes(poly, t, truth, scratch);
    bool good = true;
    for (int with_slopes = 0; good && with_slopes < 2; with_slopes++) {
        good = tg_evaluate_tiles(tiles, points, found, with_slopes ? found + tiles->width : NULL) == 0 &&
               agree(tiles, found, truth, with_slopes, error);
        tg_evaluate_tiles_on_block(tiles, points, with_slopes, block);
        tg_from_lane(found, block, results);
        good = good && agree(tiles, found, truth, with_slopes, error);
    }
    return good;
}
