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

/* 0 if there is no such term. A term's children come after it. */
static size_t find_term(const tg_term *terms, size_t count, tg_term wanted) {
    for (size_t term = wanted.parent + 1; term < count; term++)
        if (memcmp(&terms[term], &wanted, sizeof wanted) == 0)
            return term;
    return 0;
}

tg_poly tg_side_by_side(tg_arena *arena, const tg_poly *a, const tg_poly *b) {
    size_t most = a->ranks[0] + b->ranks[0], count = a->ranks[0], width = a->width + b->width;
    tg_term *terms = tg_arena_take(arena, most, sizeof *terms);
    uint32_t *places = tg_arena_take(arena, b->ranks[0], sizeof *places);
    double *data = tg_doubles(arena, tg_times(most, width));
    if (arena->failed)
        return (tg_poly){0};
    memcpy(terms, a->terms, count * sizeof *terms);
    for (size_t term = 0; term < count; term++)
        tg_copy(data + term * width, a->data + term * a->width, a->width);
    for (size_t term = 0; term < b->ranks[0]; term++) {
        if (term > 0) {
            tg_term own = {places[b->terms[term].parent], b->terms[term].input, b->terms[term].degree};
            size_t found = find_term(terms, count, own);
            terms[places[term] = (uint32_t)(found ? found : count++)] = own;
        }
        double *row = data + places[term] * width + a->width;
        tg_combine(row, 1, row, 1, b->data + term * b->width, b->width);
    }
    tg_poly both = {TG_SPARSE, a->inputs, width, width, a->periodic, data, .terms = terms, .ranks = {count}};
    for (size_t i = 0; i < a->inputs; i++)
        both.nodes[i] = tg_max(a->nodes[i], b->nodes[i]);
    return both;
}

static size_t data_size(const tg_poly *poly) {
    return tg_times(poly->ranks[0], poly->width);
}

static size_t scratch_size(const tg_poly *poly) {
    return tg_padded(poly->ranks[0]);
}

/* A row for each term: its product, and that product's derivative in each input, padded to `columns`. Row i
   of `units` is 1 where input i's derivative goes. */
TG_INLINE void products_with_slopes_lanes(const tg_poly *poly, tg_tables tables, const double *units,
                                          size_t columns, double *products) {
    for (size_t term = 1; term < poly->ranks[0]; term++) {
        tg_term last = poly->terms[term];
        const double *parent = products + last.parent * columns, *unit = units + last.input * columns;
        double value = tables.values[last.input][last.degree],
               slope = *parent * tables.slopes[last.input][last.degree], *row = products + term * columns;
        for (size_t at = 0; at < columns; at += TG_LINE_DOUBLES)
            TG_EACH_OF (lane, TG_LINE_DOUBLES)
                row[at + lane] = value * parent[at + lane] + slope * unit[at + lane];
    }
}
TG_VECTORIZED_STATIC(products_with_slopes,
                     (const tg_poly *poly, tg_tables tables, const double *units, size_t columns,
                      double *products),
                     (poly, tables, units, columns, products))

enum { NARROW = 4, SUMS = 4 };
typedef double narrow_row
    __attribute__((vector_size(NARROW * sizeof(double)), aligned(sizeof(double)), may_alias));

/* For a width of at most NARROW, each product goes into a sum at once. Reading a row takes in the start of
   the next, so the last terms go number by number. */
TG_INLINE void contract_narrow_lanes(const tg_poly *poly, const double *const *tables, double *products,
                                     double *reduced) {
    const tg_term *terms = poly->terms;
    const double *row = poly->data;
    size_t count = poly->ranks[0], width = poly->width, term = 1;
    narrow_row sums[SUMS] = {0};
    products[0] = 1;
    for (; term + SUMS + NARROW <= count; term += SUMS) {
        TG_UNROLLED for (size_t j = 0; j < SUMS; j++) {
            tg_term last = terms[term + j];
            double product = products[term + j] = products[last.parent] * tables[last.input][last.degree];
            row += width;
            sums[j] += product * *(const narrow_row *)row;
        }
    }
    narrow_row all = (sums[0] + sums[1]) + (sums[2] + sums[3]);
    for (size_t j = term; j < count; j++)
        products[j] = products[terms[j].parent] * tables[terms[j].input][terms[j].degree];
    for (size_t k = 0; k < width; k++) {
        double sum = all[k];
        for (size_t j = term; j < count; j++)
            sum += products[j] * poly->data[j * width + k];
        reduced[k] = sum + poly->data[k];
    }
}
TG_VECTORIZED_STATIC(contract_narrow,
                     (const tg_poly *poly, const double *const *tables, double *products, double *reduced),
                     (poly, tables, products, reduced))

/* The longer side of the result goes along the vectors. */
static void sum_with_slopes(const tg_poly *poly, const double *products, size_t columns, double *reduced,
                            tg_scratch scratch) {
    size_t count = poly->ranks[0], width = poly->width, height = 1 + poly->inputs;
    if (width >= height) {
        tg_kernel->multiply(
            &(tg_multiplication){height, width, count, products, 1, columns, poly->data, reduced});
        return;
    }
    double *transposed = tg_take(&scratch, width * columns);
    tg_kernel->multiply(
        &(tg_multiplication){width, columns, count, poly->data, 1, width, products, transposed});
    for (size_t j = 0; j < height; j++)
        for (size_t k = 0; k < width; k++)
            reduced[j * width + k] = transposed[k * columns + j];
}

static void contract(const tg_poly *poly, tg_tables tables, double *reduced, tg_scratch scratch) {
    size_t count = poly->ranks[0], height = tg_stack_height(tables, poly->inputs);
    size_t columns = tables.slopes ? tg_padded(height) : 1;
    double *products = tg_take(&scratch, count * columns);
    if (tables.slopes) {
        double *units = tg_take(&scratch, poly->inputs * columns);
        tg_zero(units, poly->inputs * columns);
        for (size_t i = 0; i < poly->inputs; i++)
            units[i * columns + 1 + i] = 1;
        tg_zero(products, columns);
        products[0] = 1;
        products_with_slopes(poly, tables, units, columns, products);
        sum_with_slopes(poly, products, columns, reduced, scratch);
    } else if (poly->width <= NARROW) {
        contract_narrow(poly, tables.values, products, reduced);
    } else {
        tg_term_products(poly->terms, count, tables.values, products);
        tg_multiply(reduced, products, poly->data, 1, count, poly->width);
    }
}

/* For slopes, also a term's derivative, its coefficients, and where they were put. */
static size_t block_rows(const tg_poly *poly, size_t height) {
    size_t count = poly->ranks[0];
    return height == 1 ? count : tg_plus(tg_times(2, count), tg_times(count, poly->width + 1) / TG_BLOCK + 2);
}

TG_INLINE void set_lane_product(double *out, const double *a, const double *b) {
    TG_EACH_LANE (lane)
        out[lane] = a[lane] * b[lane];
}

/* Only the terms that hold an input have a derivative in it, so they are gathered first. */
TG_INLINE void contract_slope(const tg_poly *poly, tg_tables tables, const double *products, size_t input,
                              double *slope, tg_scratch scratch) {
    size_t count = poly->ranks[0], width = poly->width, gathered = 0;
    double *derivatives = tg_take_block(&scratch, count), *coefficients = tg_take(&scratch, count * width);
    const double **derivative_of = (const double **)tg_take(&scratch, count);
    derivative_of[0] = NULL;
    for (size_t term = 1; term < count; term++) {
        tg_term last = poly->terms[term];
        bool is_own = last.input == input;
        const double *before = is_own ? products + last.parent * TG_BLOCK : derivative_of[last.parent];
        double *derivative = derivatives + gathered * TG_BLOCK;
        derivative_of[term] = before ? derivative : NULL;
        if (!before)
            continue;
        set_lane_product(derivative, before,
                         (is_own ? tables.slopes : tables.values)[last.input] + last.degree * TG_BLOCK);
        _Pragma("GCC unroll 1") for (size_t k = 0; k < width; k++) {
            coefficients[k * count + gathered] = poly->data[term * width + k];
        }
        gathered++;
    }
    tg_kernel->multiply(
        &(tg_multiplication){width, TG_BLOCK, gathered, coefficients, count, 1, derivatives, slope});
}

TG_INLINE void contract_block_lanes(const tg_poly *poly, tg_tables tables, double *reduced,
                                    tg_scratch scratch) {
    double *products = tg_take_block(&scratch, poly->ranks[0]);
    TG_EACH_LANE (lane)
        products[lane] = 1;
    for (size_t i = 1; i < poly->ranks[0]; i++) {
        tg_term term = poly->terms[i];
        set_lane_product(products + i * TG_BLOCK, products + term.parent * TG_BLOCK,
                         tables.values[term.input] + term.degree * TG_BLOCK);
    }
    tg_block_project(reduced, poly->data, poly->ranks[0], poly->width, products);
    for (size_t i = 0; tables.slopes && i < poly->inputs; i++)
        contract_slope(poly, tables, products, i, reduced + (1 + i) * poly->width * TG_BLOCK, scratch);
}
TG_VECTORIZED_STATIC(contract_block,
                     (const tg_poly *poly, tg_tables tables, double *reduced, tg_scratch scratch),
                     (poly, tables, reduced, scratch))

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
