/* LAPACK is column-major, so it sees the transpose of each matrix here. The wrappers use that where they can
   instead of paying for LAPACKE's row-major copies. */
#include "core/linalg/factor.h"

#include <cblas.h>
#include <lapacke.h>

#include "core/linalg/blas.h"

#define GUARDED(call) (tg_enter_blas(), tg_leave_blas(call))
#define INT(size) ((lapack_int)(size))
#define LEADING(size) INT(tg_max(size, 1))

static tg_status check_input(tg_matrix a, tg_error *error) {
    if (tg_entries(a) > INT32_MAX)
        return TG_FAIL(error, TG_TOO_LARGE, "a %zu×%zu matrix is too large to factorise", a.rows, a.columns);
    if (!tg_all_finite(a.x, tg_entries(a)))
        return TG_FAIL(error, TG_NOT_FINITE, "the numbers overflow double precision");
    return TG_OK;
}

static tg_status check_result(lapack_int info, const char *what, tg_error *error) {
    if (info == LAPACK_WORK_MEMORY_ERROR)
        return TG_OUT_OF_MEMORY(error);
    if (info != 0)
        return TG_FAIL(error, TG_NO_CONVERGENCE, "the %s failed (LAPACK code %d)", what, (int)info);
    return TG_OK;
}

/* `work` has room for a. */
static tg_status decompose(tg_matrix a, double *work, const tg_svd *svd, tg_error *error) {
    TG_TRY(check_input(a, error));
    lapack_int m = INT(a.columns), n = INT(a.rows), count = LEADING(svd->count);
    tg_copy(work, a.x, tg_entries(a));
    lapack_int info = GUARDED(LAPACKE_dgesdd(LAPACK_COL_MAJOR, 'S', m, n, work, LEADING(a.columns), svd->s,
                                             svd->vt.x, LEADING(a.columns), svd->u.x, count));
    if (info > 0) { /* Divide and conquer can fail on good input. */
        double *unconverged = tg_allocate(svd->count, sizeof(double));
        if (!unconverged)
            return TG_OUT_OF_MEMORY(error);
        tg_copy(work, a.x, tg_entries(a));
        info = GUARDED(LAPACKE_dgesvd(LAPACK_COL_MAJOR, 'S', 'S', m, n, work, m, svd->s, svd->vt.x, m,
                                      svd->u.x, count, unconverged));
        free(unconverged);
    }
    return check_result(info, "singular value decomposition", error);
}

tg_status tg_factor_svd(tg_scratch *scratch, tg_matrix a, tg_svd *svd, tg_error *error) {
    svd->count = tg_min(a.rows, a.columns);
    svd->u = tg_blank(scratch, a.rows, svd->count, false);
    svd->vt = tg_blank(scratch, svd->count, a.columns, false);
    svd->s = tg_take(scratch, svd->count);
    tg_scratch rest = *scratch;
    return decompose(a, tg_take(&rest, tg_entries(a)), svd, error);
}

tg_status tg_factor_svd_in(tg_arena *arena, tg_matrix a, tg_svd *svd, tg_error *error) {
    svd->count = tg_min(a.rows, a.columns);
    svd->u = tg_view(tg_doubles(arena, a.rows * svd->count), a.rows, svd->count);
    svd->vt = tg_view(tg_doubles(arena, svd->count * a.columns), svd->count, a.columns);
    svd->s = tg_doubles(arena, svd->count);
    double *work = tg_allocate(tg_entries(a), sizeof(double));
    tg_status status = arena->failed || !work ? TG_OUT_OF_MEMORY(error) : decompose(a, work, svd, error);
    free(work);
    return status;
}

/* a = L Q with orthonormal rows in Q, so the square L has the same left vectors and values. */
tg_status tg_factor_left_svd(tg_arena *arena, tg_matrix a, tg_svd *svd, tg_error *error) {
    if (a.columns <= a.rows)
        return tg_factor_svd_in(arena, a, svd, error);
    TG_TRY(check_input(a, error));
    double *work = tg_clone(arena, a.x, tg_entries(a)), *tau = tg_doubles(arena, a.rows);
    tg_matrix lower = tg_view(tg_doubles(arena, a.rows * a.rows), a.rows, a.rows);
    if (arena->failed)
        return TG_OUT_OF_MEMORY(error);
    TG_TRY(check_result(
        GUARDED(LAPACKE_dgeqrf(LAPACK_COL_MAJOR, INT(a.columns), INT(a.rows), work, INT(a.columns), tau)),
        "QR decomposition", error));
    for (size_t i = 0; i < a.rows; i++)
        tg_copy(&TG_AT(lower, i, 0), work + i * a.columns, i + 1);
    return tg_factor_svd_in(arena, lower, svd, error);
}

tg_status tg_factor_symmetric(tg_scratch *scratch, tg_matrix a, tg_matrix *vectors, double **values,
                              tg_error *error) {
    TG_TRY(check_input(a, error));
    tg_matrix work = tg_symmetric_part(scratch, a);
    *values = tg_take(scratch, a.rows);
    lapack_int info =
        GUARDED(LAPACKE_dsyevd(LAPACK_COL_MAJOR, 'V', 'U', INT(a.rows), work.x, INT(a.rows), *values));
    *vectors = tg_transpose(scratch, work);
    return check_result(info, "eigendecomposition", error);
}

tg_matrix tg_compose_symmetric(tg_scratch *scratch, tg_matrix vectors, const double *values) {
    tg_matrix scaled = tg_scaled(scratch, 1, vectors);
    tg_scale_columns(scaled, values);
    return tg_mul_nt(scratch, scaled, vectors);
}

tg_status tg_factor_cholesky(tg_scratch *scratch, tg_matrix a, tg_matrix *lower, tg_error *error) {
    TG_TRY(check_input(a, error));
    *lower = tg_scaled(scratch, 1, a);
    if (GUARDED(LAPACKE_dpotrf_work(LAPACK_COL_MAJOR, 'U', INT(a.rows), lower->x, INT(a.rows))) != 0)
        return TG_FAIL(error, TG_OFF_MANIFOLD, "the matrix is not positive definite to double precision");
    for (size_t i = 0; i + 1 < a.rows; i++)
        tg_zero(&TG_AT(*lower, i, i + 1), a.rows - i - 1);
    return TG_OK;
}

tg_status tg_factor_qr(tg_scratch *scratch, tg_matrix a, size_t columns, tg_matrix *q, tg_error *error) {
    TG_TRY(check_input(a, error));
    *q = tg_blank(scratch, a.rows, columns, false);
    tg_scratch rest = *scratch;
    size_t reflections = tg_min(a.columns, columns);
    tg_matrix work = tg_zeros(&rest, columns, a.rows, false);
    double *tau = tg_take(&rest, reflections), *signs = tg_take(&rest, columns);
    for (size_t i = 0; i < a.rows; i++)
        for (size_t j = 0; j < reflections; j++)
            TG_AT(work, j, i) = TG_AT(a, i, j);
    lapack_int m = INT(a.rows);
    TG_TRY(check_result(GUARDED(LAPACKE_dgeqrf(LAPACK_COL_MAJOR, m, INT(reflections), work.x, m, tau)),
                        "QR decomposition", error));
    for (size_t j = 0; j < columns; j++)
        signs[j] = TG_AT(work, j, j) < 0 ? -1 : 1;
    lapack_int info =
        GUARDED(LAPACKE_dorgqr(LAPACK_COL_MAJOR, m, INT(columns), INT(reflections), work.x, m, tau));
    for (size_t i = 0; i < a.rows; i++)
        for (size_t j = 0; j < columns; j++)
            TG_AT(*q, i, j) = signs[j] * TG_AT(work, j, i);
    return check_result(info, "QR decomposition", error);
}

tg_status tg_factor_schur(tg_scratch *scratch, tg_matrix a, tg_matrix *vectors, tg_matrix *form,
                          tg_error *error) {
    TG_TRY(check_input(a, error));
    *vectors = tg_blank(scratch, a.rows, a.rows, false);
    *form = tg_blank(scratch, a.rows, a.rows, false);
    tg_scratch rest = *scratch;
    tg_matrix work = tg_transpose(&rest, a), basis = tg_blank(&rest, a.rows, a.rows, false);
    double *real = tg_take(&rest, a.rows), *imaginary = tg_take(&rest, a.rows);
    lapack_int n = INT(a.rows), selected;
    lapack_int info = GUARDED(LAPACKE_dgees(LAPACK_COL_MAJOR, 'V', 'N', NULL, n, work.x, n, &selected, real,
                                            imaginary, basis.x, n));
    tg_assign(*form, tg_transpose(&rest, work));
    tg_assign(*vectors, tg_transpose(&rest, basis));
    return check_result(info, "Schur decomposition", error);
}

tg_status tg_factor_normal(double complex *a, size_t n, double complex *vectors, double complex *values,
                           tg_error *error) {
    TG_TRY(check_input(tg_view((double *)a, n, 2 * n), error));
    lapack_int selected;
    lapack_int info = GUARDED(LAPACKE_zgees(LAPACK_COL_MAJOR, 'V', 'N', NULL, INT(n), a, INT(n), &selected,
                                            values, vectors, INT(n)));
    /* The eigenvectors of a normal matrix's transpose are the conjugates of its own. */
    for (size_t i = 0; i < n * n; i++)
        vectors[i] = conj(vectors[i]);
    return check_result(info, "Schur decomposition", error);
}

/* Bartels and Stewart's method. */
tg_status tg_solve_lyapunov(tg_scratch *scratch, tg_matrix a, tg_matrix c, tg_matrix *x, tg_error *error) {
    *x = tg_blank(scratch, a.rows, a.rows, false);
    tg_scratch rest = *scratch;
    tg_matrix vectors, form;
    TG_TRY(tg_factor_schur(&rest, a, &vectors, &form, error));
    /* Transposing the equation transposes its solution and nothing else. */
    tg_matrix solution = tg_mul_tn(&rest, vectors, tg_mul(&rest, c, vectors));
    const double *by_columns = tg_transpose(&rest, form).x;
    lapack_int n = INT(a.rows);
    double scale;
    if (GUARDED(LAPACKE_dtrsyl_work(LAPACK_COL_MAJOR, 'N', 'T', 1, n, n, by_columns, n, by_columns, n,
                                    solution.x, n, &scale)) != 0 ||
        scale != 1)
        return TG_FAIL(error, TG_OUTSIDE_CHART, "the Lyapunov equation is singular");
    tg_assign(*x, tg_mul_nt(&rest, tg_mul(&rest, vectors, solution), vectors));
    return TG_OK;
}

void tg_large_product(double *c, tg_matrix a, bool transpose_a, tg_matrix b, bool transpose_b) {
    size_t rows = transpose_a ? a.columns : a.rows, inner = transpose_a ? a.rows : a.columns;
    size_t columns = transpose_b ? b.rows : b.columns;
    tg_enter_blas();
    cblas_dgemm(CblasRowMajor, transpose_a ? CblasTrans : CblasNoTrans,
                transpose_b ? CblasTrans : CblasNoTrans, INT(rows), INT(columns), INT(inner), 1, a.x,
                LEADING(a.columns), b.x, LEADING(b.columns), 0, c, LEADING(columns));
    tg_leave_blas(0);
}
