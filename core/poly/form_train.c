/* The tensor train: each input gives a small matrix, and the result is their product. */
#include "core/poly/forms.h"

static size_t rank_before(const tg_poly *poly, size_t i) {
    return i ? poly->ranks[i - 1] : 1;
}

static size_t matrix_size(const tg_poly *poly, size_t i) {
    return tg_times(rank_before(poly, i), poly->ranks[i]);
}

static size_t data_size(const tg_poly *poly) {
    size_t size = 0;
    for (size_t i = 0; i < poly->inputs; i++)
        size = tg_plus(size, tg_times(poly->nodes[i], matrix_size(poly, i)));
    return size;
}

static size_t scratch_size(const tg_poly *poly) {
    size_t size = 0;
    for (size_t i = 0; i < poly->inputs; i++)
        size = tg_plus(size, tg_plus(tg_padded(matrix_size(poly, i)), tg_padded(poly->ranks[i])));
    return size;
}

static void contract(const tg_poly *poly, tg_tables tables, double *reduced, tg_scratch scratch) {
    static const double one = 1;
    const double *core = poly->data, *stack = &one;
    for (size_t i = 0; i < poly->inputs; i++) {
        size_t size = matrix_size(poly, i), before = rank_before(poly, i), rank = poly->ranks[i];
        double *matrix = tg_take(&scratch, size);
        double *next =
            i + 1 < poly->inputs ? tg_take(&scratch, tg_stack_height(tables, i + 1) * rank) : reduced;
        tg_multiply(matrix, tables.values[i], core, 1, poly->nodes[i], size);
        tg_multiply(next, stack, matrix, tg_stack_height(tables, i), before, rank);
        if (tables.slopes) {
            tg_multiply(matrix, tables.slopes[i], core, 1, poly->nodes[i], size);
            tg_multiply(next + (i + 1) * rank, stack, matrix, 1, before, rank);
        }
        core += poly->nodes[i] * size;
        stack = next;
    }
}

static size_t block_rows(const tg_poly *poly, size_t height) {
    size_t rows = 0;
    for (size_t i = 0; i < poly->inputs; i++)
        rows = tg_plus(
            rows, tg_plus(tg_times(poly->nodes[i], rank_before(poly, i)), tg_times(height, poly->ranks[i])));
    return rows;
}

static void contract_block(const tg_poly *poly, tg_tables tables, double *reduced, tg_scratch scratch) {
    const double *core = poly->data, *stack = NULL;
    for (size_t i = 0; i < poly->inputs; i++) {
        size_t before = rank_before(poly, i), count = poly->nodes[i] * before, rank = poly->ranks[i];
        size_t height = tg_stack_height(tables, i + 1);
        double *products = tg_take_block(&scratch, count);
        double *next = i + 1 < poly->inputs ? tg_take_block(&scratch, height * rank) : reduced;
        for (size_t j = 0; j < height; j++) {
            const double *table = tg_table_for(tables, i, j);
            if (i > 0)
                tg_block_outer(products, table, poly->nodes[i],
                               stack + tg_source_for(i, j) * before * TG_BLOCK, before);
            tg_block_project(next + j * rank * TG_BLOCK, core, count, rank, i > 0 ? products : table);
        }
        core += count * rank;
        stack = next;
    }
}

static tg_tensor expand(tg_arena *arena, const tg_poly *poly) {
    const double *core = poly->data;
    double *partial = tg_clone(arena, (double[]){1}, 1);
    for (size_t i = 0, rows = 1; i < poly->inputs && partial; rows *= poly->nodes[i++]) {
        size_t n = poly->nodes[i], before = rank_before(poly, i), rank = poly->ranks[i];
        double *next = tg_doubles(arena, tg_times(rows * n, rank));
        for (size_t row = 0; next && row < rows * n; row++)
            tg_multiply(next + row * rank, partial + row / n * before, core + row % n * before * rank, 1,
                        before, rank);
        core += n * before * rank;
        partial = next;
    }
    return tg_poly_tensor(poly, partial);
}

static void count_expansion(const tg_poly *poly, tg_expansion *expansion) {
    for (size_t i = 0; i < poly->inputs; i++)
        tg_count_step(expansion, tg_times(tg_product(poly->nodes, i + 1), poly->ranks[i]),
                      rank_before(poly, i));
}

const tg_form_operations tg_train_form = {"tt",   data_size,      scratch_size, contract,
                                          expand, contract_block, block_rows,   count_expansion};
