#include "core/poly/tensor.h"

tg_tensor tg_tensor_over(const size_t *nodes, size_t inputs, size_t width, double *x) {
    tg_tensor tensor = {.axes = inputs + 1, .x = x};
    memcpy(tensor.dims, nodes, inputs * sizeof *nodes);
    tensor.dims[inputs] = width;
    return tensor;
}

tg_tensor tg_along_axis(tg_arena *arena, const tg_tensor *tensor, size_t axis, tg_matrix matrix,
                        bool transposed) {
    size_t from = tensor->dims[axis], to = transposed ? matrix.columns : matrix.rows;
    size_t before = tg_product(tensor->dims, axis), after = tg_stride(tensor, axis);
    tg_tensor out = *tensor;
    out.dims[axis] = to;
    out.x = tensor->x && matrix.x ? tg_doubles(arena, tg_tensor_size(&out)) : NULL;
    if (out.x && after == 1) { /* One wide product, in place of many with a single column. */
        tg_scratch scratch = tg_scratch_new(arena, transposed ? 0 : tg_padded(from * to));
        if (!scratch.next)
            return (tg_tensor){.axes = out.axes};
        tg_multiply(out.x, tensor->x, transposed ? matrix.x : tg_transpose(&scratch, matrix).x, before, from,
                    to);
        return out;
    }
    for (size_t i = 0; out.x && i < before; i++)
        tg_kernel->multiply(&(tg_multiplication){to, after, from, matrix.x, transposed ? 1 : from,
                                                 transposed ? to : 1, tensor->x + i * from * after,
                                                 out.x + i * to * after, false});
    return out;
}

tg_matrix tg_unfold(tg_arena *arena, const tg_tensor *tensor, size_t axis) {
    size_t before = tg_product(tensor->dims, axis), length = tensor->dims[axis],
           after = tg_stride(tensor, axis);
    tg_matrix out =
        tg_view(tensor->x ? tg_doubles(arena, tg_tensor_size(tensor)) : NULL, length, before * after);
    for (size_t i = 0; out.x && i < before; i++)
        for (size_t j = 0; j < length; j++)
            tg_copy(&TG_AT(out, j, i * after), tensor->x + (i * length + j) * after, after);
    return out;
}

/* Transforms each input's axis in turn, holding at most two tensors at once. Without a grid, to coefficients.
 */
static tg_tensor transform(tg_arena *arena, const tg_tensor *tensor, int kind, const tg_grid *grid,
                           tg_watch watch) {
    tg_arena held = {0};
    tg_tensor current = *tensor;
    for (size_t i = 0; i + 1 < tensor->axes && current.x; i++) {
        tg_arena next = {0}, work = {0};
        bool periodic = tg_has_input(tensor->periodic, i);
        tg_matrix matrix = grid ? tg_basis_synthesis(&work, periodic, grid->nodes[i], kind, tensor->dims[i])
                                : tg_basis_analysis(&work, periodic, tensor->dims[i], kind);
        current = tg_along_axis(&next, &current, i, matrix, false);
        tg_arena_free(&work);
        tg_arena_free(&held);
        held = next;
        if (tg_keep_watch(watch) != TG_OK)
            current.x = NULL;
    }
    held.failed = !current.x;
    tg_arena_adopt(arena, &held);
    return current;
}

tg_tensor tg_to_coefficients(tg_arena *arena, const tg_tensor *values, int kind, tg_watch watch) {
    return transform(arena, values, kind, NULL, watch);
}

tg_tensor tg_to_values(tg_arena *arena, const tg_tensor *coefficients, const tg_grid *grid, tg_watch watch) {
    return transform(arena, coefficients, grid->kind, grid, watch);
}

double tg_largest_row(const double *rows, size_t count, size_t width) {
    double largest = 0;
    for (size_t i = 0; i < count; i++)
        largest = tg_worse(largest, tg_norm(rows + i * width, width));
    return largest;
}
