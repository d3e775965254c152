#include "core/linalg/matrix.h"

tg_matrix tg_zeros(tg_scratch *scratch, size_t rows, size_t columns, bool varies) {
    tg_matrix out = tg_blank(scratch, rows, columns, varies);
    tg_zero(out.x, rows * columns);
    if (varies)
        tg_zero(out.dx, rows * columns);
    return out;
}

void tg_set_identity(tg_matrix out) {
    tg_zero(out.x, tg_entries(out));
    if (out.dx)
        tg_zero(out.dx, tg_entries(out));
    tg_add_to_diagonal(out, 1);
}

tg_matrix tg_identity(tg_scratch *scratch, size_t n) {
    tg_matrix out = tg_blank(scratch, n, n, false);
    tg_set_identity(out);
    return out;
}

void tg_assign(tg_matrix out, tg_matrix a) {
    tg_copy(out.x, a.x, tg_entries(a));
    if (out.dx && a.dx)
        tg_copy(out.dx, a.dx, tg_entries(a));
    else if (out.dx)
        tg_zero(out.dx, tg_entries(a));
}

void tg_set_sum(tg_matrix out, double alpha, tg_matrix a, double beta, tg_matrix b) {
    size_t count = tg_entries(a);
    tg_combine(out.x, alpha, a.x, beta, b.x, count);
    if (!out.dx)
        return;
    if (a.dx || b.dx)
        tg_combine(out.dx, a.dx ? alpha : 0, a.dx ? a.dx : b.dx, b.dx ? beta : 0, b.dx ? b.dx : a.dx, count);
    else
        tg_zero(out.dx, count);
}

/* The product rule, for out = a b or aᵀ b. */
static void multiply(tg_matrix out, tg_matrix a, bool transposed, tg_matrix b, bool add) {
    tg_multiplication job = {.rows = out.rows,
                             .columns = b.columns,
                             .inner = b.rows,
                             .a = a.x,
                             .a_row = transposed ? 1 : a.columns,
                             .a_column = transposed ? a.columns : 1,
                             .b = b.x,
                             .c = out.x,
                             .add = add};
    tg_kernel->multiply(&job);
    if (!out.dx)
        return;
    if (!add)
        tg_zero(out.dx, tg_entries(out));
    job.c = out.dx;
    job.add = true;
    if (b.dx) {
        job.b = b.dx;
        tg_kernel->multiply(&job);
    }
    if (a.dx) {
        job.a = a.dx;
        job.b = b.x;
        tg_kernel->multiply(&job);
    }
}

void tg_set_product(tg_matrix out, tg_matrix a, tg_matrix b) {
    multiply(out, a, false, b, false);
}

void tg_add_product(tg_matrix out, tg_matrix a, tg_matrix b) {
    multiply(out, a, false, b, true);
}

void tg_set_block(tg_matrix out, size_t row, size_t column, tg_matrix a) {
    for (size_t i = 0; i < a.rows; i++)
        tg_assign(tg_slice(out, (row + i) * out.columns + column, 1, a.columns),
                  tg_slice(a, i * a.columns, 1, a.columns));
}

void tg_add_to_diagonal(tg_matrix out, double shift) {
    for (size_t i = 0; i < tg_min(out.rows, out.columns); i++)
        TG_AT(out, i, i) += shift;
}

void tg_scale_columns(tg_matrix out, const double *factors) {
    for (size_t i = 0; i < out.rows; i++)
        for (size_t j = 0; j < out.columns; j++)
            TG_AT(out, i, j) *= factors[j];
}

tg_matrix tg_sum(tg_scratch *scratch, double alpha, tg_matrix a, double beta, tg_matrix b) {
    tg_matrix out = tg_blank(scratch, a.rows, a.columns, a.dx || b.dx);
    tg_set_sum(out, alpha, a, beta, b);
    return out;
}

tg_matrix tg_scaled(tg_scratch *scratch, double alpha, tg_matrix a) {
    return tg_sum(scratch, alpha, a, 0, a);
}

tg_matrix tg_shifted(tg_scratch *scratch, double shift, double alpha, tg_matrix a) {
    tg_matrix out = tg_scaled(scratch, alpha, a);
    tg_add_to_diagonal(out, shift);
    return out;
}

tg_matrix tg_mul(tg_scratch *scratch, tg_matrix a, tg_matrix b) {
    tg_matrix out = tg_blank(scratch, a.rows, b.columns, a.dx || b.dx);
    multiply(out, a, false, b, false);
    return out;
}

tg_matrix tg_mul_tn(tg_scratch *scratch, tg_matrix a, tg_matrix b) {
    tg_matrix out = tg_blank(scratch, a.columns, b.columns, a.dx || b.dx);
    multiply(out, a, true, b, false);
    return out;
}

tg_matrix tg_mul_nt(tg_scratch *scratch, tg_matrix a, tg_matrix b) {
    tg_matrix out = tg_blank(scratch, a.rows, b.rows, a.dx || b.dx);
    tg_scratch rest = *scratch;
    multiply(out, a, false, tg_transpose(&rest, b), false);
    return out;
}

static void transpose(double *to, const double *from, size_t rows, size_t columns) {
    for (size_t i = 0; i < rows; i++)
        for (size_t j = 0; j < columns; j++)
            to[j * rows + i] = from[i * columns + j];
}

tg_matrix tg_transpose(tg_scratch *scratch, tg_matrix a) {
    tg_matrix out = tg_blank(scratch, a.columns, a.rows, a.dx);
    transpose(out.x, a.x, a.rows, a.columns);
    if (a.dx)
        transpose(out.dx, a.dx, a.rows, a.columns);
    return out;
}

tg_matrix tg_block(tg_scratch *scratch, tg_matrix a, size_t row, size_t column, size_t rows, size_t columns) {
    tg_matrix out = tg_blank(scratch, rows, columns, a.dx);
    for (size_t i = 0; i < rows; i++)
        tg_assign(tg_slice(out, i * columns, 1, columns),
                  tg_slice(a, (row + i) * a.columns + column, 1, columns));
    return out;
}

tg_matrix tg_symmetric_part(tg_scratch *scratch, tg_matrix a) {
    tg_matrix out = tg_transpose(scratch, a);
    tg_set_sum(out, 0.5, a, 0.5, out);
    return out;
}

tg_matrix tg_skew_part(tg_scratch *scratch, tg_matrix a) {
    tg_matrix out = tg_transpose(scratch, a);
    tg_set_sum(out, 0.5, a, -0.5, out);
    return out;
}

tg_matrix tg_normal_part(tg_scratch *scratch, tg_matrix basis, tg_matrix a) {
    tg_matrix out = tg_scaled(scratch, 1, a);
    /* The second pass removes the rounding of the first, which is large beside a small result. */
    for (int pass = 0; pass < 2; pass++) {
        tg_scratch rest = *scratch;
        tg_add_product(out, basis, tg_scaled(&rest, -1, tg_mul_tn(&rest, basis, out)));
    }
    return out;
}

double tg_trace(tg_matrix a) {
    double sum = 0;
    for (size_t i = 0; i < a.rows; i++)
        sum += TG_AT(a, i, i);
    return sum;
}

double tg_row_norm(tg_matrix a) {
    double largest = 0;
    for (size_t i = 0; i < a.rows; i++) {
        double sum = 0;
        for (size_t j = 0; j < a.columns; j++)
            sum += fabs(TG_AT(a, i, j));
        largest = tg_worse(largest, sum);
    }
    return largest;
}
