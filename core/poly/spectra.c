#include "core/poly/spectra.h"

#include "core/linalg/factor.h"

enum { LARGEST_EXPANSION = 1 << 25 };

static size_t entry_of(const tg_poly *poly, size_t input, size_t function) {
    return tg_has_input(poly->periodic, input) ? (function + 1) / 2 : function;
}

tg_status tg_find_spectra(tg_arena *arena, const tg_poly *poly, tg_spectra *spectra, tg_error *error) {
    bool sparse = poly->form == TG_SPARSE;
    size_t terms = sparse ? poly->ranks[0] : tg_product(poly->nodes, poly->inputs);
    if (tg_times(terms, poly->width) > LARGEST_EXPANSION)
        return TG_FAIL(error, TG_TOO_LARGE,
                       "the polynomial's full tensor is past the limit of %d coefficients",
                       LARGEST_EXPANSION);
    tg_matrix rows = tg_view(sparse ? poly->data : tg_poly_expand(arena, poly).x, terms, poly->width);
    for (size_t i = 0; i < poly->inputs; i++) {
        spectra->lengths[i] = entry_of(poly, i, poly->nodes[i] - 1) + 1;
        spectra->decay[i] = tg_doubles(arena, spectra->lengths[i]);
    }
    if (arena->failed)
        return TG_OUT_OF_MEMORY(error);
    for (size_t term = 0; term < terms; term++) {
        size_t degrees[TG_MAX_INPUTS];
        if (sparse)
            tg_term_degrees(poly->terms, term, poly->inputs, degrees);
        for (size_t i = poly->inputs, rest = term; i-- > 0; rest /= poly->nodes[i]) {
            double *sum = &spectra->decay[i][entry_of(poly, i, sparse ? degrees[i] : rest % poly->nodes[i])];
            *sum = hypot(*sum, tg_norm(&TG_AT(rows, term, 0), poly->width));
        }
    }
    tg_svd svd;
    TG_TRY(tg_factor_svd_in(arena, rows, &svd, error));
    spectra->singular_values = svd.s;
    spectra->count = svd.count;
    return TG_OK;
}
