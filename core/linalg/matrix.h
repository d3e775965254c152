/* Matrix expressions that carry their own derivative.

   A matrix may hold, beside its entries, their derivative along one direction. Every operation here applies
   the chain rule, so a chart written once yields its exact Jacobian too. Results live in the scratch that is
   passed by address. Nothing here allocates, locks or fails: a singular input gives non-finite entries. */
#ifndef TG_MATRIX_H
#define TG_MATRIX_H

#include "core/linalg/vector.h"

/* Row-major. `dx` is NULL for a constant. */
typedef struct {
    double *x, *dx;
    size_t rows, columns;
} tg_matrix;

#define TG_AT(matrix, i, j) ((matrix).x[(i) * (matrix).columns + (j)])

static inline size_t tg_entries(tg_matrix a) {
    return a.rows * a.columns;
}

/* Existing memory as a constant matrix. */
static inline tg_matrix tg_view(const double *x, size_t rows, size_t columns) {
    return (tg_matrix){(double *)x, NULL, rows, columns};
}

/* The derivative as a constant matrix. */
static inline tg_matrix tg_slope(tg_matrix a) {
    return tg_view(a.dx, a.rows, a.columns);
}

/* The entries of `a` from `offset` on, under another shape. */
static inline tg_matrix tg_slice(tg_matrix a, size_t offset, size_t rows, size_t columns) {
    return (tg_matrix){a.x + offset, a.dx ? a.dx + offset : NULL, rows, columns};
}

/* Uninitialised, with room for a derivative if `varies`. */
static inline tg_matrix tg_blank(tg_scratch *scratch, size_t rows, size_t columns, bool varies) {
    double *x = tg_take(scratch, rows * columns);
    return (tg_matrix){x, varies ? tg_take(scratch, rows * columns) : NULL, rows, columns};
}

tg_matrix tg_zeros(tg_scratch *scratch, size_t rows, size_t columns, bool varies);
tg_matrix tg_identity(tg_scratch *scratch, size_t n);

/* The functions that write to `out` set its derivative if it has room for one. */
void tg_assign(tg_matrix out, tg_matrix a);
void tg_set_sum(tg_matrix out, double alpha, tg_matrix a, double beta, tg_matrix b); /* `out` may be a or b */
void tg_set_product(tg_matrix out, tg_matrix a, tg_matrix b);
void tg_add_product(tg_matrix out, tg_matrix a, tg_matrix b);
void tg_set_block(tg_matrix out, size_t row, size_t column, tg_matrix a);
void tg_add_to_diagonal(tg_matrix out, double shift);

/* Sets the leading diagonal to 1 and the rest to 0, whatever the shape. */
void tg_set_identity(tg_matrix out);

/* Multiplies column j of a constant matrix by factors[j]. */
void tg_scale_columns(tg_matrix out, const double *factors);

tg_matrix tg_sum(tg_scratch *scratch, double alpha, tg_matrix a, double beta, tg_matrix b);
tg_matrix tg_scaled(tg_scratch *scratch, double alpha, tg_matrix a);
tg_matrix tg_shifted(tg_scratch *scratch, double shift, double alpha, tg_matrix a); /* shift I + alpha a */
tg_matrix tg_mul(tg_scratch *scratch, tg_matrix a, tg_matrix b);
tg_matrix tg_mul_tn(tg_scratch *scratch, tg_matrix a, tg_matrix b); /* aᵀ b */
tg_matrix tg_mul_nt(tg_scratch *scratch, tg_matrix a, tg_matrix b); /* a bᵀ */
tg_matrix tg_transpose(tg_scratch *scratch, tg_matrix a);
tg_matrix tg_block(tg_scratch *scratch, tg_matrix a, size_t row, size_t column, size_t rows, size_t columns);
tg_matrix tg_symmetric_part(tg_scratch *scratch, tg_matrix a);
tg_matrix tg_skew_part(tg_scratch *scratch, tg_matrix a);

/* a less its components along the orthonormal columns of `basis`. */
tg_matrix tg_normal_part(tg_scratch *scratch, tg_matrix basis, tg_matrix a);

static inline double tg_frobenius(tg_matrix a) {
    return tg_norm(a.x, tg_entries(a));
}

double tg_trace(tg_matrix a);

/* The largest sum of absolute values in a row: a cheap bound on every eigenvalue. */
double tg_row_norm(tg_matrix a);

#endif
