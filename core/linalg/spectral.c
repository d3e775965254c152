#include "core/linalg/spectral.h"

#include "core/linalg/functions.h"

/* Jacobi's method converges quadratically, in about ten sweeps; a null row takes seven more to vanish. */
enum { MOST_SWEEPS = 40 };

/* In a matrix of norm 1, a row with a smaller square counts as null. Products of two squares stay in range.
 */
static const double NULL_SQUARE = 1e-150;

/* The largest norm of (a + I)⁻¹(a - I) for the series of log, which then takes 50 terms. It is tan(1.22 / 2).
 */
static const double LOG_REACH = 0.7;

/* a = utᵀ diag(s) vt, in no order. */
typedef struct {
    tg_matrix ut, vt;
    double *s;
} decomposition;

static void turn_rows(tg_matrix a, size_t i, size_t j, double cosine, double sine) {
    for (size_t column = 0; column < a.columns; column++) {
        double x = TG_AT(a, i, column), y = TG_AT(a, j, column);
        TG_AT(a, i, column) = cosine * x - sine * y;
        TG_AT(a, j, column) = sine * x + cosine * y;
    }
}

/* Turns two rows of vt until they are orthogonal, and those of ut alike. False if they were already. */
static bool separate(decomposition d, size_t i, size_t j) {
    size_t n = d.vt.columns;
    const double *x = &TG_AT(d.vt, i, 0), *y = &TG_AT(d.vt, j, 0);
    double xx = tg_dot(x, x, n), yy = tg_dot(y, y, n), xy = tg_dot(x, y, n);
    if (!(xx > NULL_SQUARE && yy > NULL_SQUARE && fabs(xy) > DBL_EPSILON * sqrt((double)n * xx * yy)))
        return false;
    double cotangent = (yy - xx) / (2 * xy);
    double tangent = copysign(1, cotangent) / (fabs(cotangent) + sqrt(1 + cotangent * cotangent));
    double cosine = 1 / sqrt(1 + tangent * tangent);
    turn_rows(d.vt, i, j, cosine, cosine * tangent);
    turn_rows(d.ut, i, j, cosine, cosine * tangent);
    return true;
}

/* Fills a zero row with a unit vector normal to the others, from the axis that they cover least. */
static void complete(tg_matrix vt, size_t row, tg_scratch scratch) {
    size_t n = vt.columns;
    double *x = tg_zeros(&scratch, 1, n, false).x;
    for (size_t i = 0; i < n * n; i++)
        x[i % n] -= vt.x[i] * vt.x[i];
    size_t axis = tg_index_of_max(x, n);
    tg_zero(x, n);
    x[axis] = 1;
    for (size_t i = 0; i < n; i++)
        tg_combine(x, 1, x, -tg_dot(x, &TG_AT(vt, i, 0), n), &TG_AT(vt, i, 0), n);
    tg_combine(&TG_AT(vt, row, 0), 1 / tg_norm(x, n), x, 0, x, n);
}

/* One-sided Jacobi, which keeps small singular values accurate however the rows are scaled. */
static decomposition decompose(tg_scratch *scratch, tg_matrix a) {
    size_t n = a.rows;
    double size = tg_frobenius(a);
    decomposition d;
    d.ut = tg_identity(scratch, n);
    d.vt = tg_scaled(scratch, 1 / size, tg_view(a.x, n, n));
    d.s = tg_take(scratch, n);
    bool turned = true;
    for (int sweep = 0; turned && sweep < MOST_SWEEPS; sweep++) {
        turned = false;
        for (size_t i = 0; i < n; i++)
            for (size_t j = i + 1; j < n; j++)
                turned |= separate(d, i, j);
    }
    for (size_t i = 0; i < n; i++) {
        double *row = &TG_AT(d.vt, i, 0), square = tg_dot(row, row, n);
        d.s[i] = square > NULL_SQUARE ? size * sqrt(square) : 0;
        tg_scale(row, square > NULL_SQUARE ? 1 / sqrt(square) : 0, n);
    }
    for (size_t i = 0; i < n; i++)
        if (d.s[i] == 0)
            complete(d.vt, i, *scratch);
    return d;
}

/* Uᵀ da V */
static tg_matrix slope_in_bases(tg_scratch *scratch, decomposition d, tg_matrix a) {
    return tg_mul_nt(scratch, tg_mul(scratch, d.ut, tg_slope(a)), d.vt);
}

/* out = leftᵀ middle right */
static void set_from_bases(double *out, tg_matrix left, tg_matrix middle, tg_matrix right,
                           tg_scratch scratch) {
    tg_set_product(tg_view(out, left.rows, left.rows), tg_mul_tn(&scratch, left, middle), right);
}

/* Newton-Schulz is several times faster than Jacobi where the singular values are alike. */
static bool set_polar_if_round(tg_matrix out, tg_matrix a, tg_scratch scratch) {
    tg_matrix gram = tg_mul_tn(&scratch, a, a);
    tg_scratch rest = scratch;
    if (!(tg_row_norm(tg_shifted(&rest, -1, 1, gram)) < 0.5))
        return false;
    tg_set_product(out, a, tg_inverse_root(&scratch, gram));
    return true;
}

tg_matrix tg_polar_factor(tg_scratch *scratch, tg_matrix a) {
    size_t n = a.rows;
    tg_matrix q = tg_blank(scratch, n, n, a.dx);
    tg_scratch rest = *scratch;
    double size = tg_frobenius(a) / sqrt((double)n);
    if (!isnormal(size)) {
        tg_set_identity(q);
        return q;
    }
    a = tg_scaled(&rest, 1 / size, a);
    if (set_polar_if_round(q, a, rest))
        return q;
    decomposition d = decompose(&rest, a);
    tg_assign(q, tg_mul_tn(&rest, d.ut, d.vt));
    if (a.dx) {
        tg_matrix turn = tg_skew_part(&rest, slope_in_bases(&rest, d, a));
        for (size_t i = 0; i < n; i++)
            for (size_t j = 0; j < n; j++)
                TG_AT(turn, i, j) *= d.s[i] + d.s[j] > DBL_EPSILON ? 2 / (d.s[i] + d.s[j]) : 0;
        set_from_bases(q.dx, d.ut, turn, d.vt, rest);
    }
    return q;
}

tg_matrix tg_gram_factor(tg_scratch *scratch, tg_matrix p) {
    size_t n = p.rows;
    tg_matrix f = tg_zeros(scratch, n, n, p.dx);
    for (size_t i = 0; i < n; i++) {
        for (size_t j = 0; j <= i; j++) {
            double left = TG_AT(p, i, j) - tg_dot(&TG_AT(f, i, 0), &TG_AT(f, j, 0), j);
            TG_AT(f, i, j) = i == j ? sqrt(left) : left / TG_AT(f, j, j);
        }
    }
    if (p.dx) { /* dF = dp F⁻ᵀ / 2 */
        tg_scratch rest = *scratch;
        tg_matrix twice = tg_transpose(&rest, tg_solve(&rest, tg_view(f.x, n, n), tg_slope(p)));
        tg_set_sum(tg_slope(f), 0.5, twice, 0, twice);
    }
    return f;
}

tg_matrix tg_log_of_gram(tg_scratch *scratch, tg_matrix f) {
    size_t n = f.rows;
    tg_matrix result = tg_blank(scratch, n, n, f.dx);
    tg_scratch rest = *scratch;
    decomposition d = decompose(&rest, f);
    tg_matrix logs = tg_zeros(&rest, n, n, false);
    for (size_t i = 0; i < n; i++)
        TG_AT(logs, i, i) = 2 * log(d.s[i]);
    set_from_bases(result.x, d.ut, logs, d.ut, rest);
    if (f.dx) { /* The divided difference of log between s² and t² is 1 / (s t sinhc(log s - log t)). */
        tg_matrix change = slope_in_bases(&rest, d, f);
        for (size_t i = 0; i < n; i++)
            for (size_t j = 0; j < n; j++)
                TG_AT(change, i, j) *= 2 / d.s[i] / tg_sinhc((TG_AT(logs, i, i) - TG_AT(logs, j, j)) / 2);
        set_from_bases(result.dx, d.ut, tg_symmetric_part(&rest, change), d.ut, rest);
    }
    return result;
}

static double norm_bound(tg_matrix a, double enough, tg_scratch scratch) {
    double size = tg_frobenius(a);
    return size <= enough ? size : tg_spectral_bound(tg_view(a.x, a.rows, a.columns), scratch);
}

bool tg_is_norm_within(tg_matrix a, double limit, tg_scratch scratch) {
    return norm_bound(a, limit, scratch) <= limit;
}

/* log a = 2 atanh z, for z = (a + I)⁻¹(a - I). */
bool tg_take_near_log(tg_matrix a, tg_scratch scratch) {
    tg_matrix above = tg_shifted(&scratch, 1, 1, a), below = tg_shifted(&scratch, -1, 1, a);
    tg_matrix z = tg_solve(&scratch, above, below), square = above, sum = below;
    double size = norm_bound(z, LOG_REACH, scratch);
    if (!(size <= LOG_REACH))
        return false;
    int last = 1 + 2 * (int)(log(DBL_EPSILON / 4) / (2 * log(size)));
    tg_set_product(square, z, z);
    tg_set_sum(sum, 0, z, 0, z);
    for (int power = last; power > 0; power -= 2) {
        tg_set_product(a, square, sum);
        tg_assign(sum, a);
        tg_add_to_diagonal(sum, 2.0 / power);
    }
    tg_set_product(a, z, sum);
    return true;
}
