#include "core/poly/spectra.h"

#include "core/linalg/factor.h"
#include "core/poly/spline.h"

enum { LARGEST_EXPANSION = 1 << 25 };

static size_t entry_of(const tg_poly *poly, size_t input, size_t function) {
    return tg_has_input(poly->periodic, input) ? (function + 1) / 2 : function;
}

static void add_terms(const tg_poly *poly, tg_matrix rows, tg_spectra *spectra) {
    bool sparse = poly->form == TG_SPARSE;
    for (size_t term = 0; term < rows.rows; term++) {
        size_t degrees[TG_MAX_INPUTS];
        if (sparse)
            tg_term_degrees(poly->terms, term, poly->inputs, degrees);
        for (size_t i = poly->inputs, rest = term; i-- > 0; rest /= poly->nodes[i]) {
            double *sum = &spectra->decay[i][entry_of(poly, i, sparse ? degrees[i] : rest % poly->nodes[i])];
            *sum = hypot(*sum, tg_norm(&TG_AT(rows, term, 0), poly->width));
        }
    }
}

/* The root mean square over the spans, each in its own Chebyshev basis. */
static void add_spans(const tg_poly *spline, double *series, double *decay) {
    size_t order = spline->nodes[0], spans = 0;
    for (size_t span = order - 1; span < spline->ranks[0]; span++) {
        if (!tg_span_as_chebyshev(spline, span, series))
            continue;
        spans++;
        for (size_t k = 0; k < order; k++)
            decay[k] = hypot(decay[k], tg_norm(series + k * spline->width, spline->width));
    }
    tg_scale(decay, 1 / sqrt((double)spans), order);
}

tg_status tg_find_spectra(tg_arena *arena, const tg_poly *poly, tg_spectra *spectra, tg_error *error) {
    size_t terms =
        tg_has_rows(poly) ? tg_poly_data_size(poly) / poly->width : tg_product(poly->nodes, poly->inputs);
    if (tg_times(terms, poly->width) > LARGEST_EXPANSION)
        return TG_FAIL(error, TG_TOO_LARGE,
                       "the polynomial's full tensor is past the limit of %d coefficients",
                       LARGEST_EXPANSION);
    tg_matrix rows =
        tg_view(tg_has_rows(poly) ? poly->data : tg_poly_expand(arena, poly).x, terms, poly->width);
    for (size_t i = 0; i < poly->inputs; i++) {
        spectra->lengths[i] = entry_of(poly, i, poly->nodes[i] - 1) + 1;
        spectra->decay[i] = tg_doubles(arena, spectra->lengths[i]);
    }
    double *series = poly->form == TG_SPLINE ? tg_doubles(arena, poly->nodes[0] * poly->width) : NULL;
    if (arena->failed)
        return TG_OUT_OF_MEMORY(error);
    if (poly->form == TG_SPLINE)
        add_spans(poly, series, spectra->decay[0]);
    else
        add_terms(poly, rows, spectra);
    tg_svd svd;
    TG_TRY(tg_factor_svd_in(arena, rows, &svd, error));
    spectra->singular_values = svd.s;
    spectra->count = svd.count;
    return TG_OK;
}
