/* The dense form, and the Tucker form, which is a dense core behind one small change of basis for each input.
 */
#include "core/poly/forms.h"

static size_t core_size(const size_t *dims, const tg_poly *poly) {
    return tg_times(tg_product(dims, poly->inputs), poly->width);
}

static size_t core_scratch(const size_t *dims, const tg_poly *poly) {
    size_t size = 0;
    for (size_t i = 1; i < poly->inputs; i++)
        size = tg_plus(size, tg_padded(tg_times(tg_product(dims + i, poly->inputs - i), poly->width)));
    return size;
}

/* The first input first: each step is then one long row-major product. */
static void contract_core(const double *core, const size_t *dims, const tg_poly *poly,
                          const double *const *tables, double *reduced, tg_scratch scratch) {
    size_t rest[TG_MAX_INPUTS];
    for (size_t i = poly->inputs, size = poly->width; i-- > 0; size *= dims[i])
        rest[i] = size;
    for (size_t i = 0; i < poly->inputs; i++) {
        double *out = i + 1 < poly->inputs ? tg_take(&scratch, rest[i]) : reduced;
        tg_multiply(out, tables[i], core, 1, dims[i], rest[i]);
        core = out;
    }
}

/* The leading inputs are multiplied out, so that most of the work is one matrix product, with short arrays on
   both sides of it. Returns how many, of at least 1. */
static size_t leading_inputs(const size_t *dims, const tg_poly *poly) {
    size_t count = 1, before = dims[0], after = core_size(dims, poly) / dims[0];
    for (; count < poly->inputs && tg_times(before, dims[count]) < after; count++) {
        before *= dims[count];
        after /= dims[count];
    }
    return count;
}

static size_t core_block_rows(const size_t *dims, const tg_poly *poly) {
    size_t leading = leading_inputs(dims, poly), rows = 0;
    for (size_t i = 1; i < poly->inputs; i++)
        rows = tg_plus(rows, i < leading ? tg_product(dims, i + 1)
                                         : tg_times(tg_product(dims + i, poly->inputs - i), poly->width));
    return rows;
}

static void contract_core_block(const double *core, const size_t *dims, const tg_poly *poly,
                                const double *const *tables, double *reduced, tg_scratch scratch) {
    size_t leading = leading_inputs(dims, poly), before = dims[0];
    const double *products = tables[0];
    for (size_t i = 1; i < leading; before *= dims[i++]) {
        double *more = tg_take_block(&scratch, before * dims[i]);
        tg_block_outer(more, products, before, tables[i], dims[i]);
        products = more;
    }
    size_t after = core_size(dims, poly) / before;
    double *partial = leading < poly->inputs ? tg_take_block(&scratch, after) : reduced;
    tg_block_project(partial, core, before, after, products);
    for (size_t i = leading; i < poly->inputs; i++) {
        after /= dims[i];
        double *fewer = i + 1 < poly->inputs ? tg_take_block(&scratch, after) : reduced;
        tg_block_contract(fewer, tables[i], dims[i], partial, after);
        partial = fewer;
    }
}

static size_t dense_size(const tg_poly *poly) {
    return core_size(poly->nodes, poly);
}

static size_t dense_scratch(const tg_poly *poly) {
    return core_scratch(poly->nodes, poly);
}

static void contract_dense(const tg_poly *poly, const double *const *tables, size_t slope_in, double *reduced,
                           tg_scratch scratch) {
    contract_core(poly->data, poly->nodes, poly, tables, reduced, scratch);
}

static size_t dense_block_rows(const tg_poly *poly) {
    return core_block_rows(poly->nodes, poly);
}

static void contract_dense_block(const tg_poly *poly, const double *const *tables, double *reduced,
                                 tg_scratch scratch) {
    contract_core_block(poly->data, poly->nodes, poly, tables, reduced, scratch);
}

static tg_tensor expand_dense(tg_arena *arena, const tg_poly *poly) {
    return tg_poly_tensor(poly, tg_clone(arena, poly->data, dense_size(poly)));
}

static size_t factors_size(const tg_poly *poly) {
    size_t size = 0;
    for (size_t i = 0; i < poly->inputs; i++)
        size = tg_plus(size, tg_times(poly->nodes[i], poly->ranks[i]));
    return size;
}

static size_t tucker_size(const tg_poly *poly) {
    return tg_plus(factors_size(poly), core_size(poly->ranks, poly));
}

static size_t tucker_scratch(const tg_poly *poly) {
    size_t size = core_scratch(poly->ranks, poly);
    for (size_t i = 0; i < poly->inputs; i++)
        size = tg_plus(size, tg_padded(poly->ranks[i]));
    return size;
}

static void contract_tucker(const tg_poly *poly, const double *const *tables, size_t slope_in,
                            double *reduced, tg_scratch scratch) {
    const double *weights[TG_MAX_INPUTS], *data = poly->data;
    for (size_t i = 0; i < poly->inputs; i++) {
        double *out = tg_take(&scratch, poly->ranks[i]);
        tg_multiply(out, tables[i], data, 1, poly->nodes[i], poly->ranks[i]);
        data += poly->nodes[i] * poly->ranks[i];
        weights[i] = out;
    }
    contract_core(data, poly->ranks, poly, weights, reduced, scratch);
}

static size_t tucker_block_rows(const tg_poly *poly) {
    size_t rows = core_block_rows(poly->ranks, poly);
    for (size_t i = 0; i < poly->inputs; i++)
        rows = tg_plus(rows, poly->ranks[i]);
    return rows;
}

static void contract_tucker_block(const tg_poly *poly, const double *const *tables, double *reduced,
                                  tg_scratch scratch) {
    const double *weights[TG_MAX_INPUTS] = {0}, *data = poly->data;
    for (size_t i = 0; i < poly->inputs; i++) {
        double *out = tg_take_block(&scratch, poly->ranks[i]);
        tg_block_project(out, data, poly->nodes[i], poly->ranks[i], tables[i]);
        data += poly->nodes[i] * poly->ranks[i];
        weights[i] = out;
    }
    contract_core_block(data, poly->ranks, poly, weights, reduced, scratch);
}

static tg_tensor expand_tucker(tg_arena *arena, const tg_poly *poly) {
    const double *factor = poly->data;
    tg_tensor tensor =
        tg_tensor_over(poly->ranks, poly->inputs, poly->width, (double *)factor + factors_size(poly));
    tensor.periodic = poly->periodic;
    for (size_t i = 0; i < poly->inputs; factor += poly->nodes[i] * poly->ranks[i], i++)
        tensor = tg_along_axis(arena, &tensor, i, tg_view(factor, poly->nodes[i], poly->ranks[i]), false);
    return tensor;
}

const tg_form_operations tg_dense_form = {"dense",      dense_size,           dense_scratch,   contract_dense,
                                          expand_dense, contract_dense_block, dense_block_rows};
const tg_form_operations tg_tucker_form = {"tucker",         tucker_size,   tucker_scratch,
                                           contract_tucker,  expand_tucker, contract_tucker_block,
                                           tucker_block_rows};
