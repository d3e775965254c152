#include "core/linalg/factor.h"
#include "core/poly/forms.h"
#include "core/poly/spline.h"

static const tg_form_operations *const forms[TG_FORM_COUNT] = {
    [TG_DENSE] = &tg_dense_form, [TG_TUCKER] = &tg_tucker_form, [TG_TRAIN] = &tg_train_form,
    [TG_CP] = &tg_cp_form,       [TG_SPARSE] = &tg_sparse_form, [TG_SPLINE] = &tg_spline_form,
};

const char *tg_form_name(tg_form form) {
    return forms[form]->name;
}

tg_poly tg_dense_poly(const tg_tensor *coefficients) {
    size_t width = tg_tensor_width(coefficients);
    tg_poly poly = {.form = TG_DENSE,
                    .inputs = coefficients->axes - 1,
                    .width = width,
                    .outputs = width,
                    .periodic = coefficients->periodic,
                    .data = coefficients->x};
    for (size_t i = 0; i < poly.inputs; i++)
        poly.nodes[i] = poly.ranks[i] = coefficients->dims[i];
    return poly;
}

tg_tensor tg_poly_tensor(const tg_poly *poly, double *x) {
    tg_tensor tensor = tg_tensor_over(poly->nodes, poly->inputs, poly->width, x);
    tensor.periodic = poly->periodic;
    return tensor;
}

size_t tg_poly_data_size(const tg_poly *poly) {
    return forms[poly->form]->data_size(poly);
}

tg_matrix tg_output_rows(const tg_poly *poly) {
    if (poly->basis)
        return tg_view(poly->basis, poly->width, poly->outputs);
    size_t size = tg_poly_data_size(poly), last = poly->inputs - 1;
    size_t rows = poly->form == TG_TUCKER  ? tg_product(poly->ranks, poly->inputs)
                  : poly->form == TG_TRAIN ? poly->nodes[last] * (last ? poly->ranks[last - 1] : 1)
                  : poly->form == TG_CP    ? poly->ranks[0]
                                           : size / poly->width;
    return tg_view(poly->data + size - rows * poly->width, rows, poly->width);
}

static size_t basis_size(const tg_poly *poly) {
    return poly->basis ? tg_times(poly->width, poly->outputs) : 0;
}

size_t tg_poly_numbers(const tg_poly *poly) {
    return tg_plus(tg_plus(tg_poly_data_size(poly), tg_knot_count(poly)), basis_size(poly));
}

size_t tg_poly_cost(const tg_poly *poly) {
    return poly->form == TG_SPLINE
               ? tg_plus(poly->nodes[0] * (poly->nodes[0] + poly->width), basis_size(poly))
               : tg_poly_numbers(poly);
}

bool tg_poly_is_consistent(const tg_poly *poly) {
    bool good =
        poly->width > 0 && (poly->basis ? poly->width <= poly->outputs : poly->width == poly->outputs);
    for (size_t i = 0; i < poly->inputs; i++)
        good = good && poly->nodes[i] > 0 && poly->nodes[i] <= TG_MAX_NODES && poly->ranks[i] > 0;
    if (poly->form == TG_SPLINE)
        return good && tg_spline_is_consistent(poly);
    if (poly->form == TG_TRAIN)
        return good && poly->ranks[poly->inputs - 1] == poly->width;
    for (size_t i = 1; good && poly->form == TG_SPARSE && i < poly->ranks[0]; i++) {
        tg_term term = poly->terms[i];
        good = term.parent < i && term.input < poly->inputs && term.degree > 0 &&
               term.degree < poly->nodes[term.input] &&
               (term.parent == 0 || poly->terms[term.parent].input < term.input);
    }
    return good;
}

size_t tg_poly_scratch(const tg_poly *poly) {
    size_t size = tg_plus(forms[poly->form]->scratch(poly), tg_padded(poly->width));
    for (size_t i = 0; i < poly->inputs; i++)
        size = tg_plus(size, tg_padded(poly->nodes[i]));
    return size;
}

/* The sparse form pads each term's product and its derivatives to whole vectors. */
size_t tg_poly_slopes_scratch(const tg_poly *poly) {
    size_t results = 1 + poly->inputs;
    return poly->form == TG_SPARSE ? tg_room(tg_plus(tg_poly_scratch(poly), 2 * results), results)
                                   : tg_times(results, tg_poly_scratch(poly));
}

static void contract(const tg_poly *poly, const double *t, bool with_slopes, double *reduced,
                     tg_scratch scratch) {
    const double *values[TG_MAX_INPUTS], *slopes[TG_MAX_INPUTS];
    for (size_t i = 0; i < poly->inputs; i++) {
        bool is_periodic = tg_has_input(poly->periodic, i);
        double *table = tg_take(&scratch, poly->nodes[i]);
        tg_basis_values(is_periodic, t[i], poly->nodes[i], table);
        values[i] = table;
        if (with_slopes) {
            table = tg_take(&scratch, poly->nodes[i]);
            tg_basis_slopes(is_periodic, t[i], poly->nodes[i], table);
            slopes[i] = table;
        }
    }
    forms[poly->form]->contract(poly, (tg_tables){values, with_slopes ? slopes : NULL}, reduced, scratch);
}

void tg_poly_reduced(const tg_poly *poly, const double *t, double *reduced, tg_scratch scratch) {
    if (poly->form == TG_SPLINE)
        tg_spline_reduced(poly, *t, false, reduced);
    else
        contract(poly, t, false, reduced, scratch);
}

void tg_poly_with_slopes(const tg_poly *poly, const double *t, double *reduced, tg_scratch scratch) {
    if (poly->form == TG_SPLINE)
        tg_spline_reduced(poly, *t, true, reduced);
    else
        contract(poly, t, true, reduced, scratch);
}

void tg_poly_evaluate(const tg_poly *poly, const double *t, double *outputs, tg_scratch scratch) {
    double *reduced = poly->basis ? tg_take(&scratch, poly->width) : outputs;
    tg_poly_reduced(poly, t, reduced, scratch);
    if (poly->basis)
        tg_multiply(outputs, reduced, poly->basis, 1, poly->width, poly->outputs);
}

size_t tg_poly_block_scratch(const tg_poly *poly, bool with_slopes) {
    size_t rows = forms[poly->form]->block_rows(poly, with_slopes ? 1 + poly->inputs : 1);
    for (size_t i = 0; i < poly->inputs; i++)
        rows = tg_plus(rows, (1 + with_slopes) * poly->nodes[i]);
    return tg_times(rows, TG_BLOCK);
}

void tg_poly_block(const tg_poly *poly, const double *t, bool with_slopes, double *reduced,
                   tg_scratch scratch) {
    if (poly->form == TG_SPLINE) {
        tg_spline_block(poly, t, with_slopes, reduced);
        return;
    }
    const double *values[TG_MAX_INPUTS], *slopes[TG_MAX_INPUTS];
    for (size_t i = 0; i < poly->inputs; i++) {
        bool is_periodic = tg_has_input(poly->periodic, i);
        double *table = tg_take_block(&scratch, poly->nodes[i]);
        tg_basis_block(is_periodic, t + i * TG_BLOCK, poly->nodes[i], table);
        values[i] = table;
        if (with_slopes) {
            table = tg_take_block(&scratch, poly->nodes[i]);
            tg_basis_slopes_block(is_periodic, values[i], t + i * TG_BLOCK, poly->nodes[i], table);
            slopes[i] = table;
        }
    }
    forms[poly->form]->contract_block(poly, (tg_tables){values, with_slopes ? slopes : NULL}, reduced,
                                      scratch);
}

tg_tensor tg_poly_expand(tg_arena *arena, const tg_poly *poly) {
    return forms[poly->form]->expand(arena, poly);
}

tg_expansion tg_poly_expansion(const tg_poly *poly) {
    tg_expansion expansion = {tg_times(tg_product(poly->nodes, poly->inputs), poly->width), 0};
    if (forms[poly->form]->count_expansion)
        forms[poly->form]->count_expansion(poly, &expansion);
    return expansion;
}

tg_status tg_poly_keep(tg_arena *arena, const tg_poly *poly, tg_matrix outer, tg_poly *kept,
                       tg_error *error) {
    tg_poly copy = *poly;
    copy.data = tg_clone(arena, poly->data, tg_poly_data_size(poly));
    if (outer.x)
        copy.outputs = outer.columns;
    if (outer.x && poly->basis) {
        double *both = tg_doubles(arena, poly->width * outer.columns);
        if (both)
            tg_large_product(both, tg_view(poly->basis, poly->width, poly->outputs), false, outer, false);
        copy.basis = both;
    } else if (outer.x || poly->basis) {
        copy.basis = tg_clone(arena, outer.x ? outer.x : poly->basis, poly->width * copy.outputs);
    }
    if (poly->form == TG_SPARSE) {
        tg_term *terms = tg_arena_take(arena, poly->ranks[0], sizeof *terms);
        if (terms)
            memcpy(terms, poly->terms, poly->ranks[0] * sizeof *terms);
        copy.terms = terms;
    }
    if (poly->form == TG_SPLINE)
        copy.knots = tg_clone(arena, poly->knots, tg_knot_count(poly));
    *kept = copy;
    return arena->failed ? TG_OUT_OF_MEMORY(error) : TG_OK;
}
