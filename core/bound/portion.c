#include "core/bound/portion.h"

#include "core/linalg/factor.h"

static tg_matrix columns_of(tg_arena *work, tg_matrix from, size_t first, size_t count) {
    tg_matrix out = tg_view(tg_doubles(work, tg_times(from.rows, count)), from.rows, count);
    for (size_t i = 0; out.x && i < from.rows; i++)
        tg_copy(&TG_AT(out, i, 0), &TG_AT(from, i, first), count);
    return out;
}

/* Some columns of a basis are no longer orthonormal, so the rows take up what that changes. */
static tg_status rebase(tg_arena *work, tg_matrix basis, tg_matrix *rows, tg_poly *poly, tg_error *error) {
    tg_svd svd;
    if (!basis.x)
        return TG_OUT_OF_MEMORY(error);
    TG_TRY(tg_factor_svd_in(work, basis, &svd, error));
    tg_scale_columns(svd.u, svd.s);
    tg_matrix mapped = tg_view(tg_doubles(work, tg_times(rows->rows, svd.count)), rows->rows, svd.count);
    if (mapped.x)
        tg_multiply(mapped.x, rows->x, svd.u.x, rows->rows, rows->columns, svd.count);
    *rows = mapped;
    poly->basis = svd.vt.x;
    return TG_OK;
}

tg_status tg_take_portion(tg_arena *work, const tg_poly *poly, size_t first, size_t count, tg_portion *part,
                          tg_error *error) {
    tg_matrix rows = tg_view(poly->data, tg_poly_data_size(poly) / poly->width, poly->width);
    part->poly = *poly;
    if (poly->basis && count < poly->outputs)
        TG_TRY(rebase(work, columns_of(work, tg_view(poly->basis, poly->width, poly->outputs), first, count),
                      &rows, &part->poly, error));
    else
        rows = columns_of(work, rows, poly->basis ? 0 : first, poly->basis ? poly->width : count);
    if (!rows.x)
        return TG_OUT_OF_MEMORY(error);
    part->unit = tg_largest_row(rows.x, rows.rows, rows.columns);
    part->unit = isnan(part->unit) ? INFINITY : fmax(part->unit, part->unit > 0 ? DBL_MIN : 0);
    if (part->unit > 0)
        tg_scale(rows.x, 1 / part->unit, tg_entries(rows));
    part->poly.data = rows.x;
    part->poly.width = rows.columns;
    part->poly.outputs = count;
    return TG_OK;
}

void tg_portion_tangents(const tg_portion *part, const double *rows, size_t count, double *tangents) {
    const tg_poly *poly = &part->poly;
    if (poly->basis)
        tg_multiply(tangents, rows, poly->basis, count, poly->width, poly->outputs);
    else
        tg_copy(tangents, rows, count * poly->outputs);
    tg_scale(tangents, part->unit, count * poly->outputs);
}
