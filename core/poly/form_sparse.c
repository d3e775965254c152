/* A list of terms. Each is an earlier one times a single polynomial, so it costs one product however many
   inputs there are. */
#include "core/poly/forms.h"

void tg_term_products(const tg_term *terms, size_t count, const double *const *tables, double *products) {
    products[0] = 1;
    for (size_t i = 1; i < count; i++)
        products[i] = products[terms[i].parent] * tables[terms[i].input][terms[i].degree];
}

void tg_term_degrees(const tg_term *terms, size_t term, size_t inputs, size_t *degrees) {
    memset(degrees, 0, inputs * sizeof *degrees);
    for (; term > 0; term = terms[term].parent)
        degrees[terms[term].input] = terms[term].degree;
}

static size_t data_size(const tg_poly *poly) {
    return tg_times(poly->ranks[0], poly->width);
}

static size_t scratch_size(const tg_poly *poly) {
    return tg_times(2, tg_padded(poly->ranks[0]));
}

static void contract(const tg_poly *poly, const double *const *tables, size_t slope_in, double *reduced,
                     tg_scratch scratch) {
    size_t count = poly->ranks[0];
    double *weights = tg_take(&scratch, count);
    tg_term_products(poly->terms, count, tables, weights);
    if (slope_in != TG_NO_INPUT) { /* Terms without that input have no slope. */
        double *present = tg_take(&scratch, count);
        present[0] = weights[0] = 0;
        for (size_t i = 1; i < count; i++) {
            present[i] = poly->terms[i].input == slope_in ? 1 : present[poly->terms[i].parent];
            weights[i] *= present[i];
        }
    }
    tg_multiply(reduced, weights, poly->data, 1, count, poly->width);
}

static size_t block_rows(const tg_poly *poly) {
    return poly->ranks[0];
}

static void contract_block(const tg_poly *poly, const double *const *tables, double *reduced,
                           tg_scratch scratch) {
    double *products = tg_take_block(&scratch, poly->ranks[0]);
    TG_EACH_LANE (lane)
        products[lane] = 1;
    for (size_t i = 1; i < poly->ranks[0]; i++) {
        tg_term term = poly->terms[i];
        tg_block_outer(products + i * TG_BLOCK, products + term.parent * TG_BLOCK, 1,
                       tables[term.input] + term.degree * TG_BLOCK, 1);
    }
    tg_block_project(reduced, poly->data, poly->ranks[0], poly->width, products);
}

static tg_tensor expand(tg_arena *arena, const tg_poly *poly) {
    tg_tensor dense = tg_poly_tensor(poly, NULL);
    dense.x = tg_doubles(arena, tg_tensor_size(&dense));
    for (size_t term = 0; dense.x && term < poly->ranks[0]; term++) {
        size_t degrees[TG_MAX_INPUTS], row = 0;
        tg_term_degrees(poly->terms, term, poly->inputs, degrees);
        for (size_t i = 0; i < poly->inputs; i++)
            row = row * poly->nodes[i] + degrees[i];
        double *entry = dense.x + row * poly->width;
        tg_combine(entry, 1, entry, 1, poly->data + term * poly->width, poly->width);
    }
    return dense;
}

const tg_form_operations tg_sparse_form = {"sparse", data_size,      scratch_size, contract,
                                           expand,   contract_block, block_rows};
