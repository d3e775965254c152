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

static void contract(const tg_poly *poly, const double *const *tables, size_t slope_in, double *reduced,
                     tg_scratch scratch) {
    size_t rank = poly->ranks[0];
    const double *factor = poly->data;
    double *product = tg_take(&scratch, rank), *next = tg_take(&scratch, rank);
    for (size_t i = 0; i < poly->inputs; factor += poly->nodes[i++] * rank) {
        tg_multiply(i ? next : product, tables[i], factor, 1, poly->nodes[i], rank);
        for (size_t r = 0; i > 0 && r < rank; r++)
            product[r] *= next[r];
    }
    tg_multiply(reduced, product, factor, 1, rank, poly->width);
}

static size_t block_rows(const tg_poly *poly) {
    return tg_times(2, poly->ranks[0]);
}

static void contract_block(const tg_poly *poly, const double *const *tables, double *reduced,
                           tg_scratch scratch) {
    size_t rank = poly->ranks[0];
    const double *factor = poly->data;
    double *product = tg_take_block(&scratch, rank), *next = tg_take_block(&scratch, rank);
    for (size_t i = 0; i < poly->inputs; factor += poly->nodes[i++] * rank) {
        tg_block_project(i ? next : product, factor, poly->nodes[i], rank, tables[i]);
        for (size_t r = 0; i > 0 && r < rank * TG_BLOCK; r++)
            product[r] *= next[r];
    }
    tg_block_project(reduced, factor, rank, poly->width, product);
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

const tg_form_operations tg_cp_form = {"cp",   data_size,      scratch_size, contract,
                                       expand, contract_block, block_rows};
