#include "core/linalg/jet.h"

enum { MOST_TERMS = 24 };

static void copy_row(double *to, const double *from, size_t count) {
    for (size_t j = 0; j < count; j++)
        to[j] = from[j];
}

void tg_set_jet_slope(tg_jet out, size_t direction, const double *slope) {
    for (size_t i = 0; i < out.n; i++)
        copy_row(tg_jet_row(out, direction, i), slope + i * out.n, out.n);
}

void tg_get_jet_slope(tg_jet a, size_t direction, double *slope) {
    for (size_t i = 0; i < a.n; i++)
        copy_row(slope + i * a.n, tg_jet_row(a, direction, i), a.n);
}

void tg_set_jet_slope_twice(tg_jet out, size_t direction, const double *half) {
    for (size_t i = 0; i < out.n; i++)
        for (size_t j = 0; j < out.n; j++)
            tg_jet_row(out, direction, i)[j] = half[i * out.n + j] + half[j * out.n + i];
}

tg_jet tg_jet_of(tg_scratch *scratch, tg_matrix a) {
    tg_jet jet = tg_blank_jet(scratch, a.rows, a.dx != NULL);
    tg_assign(tg_jet_as_matrix(jet), a);
    return jet;
}

static void set_left_product(tg_jet out, const double *constant, tg_jet a) {
    size_t n = a.n;
    tg_multiply(out.x, constant, a.x, n, n, n);
    if (a.directions)
        tg_multiply(out.x + n * n, constant, a.x + n * n, n, n, a.directions * n);
}

tg_jet tg_left_multiplied(tg_scratch *scratch, const double *constant, tg_jet a) {
    tg_jet out = tg_blank_jet(scratch, a.n, a.directions);
    set_left_product(out, constant, a);
    return out;
}

/* a and its derivatives are one tall matrix. */
static void set_product(tg_jet out, tg_jet a, tg_jet b) {
    size_t n = a.n;
    tg_multiply(out.x, a.x, b.x, (1 + a.directions) * n, n, n);
    if (a.directions)
        tg_kernel->multiply(
            &(tg_multiplication){n, a.directions * n, n, a.x, n, 1, b.x + n * n, out.x + n * n, true});
}

static void set_sum(tg_jet out, double alpha, tg_jet a, double beta, tg_jet b) {
    tg_combine(out.x, alpha, a.x, beta, b.x, tg_jet_size(a));
}

/* out = shift I + alpha a */
static void set_shifted(tg_jet out, double shift, double alpha, tg_jet a) {
    set_sum(out, alpha, a, 0, a);
    for (size_t i = 0; shift != 0 && i < a.n; i++)
        out.x[i * (a.n + 1)] += shift;
}

static tg_jet shifted(tg_scratch *scratch, double shift, double alpha, tg_jet a) {
    tg_jet out = tg_blank_jet(scratch, a.n, a.directions);
    set_shifted(out, shift, alpha, a);
    return out;
}

/* How often `size` must be halved to fall to 1. */
static int halvings(double size) {
    int exponent = 0;
    if (size > 1 && isfinite(size))
        frexp(size, &exponent);
    return exponent;
}

static void swap(tg_jet *a, tg_jet *b) {
    tg_jet held = *a;
    *a = *b;
    *b = held;
}

/* Scaling and squaring around a Taylor series. The series stops one term late, because the derivative of a
   term is as large as the term before it. */
void tg_exponentiate(tg_jet a, tg_scratch scratch) {
    double size = fmin(tg_row_norm(tg_jet_value(a)), tg_frobenius(tg_jet_value(a)));
    int squarings = halvings(size);
    set_shifted(a, 0, ldexp(1, -squarings), a);
    size = ldexp(size, -squarings);

    int degree = 1;
    for (double term = size; term > DBL_EPSILON / 4 && degree < MOST_TERMS; term *= size / degree)
        degree++;
    tg_jet sum = shifted(&scratch, 1, 1.0 / degree, a), next = tg_blank_jet(&scratch, a.n, a.directions);
    for (int j = degree - 1; j > 0; j--) {
        set_product(next, a, sum);
        set_shifted(sum, 1, 1.0 / j, next);
    }
    for (; squarings > 0; squarings--) {
        set_product(next, sum, sum);
        swap(&sum, &next);
    }
    tg_copy(a.x, sum.x, tg_jet_size(a));
}

/* Taylor series at a / 4^s, then the double-angle formulas s times. */
void tg_cos_sinc_of_root(tg_scratch *scratch, tg_jet a, tg_jet *cosine, tg_jet *sinc) {
    double size = tg_row_norm(tg_jet_value(a));
    int doublings = (halvings(size) + 1) / 2;
    double shrink = ldexp(1, -2 * doublings);
    *cosine = shifted(scratch, 1, -shrink / 2, a);
    *sinc = shifted(scratch, 1, -shrink / 6, a);

    tg_scratch rest = *scratch;
    tg_jet small = shifted(&rest, 0, shrink, a), power = shifted(&rest, 0, shrink, a);
    tg_jet next = tg_blank_jet(&rest, a.n, a.directions);
    size *= shrink;
    double coefficient = -0.5, power_size = size;
    for (int j = 2; j < MOST_TERMS; j++, power_size *= size) {
        coefficient /= -(2.0 * j - 1) * (2.0 * j);
        if (fabs(coefficient) * power_size < DBL_EPSILON / 4)
            break;
        set_product(next, power, small);
        swap(&power, &next);
        set_sum(*cosine, 1, *cosine, coefficient, power);
        set_sum(*sinc, 1, *sinc, coefficient / (2.0 * j + 1), power);
    }
    for (; doublings > 0; doublings--) {
        set_product(next, *sinc, *cosine);
        tg_copy(sinc->x, next.x, tg_jet_size(a));
        set_product(next, *cosine, *cosine);
        set_shifted(*cosine, -1, 2, next);
    }
}
