/* Recognising a Chebyshev grid among points that came in any order, perhaps rounded, and without their box.
 */
#include "core/fit/grid.h"

/* How far a point may lie from its node, against the smallest gap between nodes. */
static const double SLACK = 0.02;

/* Sorts one input's coordinates into `levels`, and counts the distinct ones. */
static size_t find_levels(const tg_samples *samples, size_t inputs, size_t input, double *levels) {
    for (size_t row = 0; row < samples->count; row++)
        levels[row] = samples->points[row * inputs + input];
    tg_sort(levels, samples->count);
    size_t count = 1;
    for (size_t row = 1; row < samples->count; row++)
        if (levels[row] != levels[count - 1])
            levels[count++] = levels[row];
    return count;
}

static bool lies_on_nodes(const tg_gridded *gridded, size_t input) {
    size_t n = gridded->grid.nodes[input];
    int kind = gridded->grid.kind;
    bool periodic = gridded->box.scales[input] == TG_PERIODIC;
    double allowed =
        n > 1 ? SLACK * (tg_basis_node(periodic, 1, n, kind) - tg_basis_node(periodic, 0, n, kind)) : 1e-6;
    for (size_t j = 0; j < n; j++)
        if (!(fabs(tg_to_unit(&gridded->box, input, gridded->positions[input][j]) -
                   tg_basis_node(periodic, j, n, kind)) <= allowed))
            return false;
    return true;
}

/* On the domain itself, or on the wider box that the levels imply. */
static bool matches(tg_gridded *gridded, const tg_box *domain, int kind) {
    gridded->grid.kind = kind;
    gridded->box = *domain;
    for (size_t i = 0; i < domain->inputs; i++) {
        size_t n = gridded->grid.nodes[i];
        if (!gridded->positions[i])
            return false;
        if (lies_on_nodes(gridded, i))
            continue;
        if (n < 2 || domain->scales[i] == TG_PERIODIC)
            return false;
        double first = gridded->positions[i][0], last = gridded->positions[i][n - 1];
        double beyond = tg_span(domain, i, first, last) / 2 * (1 / tg_node(n - 1, n, kind) - 1);
        gridded->box.low[i] = tg_moved(domain, i, first, -beyond);
        gridded->box.high[i] = tg_moved(domain, i, last, beyond);
        if (!lies_on_nodes(gridded, i) || domain->low[i] < gridded->box.low[i] ||
            domain->high[i] > gridded->box.high[i])
            return false;
    }
    return true;
}

/* False if two samples share a node. */
static bool put_in_order(const tg_gridded *gridded, const tg_samples *samples, size_t *order) {
    size_t inputs = gridded->grid.inputs;
    for (size_t row = 0; row < samples->count; row++)
        order[row] = TG_ABSENT;
    for (size_t row = 0; row < samples->count; row++) {
        size_t place = 0;
        for (size_t i = 0; i < inputs; i++) {
            const double *level = bsearch(&samples->points[row * inputs + i], gridded->positions[i],
                                          gridded->grid.nodes[i], sizeof(double), tg_ascending);
            place = place * gridded->grid.nodes[i] + (size_t)(level - gridded->positions[i]);
        }
        if (order[place] != TG_ABSENT)
            return false;
        order[place] = row;
    }
    return true;
}

tg_status tg_recognize_grid(tg_fitter *fitter, const tg_samples *samples, tg_gridded *gridded, bool *found) {
    const tg_fit_options *options = fitter->options;
    size_t inputs = options->domain.inputs, size = 1;
    *gridded = (tg_gridded){.grid.inputs = inputs};
    *found = false;
    /* Measurements are equally spaced too, and their noise should not be interpolated unasked. */
    if (!options->grid.inputs && tg_periodic_inputs(&options->domain) + 1 == (uint64_t)1 << inputs)
        return TG_OK;
    double *levels = tg_allocate(samples->count, sizeof *levels);
    if (!levels)
        return TG_OUT_OF_MEMORY(fitter->error);
    for (size_t i = 0; i < inputs && size <= samples->count; i++) {
        size_t n = gridded->grid.nodes[i] = find_levels(samples, inputs, i, levels);
        bool possible = n <= TG_MAX_NODES && (options->grid.inputs == 0 || options->grid.nodes[i] == n);
        size = possible ? tg_times(size, n) : SIZE_MAX;
        gridded->positions[i] = possible ? tg_clone(&fitter->arena, levels, n) : NULL;
    }
    free(levels);
    size_t *order = size == samples->count ? tg_arena_take(&fitter->arena, size, sizeof *order) : NULL;
    if (fitter->arena.failed)
        return TG_OUT_OF_MEMORY(fitter->error);
    gridded->subset = (tg_subset){samples, order, samples->count};
    *found = order && (matches(gridded, &options->domain, 2) || matches(gridded, &options->domain, 1)) &&
             put_in_order(gridded, samples, order);
    return TG_OK;
}
