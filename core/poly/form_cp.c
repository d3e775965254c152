/* The canonical polyadic form: a sum of products of one function of each input. */
#include "core/poly/forms.h"

static size_t data_size(const tg_poly *poly) {
    size_t rows = poly->width;
    for (size_t i = 0; i < poly->inputs; i++)
        rows = tg_plus(rows, poly->nodes[i]);
    return tg_times(rows, poly->ranks[0]);
}

static size_t scratch_size(const tg_poly *poly) {
    return tg_times(2, tg_padded(poly->ranks[0]));
}

/* Takes in one input, for stacks whose results have `size` numbers. `own` is its factor times the values,
   which the stack's new top, if it has one, already holds for the slopes. */
static void multiply_stack(double *stack, size_t height, size_t input, const double *own, size_t size) {
    for (size_t j = height; j-- > 0;) {
        const double *by = j > input ? stack : own;
        for (size_t r = 0; r < size; r++)
            stack[j * size + r] *= by[r];
    }
}

static void contract(const tg_poly *poly, tg_tables tables, double *reduced, tg_scratch scratch) {
    size_t rank = poly->ranks[0], height = tg_stack_height(tables, poly->inputs);
    const double *factor = poly->data;
    double *stack = tg_take(&scratch, height * rank), *own = tg_take(&scratch, rank);
    for (size_t i = 0; i < poly->inputs; factor += poly->nodes[i++] * rank) {
        tg_multiply(i ? own : stack, tables.values[i], factor, 1, poly->nodes[i], rank);
        if (tables.slopes)
            tg_multiply(stack + (i + 1) * rank, tables.slopes[i], factor, 1, poly->nodes[i], rank);
        if (i > 0)
            multiply_stack(stack, tg_stack_height(tables, i + 1), i, own, rank);
    }
    tg_multiply(reduced, stack, factor, height, rank, poly->width);
}

static size_t block_rows(const tg_poly *poly, size_t height) {
    return tg_times(1 + height, poly->ranks[0]);
}

static void contract_block(const tg_poly *poly, tg_tables tables, double *reduced, tg_scratch scratch) {
    size_t rank = poly->ranks[0], size = rank * TG_BLOCK, height = tg_stack_height(tables, poly->inputs);
    const double *factor = poly->data;
    double *stack = tg_take(&scratch, height * size), *own = tg_take(&scratch, size);
    for (size_t i = 0; i < poly->inputs; factor += poly->nodes[i++] * rank) {
        tg_block_project(i ? own : stack, factor, poly->nodes[i], rank, tables.values[i]);
        if (tables.slopes)
            tg_block_project(stack + (i + 1) * size, factor, poly->nodes[i], rank, tables.slopes[i]);
        if (i > 0)
            multiply_stack(stack, tg_stack_height(tables, i + 1), i, own, size);
    }
    for (size_t j = 0; j < height; j++)
        tg_block_project(reduced + j * poly->width * TG_BLOCK, factor, rank, poly->width, stack + j * size);
}

static tg_tensor expand(tg_arena *arena, const tg_poly *poly) {
    size_t rank = poly->ranks[0], count = tg_product(poly->nodes, poly->inputs);
    const double *outputs = poly->data + data_size(poly) - rank * poly->width;
    double *dense = tg_doubles(arena, tg_times(count, poly->width)), *product = tg_doubles(arena, rank);
    for (size_t row = 0; dense && product && row < count; row++) {
        const double *factor = outputs;
        for (size_t i = poly->inputs, rest = row; i-- > 0; rest /= poly->nodes[i]) {
            factor -= poly->nodes[i] * rank;
            const double *entries = factor + rest % poly->nodes[i] * rank;
            for (size_t r = 0; r < rank; r++)
                product[r] = entries[r] * (i + 1 < poly->inputs ? product[r] : 1);
        }
        tg_multiply(dense + row * poly->width, product, outputs, 1, rank, poly->width);
    }
    return tg_poly_tensor(poly, product ? dense : NULL);
}

static void count_expansion(const tg_poly *poly, tg_expansion *expansion) {
    tg_count_step(expansion, tg_product(poly->nodes, poly->inputs),
                  tg_times(poly->ranks[0], poly->inputs + poly->width));
}

const tg_form_operations tg_cp_form = {"cp",   data_size,      scratch_size, contract,
                                       expand, contract_block, block_rows,   count_expansion};
