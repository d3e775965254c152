/* Dense row-major tensors with one axis for each input and a last one for the outputs. A function that
   returns a tensor takes its memory from the arena, and passes on a NULL `x` once memory has run out, or its
   watch has cancelled. */
#ifndef TG_TENSOR_H
#define TG_TENSOR_H

#include "core/base/watch.h"
#include "core/poly/basis.h"

typedef struct {
    size_t axes, dims[TG_MAX_INPUTS + 1];
    double *x;
    uint64_t periodic; /* a bit for each input whose basis is trigonometric (core/poly/basis.h) */
} tg_tensor;

tg_tensor tg_tensor_over(const size_t *nodes, size_t inputs, size_t width, double *x);

static inline size_t tg_tensor_size(const tg_tensor *tensor) {
    return tg_product(tensor->dims, tensor->axes);
}

static inline size_t tg_tensor_width(const tg_tensor *tensor) {
    return tensor->dims[tensor->axes - 1];
}

/* How far apart the entries along an axis lie. */
static inline size_t tg_stride(const tg_tensor *tensor, size_t axis) {
    return tg_product(tensor->dims + axis + 1, tensor->axes - axis - 1);
}

/* Applies the matrix, or its transpose, along one axis. */
tg_tensor tg_along_axis(tg_arena *arena, const tg_tensor *tensor, size_t axis, tg_matrix matrix,
                        bool transposed);

/* The matrix whose columns run along the axis. */
tg_matrix tg_unfold(tg_arena *arena, const tg_tensor *tensor, size_t axis);

/* From values on a grid of that kind to coefficients. */
tg_tensor tg_to_coefficients(tg_arena *arena, const tg_tensor *values, int kind, tg_watch watch);

/* From coefficients to values on the grid. */
tg_tensor tg_to_values(tg_arena *arena, const tg_tensor *coefficients, const tg_grid *grid, tg_watch watch);

/* The largest norm among `count` rows. */
double tg_largest_row(const double *rows, size_t count, size_t width);

#endif
