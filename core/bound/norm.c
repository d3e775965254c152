#include "core/bound/norm.h"

#include "core/bound/formulas.h"

/* Entries of the finest grid on which a norm is sampled. */
static const size_t SAMPLING_BUDGET = 1000000;

/* How many times as finely as interpolation a grid may sample each input. */
static const double RATIOS[] = {8, 4, 3, 2, 1.5, 1}, FIRST_RATIO = 2;

/* The nodes that sample one input `ratio` times as finely as interpolation does, and the factor by which the
   norm can exceed its largest value on them. For degree n on the m + 1 nodes of kind 2 that is 1 / cos(πn /
   2m) (Ehlich and Zeller), and for frequency k on m equally spaced nodes 1 / cos(πk / m). */
static double oversample(bool periodic, size_t terms, double ratio, size_t *nodes) {
    double degree = (double)(periodic ? terms - terms % 2 : terms - 1), intervals = ceil(ratio * degree);
    *nodes = periodic && intervals > degree ? (size_t)intervals : periodic ? terms : (size_t)intervals + 1;
    if (degree <= 1)
        return 1;
    return intervals > degree ? 1 / cos(M_PI * degree / (2 * intervals)) : tg_lebesgue(nodes, 1);
}

typedef struct {
    tg_grid grid;
    double ratio, factor; /* the latter over all inputs */
} sampling;

/* The finest within the budget and that ratio. */
static sampling choose_sampling(const tg_tensor *coefficients, double finest) {
    sampling chosen = {{.inputs = coefficients->axes - 1, .kind = 2}};
    for (size_t choice = 0; choice < TG_COUNT(RATIOS); choice++) {
        chosen.ratio = fmin(RATIOS[choice], finest);
        chosen.factor = 1;
        size_t largest_matrix = 0, *nodes = chosen.grid.nodes;
        for (size_t i = 0; i < chosen.grid.inputs; i++) {
            chosen.factor *= oversample(tg_has_input(coefficients->periodic, i), coefficients->dims[i],
                                        chosen.ratio, &nodes[i]);
            largest_matrix = tg_max(largest_matrix, nodes[i] * coefficients->dims[i]);
        }
        if (tg_max(largest_matrix, tg_times(tg_grid_size(&chosen.grid), tg_tensor_width(coefficients))) <=
            SAMPLING_BUDGET)
            break;
    }
    return chosen;
}

/* Takes the later inputs of a slab to their nodes. Each moves to the end as it does, so that every product
   has long rows, and the outputs end up first. */
static const double *slab_values(const tg_tensor *coefficients, const tg_matrix *syntheses, double *slab,
                                 double *spare) {
    size_t size = tg_stride(coefficients, 0);
    for (size_t i = 1; i + 1 < coefficients->axes; i++) {
        size_t terms = coefficients->dims[i], nodes = syntheses[i].columns, rest = size / terms;
        tg_kernel->multiply(&(tg_multiplication){rest, nodes, terms, slab, 1, rest, syntheses[i].x, spare});
        double *done = spare;
        spare = slab;
        slab = done;
        size = rest * nodes;
    }
    return slab;
}

/* A slab at each node of the first input in turn, which stays in the cache. Values are divided by `unit`, so
   that their squares are safe. */
static tg_status find_largest(tg_arena *work, const tg_tensor *coefficients, const tg_grid *grid, double unit,
                              double *largest, tg_watch watch, tg_error *error) {
    size_t width = tg_tensor_width(coefficients), points = tg_product(grid->nodes + 1, grid->inputs - 1);
    tg_matrix syntheses[TG_MAX_INPUTS] = {0};
    for (size_t i = 0; i < grid->inputs; i++) {
        size_t terms = coefficients->dims[i];
        syntheses[i] = tg_basis_synthesis(work, tg_has_input(coefficients->periodic, i), grid->nodes[i],
                                          grid->kind, terms);
        tg_scratch room = tg_scratch_new(work, i ? tg_padded(grid->nodes[i] * terms) : 0);
        if (work->failed)
            return TG_OUT_OF_MEMORY(error);
        syntheses[i] = i ? tg_transpose(&room, syntheses[i]) : syntheses[i];
    }
    double *slab = tg_doubles(work, points * width), *spare = tg_doubles(work, points * width);
    double *squares = tg_doubles(work, points), highest = 0;
    if (work->failed)
        return TG_OUT_OF_MEMORY(error);
    size_t size = tg_stride(coefficients, 0);
    for (size_t node = 0; node < grid->nodes[0]; node++) {
        TG_TRY(tg_keep_watch(watch));
        tg_multiply(slab, &TG_AT(syntheses[0], node, 0), coefficients->x, 1, coefficients->dims[0], size);
        tg_scale(slab, 1 / unit, size);
        const double *values = slab_values(coefficients, syntheses, slab, spare);
        tg_zero(squares, points);
        for (size_t output = 0; output < width; output++, values += points)
            for (size_t i = 0; i < points; i++)
                squares[i] += values[i] * values[i];
        for (size_t i = 0; i < points; i++)
            highest = squares[i] > highest ? squares[i] : highest;
    }
    *largest = unit * sqrt(highest);
    return TG_OK;
}

static tg_status lower_by_sampling(const tg_tensor *coefficients, const sampling *way, double *bound,
                                   tg_watch watch, tg_error *error) {
    tg_arena work = {0};
    double seen = 0;
    tg_status status = find_largest(&work, coefficients, &way->grid, *bound, &seen, watch, error);
    tg_arena_free(&work);
    if (status == TG_OK)
        *bound = fmin(*bound, way->factor * seen);
    return status;
}

tg_status tg_bound_norm(const tg_tensor *coefficients, double enough, double *bound, tg_watch watch,
                        tg_error *error) {
    size_t width = tg_tensor_width(coefficients), count = tg_tensor_size(coefficients) / width;
    *bound = 0;
    for (size_t i = 0; i < count; i++)
        *bound += tg_norm(coefficients->x + i * width, width);
    if (*bound <= enough || !isnormal(*bound))
        return TG_OK;
    sampling finest = choose_sampling(coefficients, INFINITY),
             first = choose_sampling(coefficients, FIRST_RATIO);
    if (first.ratio < finest.ratio && enough > 0)
        TG_TRY(lower_by_sampling(coefficients, &first, bound, watch, error));
    return *bound <= enough ? TG_OK : lower_by_sampling(coefficients, &finest, bound, watch, error);
}
