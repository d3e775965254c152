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
static void contract_core(const double *core, const size_t *dims, const tg_poly *poly, tg_tables tables,
                          double *reduced, tg_scratch scratch) {
    size_t rest[TG_MAX_INPUTS];
    for (size_t i = poly->inputs, size = poly->width; i-- > 0; size *= dims[i])
        rest[i] = size;
    for (size_t i = 0; i < poly->inputs; i++) {
        size_t height = tg_stack_height(tables, i + 1);
        double *out = i + 1 < poly->inputs ? tg_take(&scratch, height * rest[i]) : reduced;
        for (size_t j = 0; j < height; j++)
            tg_multiply(out + j * rest[i], tg_table_for(tables, i, j),
                        core + tg_source_for(i, j) * dims[i] * rest[i], 1, dims[i], rest[i]);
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

/* One result of the stack, after the leading inputs. */
static void contract_leading(const double *core, const size_t *dims, size_t leading, size_t after,
                             tg_tables tables, size_t j, double *partial, tg_scratch scratch) {
    const double *products = j == 1 ? tables.slopes[0] : tables.values[0];
    size_t before = dims[0];
    for (size_t i = 1; i < leading; before *= dims[i++]) {
        double *more = tg_take_block(&scratch, before * dims[i]);
        tg_block_outer(more, products, before, j == i + 1 ? tables.slopes[i] : tables.values[i], dims[i]);
        products = more;
    }
    tg_block_project(partial, core, before, after, products);
}

static void contract_core_block(const double *core, const size_t *dims, const tg_poly *poly, tg_tables tables,
                                double *reduced, tg_scratch scratch) {
    size_t leading = leading_inputs(dims, poly), height = tg_stack_height(tables, leading);
    size_t after = core_size(dims, poly) / tg_product(dims, leading);
    double *partial = leading < poly->inputs ? tg_take_block(&scratch, height * after) : reduced;
    for (size_t j = 0; j < height; j++)
        contract_leading(core, dims, leading, after, tables, j, partial + j * after * TG_BLOCK, scratch);
    for (size_t i = leading; i < poly->inputs; i++) {
        after /= dims[i];
        height = tg_stack_height(tables, i + 1);
        double *fewer = i + 1 < poly->inputs ? tg_take_block(&scratch, height * after) : reduced;
        for (size_t j = 0; j < height; j++)
            tg_block_contract(fewer + j * after * TG_BLOCK, tg_table_for(tables, i, j), dims[i],
                              partial + tg_source_for(i, j) * dims[i] * after * TG_BLOCK, after);
        partial = fewer;
    }
}

static size_t dense_size(const tg_poly *poly) {
    return core_size(poly->nodes, poly);
}

static size_t dense_scratch(const tg_poly *poly) {
    return core_scratch(poly->nodes, poly);
}

static void contract_dense(const tg_poly *poly, tg_tables tables, double *reduced, tg_scratch scratch) {
    contract_core(poly->data, poly->nodes, poly, tables, reduced, scratch);
}

static size_t dense_block_rows(const tg_poly *poly, size_t height) {
    return tg_times(height, core_block_rows(poly->nodes, poly));
}

static void contract_dense_block(const tg_poly *poly, tg_tables tables, double *reduced, tg_scratch scratch) {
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

/* Each input's table in the basis of the core. */
static void apply_factors(const tg_poly *poly, const double *const *tables, bool is_block,
                          const double **weights, tg_scratch *scratch) {
    const double *factor = poly->data;
    for (size_t i = 0; i < poly->inputs; factor += poly->nodes[i] * poly->ranks[i], i++) {
        double *out = is_block ? tg_take_block(scratch, poly->ranks[i]) : tg_take(scratch, poly->ranks[i]);
        if (is_block)
            tg_block_project(out, factor, poly->nodes[i], poly->ranks[i], tables[i]);
        else
            tg_multiply(out, tables[i], factor, 1, poly->nodes[i], poly->ranks[i]);
        weights[i] = out;
    }
}

static void contract_factored(const tg_poly *poly, tg_tables tables, bool is_block, double *reduced,
                              tg_scratch scratch) {
    const double *values[TG_MAX_INPUTS] = {0}, *slopes[TG_MAX_INPUTS];
    slopes[0] = NULL;
    apply_factors(poly, tables.values, is_block, values, &scratch);
    if (tables.slopes)
        apply_factors(poly, tables.slopes, is_block, slopes, &scratch);
    (is_block ? contract_core_block : contract_core)(poly->data + factors_size(poly), poly->ranks, poly,
                                                     (tg_tables){values, tables.slopes ? slopes : NULL},
                                                     reduced, scratch);
}

static void contract_tucker(const tg_poly *poly, tg_tables tables, double *reduced, tg_scratch scratch) {
    contract_factored(poly, tables, false, reduced, scratch);
}

static size_t tucker_block_rows(const tg_poly *poly, size_t height) {
    size_t rows = core_block_rows(poly->ranks, poly);
    for (size_t i = 0; i < poly->inputs; i++)
        rows = tg_plus(rows, poly->ranks[i]);
    return tg_times(height, rows);
}

static void contract_tucker_block(const tg_poly *poly, tg_tables tables, double *reduced,
                                  tg_scratch scratch) {
    contract_factored(poly, tables, true, reduced, scratch);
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

static void count_tucker_expansion(const tg_poly *poly, tg_expansion *expansion) {
    for (size_t i = 0; i < poly->inputs; i++) {
        size_t rest = tg_times(tg_product(poly->ranks + i + 1, poly->inputs - i - 1), poly->width);
        tg_count_step(expansion, tg_times(tg_product(poly->nodes, i + 1), rest), poly->ranks[i]);
    }
}

const tg_form_operations tg_dense_form = {"dense",      dense_size,           dense_scratch,   contract_dense,
                                          expand_dense, contract_dense_block, dense_block_rows};
const tg_form_operations tg_tucker_form = {"tucker",          tucker_size,           tucker_scratch,
                                           contract_tucker,   expand_tucker,         contract_tucker_block,
                                           tucker_block_rows, count_tucker_expansion};
