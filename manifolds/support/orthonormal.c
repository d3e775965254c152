#include "manifolds/support/orthonormal.h"

#include "core/linalg/factor.h"

/* A least singular value that falls to this share of itself has met 0, but for the error of a fitted slope.
 */
static const double NEAR_MISS = 1e-6;

void tg_identity_origin(const tg_manifold *manifold, double *value) {
    tg_set_identity(tg_view(value, manifold->shape.dims[0], manifold->shape.dims[1]));
}

tg_status tg_check_tall(size_t n, size_t k, tg_error *error) {
    return k <= n ? TG_OK
                  : TG_FAIL_AT(error, TG_INVALID, "k",
                               "k is %zu, but there is room for at most %zu independent columns", k, n);
}

size_t tg_tall_room(size_t n, size_t k) {
    return tg_plus(tg_room(12, tg_times(n, k)), tg_room(48, tg_times(2 * k, 2 * k)));
}

tg_status tg_check_rank(tg_matrix x, double *largest, double *least, tg_scratch scratch, tg_error *error) {
    tg_svd svd;
    TG_TRY(tg_factor_svd(&scratch, x, &svd, error));
    *largest = svd.s[0];
    *least = svd.s[svd.count - 1];
    if (!(*least > tg_rank_threshold(x.columns) * *largest))
        return TG_FAIL(error, TG_OFF_MANIFOLD,
                       "the matrix does not have rank %zu: its singular values fall from %.3g to %.3g",
                       x.columns, *largest, *least);
    return TG_OK;
}

/* x + t change can lose rank only where -1/t is an eigenvalue of x⁺ change. */
tg_status tg_check_rank_on_line(tg_matrix x, tg_matrix change, tg_scratch scratch, tg_error *error) {
    tg_matrix q, vectors, form;
    TG_TRY(tg_factor_qr(&scratch, x, x.columns, &q, error));
    tg_matrix ratio = tg_solve(&scratch, tg_mul_tn(&scratch, q, x), tg_mul_tn(&scratch, q, change));
    TG_TRY(tg_factor_schur(&scratch, ratio, &vectors, &form, error));
    double largest, least;
    TG_TRY(tg_check_rank(x, &largest, &least, scratch, error));
    for (size_t i = 0; i < x.columns; i++) {
        if (TG_AT(form, i, i) > -1)
            continue;
        tg_scratch rest = scratch;
        tg_svd there;
        double share = -1 / TG_AT(form, i, i);
        TG_TRY(tg_factor_svd(&rest, tg_sum(&rest, 1, x, share, change), &there, error));
        if (there.s[x.columns - 1] <= NEAR_MISS * least + tg_rank_threshold(x.columns) * largest)
            return TG_FAIL(error, TG_OFF_MANIFOLD,
                           "the linear continuation leaves the manifold: its rank falls at %.3g%% of the way "
                           "from the domain's edge",
                           100 * share);
    }
    return TG_OK;
}

/* How far xᵀx is from the identity. */
static double defect_of(tg_matrix x, tg_scratch scratch) {
    tg_matrix gram = tg_mul_tn(&scratch, x, x);
    tg_add_to_diagonal(gram, -1);
    return tg_row_norm(gram);
}

static bool is_rounding(double defect, size_t columns) {
    return defect <= 2 * DBL_EPSILON * sqrt((double)columns);
}

tg_status tg_repair_orthonormal(tg_matrix x, tg_repair *repair, tg_scratch scratch, tg_error *error) {
    double defect = defect_of(x, scratch), size = sqrt((double)x.columns);
    repair->resolution = DBL_EPSILON * size;
    if (is_rounding(defect, x.columns))
        return TG_OK;
    tg_matrix nearest = tg_blank(&scratch, x.rows, x.columns, false);
    if (defect < 0.5) {
        tg_set_orthonormal(nearest, x, tg_inverse_root, scratch);
    } else {
        double largest, least;
        TG_TRY(tg_check_rank(x, &largest, &least, scratch, error));
        tg_svd svd;
        TG_TRY(tg_factor_svd(&scratch, x, &svd, error));
        tg_set_product(nearest, svd.u, svd.vt);
    }
    repair->distance = tg_gap(x.x, nearest.x, tg_entries(x));
    repair->relative = repair->distance / size;
    tg_assign(x, nearest);
    return TG_OK;
}

/* The lengths of the columns say nothing about their span, so they must not count against its rank. */
static void equilibrate(tg_matrix x, tg_scratch scratch) {
    tg_matrix columns = tg_transpose(&scratch, x);
    double *factors = tg_take(&scratch, x.columns);
    for (size_t j = 0; j < x.columns; j++) {
        double norm = tg_norm(&TG_AT(columns, j, 0), x.rows);
        factors[j] = norm > DBL_MIN ? 1 / norm : 0;
    }
    tg_scale_columns(x, factors);
}

tg_status tg_repair_basis(tg_matrix x, tg_repair *repair, tg_scratch scratch, tg_error *error) {
    double defect = defect_of(x, scratch);
    repair->resolution = DBL_EPSILON * sqrt((double)x.columns);
    if (is_rounding(defect, x.columns))
        return TG_OK;
    if (defect < 0.5) {
        tg_set_orthonormal(x, tg_scaled(&scratch, 1, x), tg_inverse_cholesky, scratch);
        return TG_OK;
    }
    equilibrate(x, scratch);
    tg_matrix q;
    double largest, least;
    TG_TRY(tg_factor_qr(&scratch, x, x.columns, &q, error));
    TG_TRY(tg_check_rank(tg_mul_tn(&scratch, q, x), &largest, &least, scratch, error));
    repair->resolution /= least;
    tg_assign(x, q);
    return TG_OK;
}

static tg_status beyond_reach(const char *chart, tg_error *error) {
    return TG_FAIL(error, TG_OUTSIDE_CHART, "the value is too far from the base point for the %s chart",
                   chart);
}

/* Δ = y t - p, if t is of a size that leaves it any accuracy. */
static bool finish(tg_matrix p, tg_matrix y, tg_matrix t, tg_matrix delta) {
    tg_set_product(delta, y, t);
    tg_set_sum(delta, 1, delta, -1, p);
    return tg_row_norm(t) < 1e6;
}

/* With M = pᵀy, the triangular R solves M R + (M R)ᵀ = 2I, one column at a time. */
tg_status tg_undo_qr(tg_matrix p, tg_matrix y, tg_matrix delta, tg_scratch scratch, tg_error *error) {
    size_t k = p.columns;
    tg_matrix m = tg_mul_tn(&scratch, p, y), r = tg_zeros(&scratch, k, k, false);
    for (size_t j = 0; j < k; j++) {
        tg_scratch rest = scratch;
        tg_matrix right = tg_scaled(&rest, -1, tg_mul(&rest, tg_slice(m, j * k, 1, k), r));
        right.x[j] = 1;
        tg_set_block(r, 0, j,
                     tg_solve(&rest, tg_block(&rest, m, 0, 0, j + 1, j + 1), tg_slice(right, 0, j + 1, 1)));
        if (!(TG_AT(r, j, j) > 0))
            return beyond_reach("qr", error);
    }
    return finish(p, y, r, delta) ? TG_OK : beyond_reach("qr", error);
}

/* With M = pᵀy, the positive definite S solves M S + S Mᵀ = 2I. */
tg_status tg_undo_polar(tg_matrix p, tg_matrix y, tg_matrix delta, tg_scratch scratch, tg_error *error) {
    tg_matrix twice = tg_scaled(&scratch, 2, tg_identity(&scratch, p.columns)), s, lower;
    tg_status status = tg_solve_lyapunov(&scratch, tg_mul_tn(&scratch, p, y), twice, &s, error);
    if (status == TG_OK)
        status = tg_factor_cholesky(&scratch, s, &lower, error);
    if (status == TG_NO_MEMORY)
        return status;
    return status == TG_OK && finish(p, y, tg_symmetric_part(&scratch, s), delta)
               ? TG_OK
               : beyond_reach("polar", error);
}

tg_matrix tg_cayley(tg_scratch *scratch, tg_matrix a) {
    return tg_solve(scratch, tg_shifted(scratch, 1, -0.5, a), tg_shifted(scratch, 1, 0.5, a));
}

tg_status tg_undo_cayley(tg_scratch *scratch, tg_matrix change, tg_matrix *a, tg_error *error) {
    tg_matrix solution = tg_solve(scratch, tg_shifted(scratch, 1, 0.5, change), change);
    *a = tg_skew_part(scratch, solution);
    return tg_row_norm(solution) < 1e6 ? TG_OK : beyond_reach("cayley", error);
}
