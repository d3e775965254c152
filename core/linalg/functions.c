#include "core/linalg/functions.h"

tg_matrix tg_expm(tg_scratch *scratch, tg_matrix a) {
    tg_jet result = tg_jet_of(scratch, a);
    tg_exponentiate(result, *scratch);
    return tg_jet_as_matrix(result);
}

static void swap(tg_matrix *a, tg_matrix *b) {
    tg_matrix held = *a;
    *a = *b;
    *b = held;
}

static void swap_rows(tg_matrix a, size_t i, size_t j) {
    for (size_t column = 0; column < a.columns; column++) {
        double held = TG_AT(a, i, column);
        TG_AT(a, i, column) = TG_AT(a, j, column);
        TG_AT(a, j, column) = held;
    }
}

static void subtract_row(tg_matrix a, size_t row, double factor, size_t source) {
    double *target = a.x + row * a.columns;
    tg_combine(target, 1, target, -factor, a.x + source * a.columns, a.columns);
}

/* Gaussian elimination with partial pivoting: b becomes a⁻¹ b. Returns the sign of the determinant. */
static int eliminate(tg_matrix given, tg_matrix b, tg_scratch scratch) {
    size_t n = given.rows;
    tg_matrix a = tg_scaled(&scratch, 1, tg_view(given.x, n, n));
    int sign = 1;
    for (size_t j = 0; j < n; j++) {
        size_t pivot = j;
        for (size_t i = j + 1; i < n; i++)
            if (fabs(TG_AT(a, i, j)) > fabs(TG_AT(a, pivot, j)))
                pivot = i;
        swap_rows(a, j, pivot);
        swap_rows(b, j, pivot);
        double diagonal = TG_AT(a, j, j);
        sign *= (pivot == j ? 1 : -1) * ((diagonal > 0) - (diagonal < 0));
        for (size_t i = j + 1; i < n; i++) {
            double factor = TG_AT(a, i, j) / diagonal;
            subtract_row(a, i, factor, j);
            subtract_row(b, i, factor, j);
        }
    }
    for (size_t j = n; j-- > 0;) {
        tg_scale(b.x + j * b.columns, 1 / TG_AT(a, j, j), b.columns);
        for (size_t i = 0; i < j; i++)
            subtract_row(b, i, TG_AT(a, i, j), j);
    }
    return sign;
}

tg_matrix tg_solve(tg_scratch *scratch, tg_matrix a, tg_matrix b) {
    tg_matrix x = tg_blank(scratch, b.rows, b.columns, a.dx || b.dx);
    tg_scratch rest = *scratch;
    tg_assign(x, b);
    eliminate(a, x, rest);
    if (a.dx)
        tg_add_product(tg_slope(x), tg_scaled(&rest, -1, tg_slope(a)), tg_view(x.x, x.rows, x.columns));
    if (x.dx)
        eliminate(a, tg_slope(x), rest);
    return x;
}

tg_matrix tg_inverse(tg_scratch *scratch, tg_matrix a) {
    return tg_solve(scratch, a, tg_identity(scratch, a.rows));
}

int tg_determinant_sign(tg_matrix a, tg_scratch scratch) {
    return eliminate(a, tg_view(a.x, a.rows, 0), scratch);
}

/* Gram-Schmidt on the unit vectors in the inner product `gram`, column by column. */
tg_matrix tg_inverse_cholesky(tg_scratch *scratch, tg_matrix gram) {
    size_t n = gram.rows;
    tg_matrix t = tg_zeros(scratch, n, n, gram.dx);
    tg_scratch rest = *scratch;
    double *overlap = tg_take(&rest, n);
    for (size_t j = 0; j < n; j++) {
        double square = TG_AT(gram, j, j);
        for (size_t i = 0; i < j; i++) {
            overlap[i] = 0;
            for (size_t l = 0; l <= i; l++)
                overlap[i] += TG_AT(t, l, i) * TG_AT(gram, l, j);
            square -= overlap[i] * overlap[i];
        }
        TG_AT(t, j, j) = 1 / sqrt(square);
        for (size_t l = 0; l < j; l++) {
            double sum = 0;
            for (size_t i = l; i < j; i++)
                sum += TG_AT(t, l, i) * overlap[i];
            TG_AT(t, l, j) = -sum * TG_AT(t, j, j);
        }
    }
    if (gram.dx) {
        /* From Tᵀ G T = I: dT = -T U, with U the upper triangle of Tᵀ dG T, its diagonal halved. */
        tg_matrix fixed = tg_view(t.x, n, n);
        tg_matrix upper = tg_mul_tn(&rest, fixed, tg_mul(&rest, tg_slope(gram), fixed));
        for (size_t i = 0; i < n; i++)
            for (size_t j = 0; j < n; j++)
                TG_AT(upper, i, j) *= i < j ? -1 : i == j ? -0.5 : 0;
        tg_set_product(tg_slope(t), fixed, upper);
    }
    return t;
}

/* The coupled Newton-Schulz iteration: y tends to the square root and z to its inverse. */
tg_matrix tg_inverse_root(tg_scratch *scratch, tg_matrix gram) {
    size_t n = gram.rows;
    tg_matrix result = tg_blank(scratch, n, n, gram.dx);
    tg_scratch rest = *scratch;
    double scale = fmax(tg_trace(gram) / (double)n, tg_row_norm(gram) / 1.5);
    tg_matrix y = tg_scaled(&rest, 1 / scale, gram), z = tg_blank(&rest, n, n, gram.dx);
    tg_matrix step = tg_scaled(&rest, 1, y), next = tg_blank(&rest, n, n, gram.dx);
    tg_set_identity(z);
    /* The error squares in each step; that of the derivative is one step behind. */
    double settled = gram.dx ? 1e-12 : 1e-8;
    for (int iteration = 0; iteration < 100; iteration++) {
        tg_add_to_diagonal(step, -1);
        bool last = !(tg_frobenius(step) > settled);
        tg_set_sum(step, -0.5, step, 0, step);
        tg_add_to_diagonal(step, 1);
        tg_set_product(next, step, z);
        swap(&z, &next);
        if (last)
            break;
        tg_set_product(next, y, step);
        swap(&y, &next);
        tg_set_product(step, z, y);
    }
    tg_set_sum(result, 1 / sqrt(scale), z, 0, z);
    return result;
}

void tg_set_orthonormal(tg_matrix out, tg_matrix x, tg_normalizer *normalizer, tg_scratch scratch) {
    tg_matrix gram = tg_mul_tn(&scratch, x, x), t = normalizer(&scratch, gram);
    /* One pass loses the square of the condition number; a second wins it back. */
    if (tg_row_norm(gram) * tg_row_norm(t) * tg_row_norm(t) > 30) {
        x = tg_mul(&scratch, x, t);
        t = normalizer(&scratch, tg_mul_tn(&scratch, x, x));
    }
    tg_set_product(out, x, t);
}

/* The 32nd root of the Frobenius norm of (aᵀa)^16, rescaled as it is squared. */
double tg_spectral_bound(tg_matrix a, tg_scratch scratch) {
    double bound = tg_frobenius(a), exponent = 0.5;
    if (bound == 0 || !isfinite(bound))
        return bound;
    tg_matrix unit = tg_scaled(&scratch, 1 / bound, a);
    tg_matrix power = tg_mul_tn(&scratch, unit, unit), next = tg_blank(&scratch, a.columns, a.columns, false);
    for (int squaring = 0; squaring < 5; squaring++, exponent /= 2) {
        double size = tg_frobenius(power);
        bound *= pow(size, exponent);
        tg_set_product(next, power, power);
        tg_set_sum(power, 1 / (size * size), next, 0, next);
    }
    return bound;
}
