/* LAPACK is column-major, so it sees each matrix transposed: `lower` is its upper triangular R. */
#include "core/linalg/ridge.h"

#include <cblas.h>
#include <lapacke.h>

#include "core/linalg/blas.h"
#include "core/linalg/factor.h"

#define INT(size) ((lapack_int)(size))

/* Reflectors to a block; 32 to 64 were fastest from 300 to 1,500 rows. */
enum { BLOCK = 48 };

/* The work between two looks at the watch: a quarter of a second's for the largest lesson. */
enum { TERMS_IN_A_STEP = 1024, REFLECTORS_IN_A_STEP = 2 * BLOCK };

/* Forming a aᵀ perturbs it by about ε ‖a‖². Cholesky, at a third of the cost, is used where the noise's
   variance is this many times larger. */
static const double CHOLESKY_HEADROOM = 30;

static lapack_int block_for(size_t n) {
    return INT(tg_min(BLOCK, n));
}

bool tg_cholesky_in_place(tg_matrix a) {
    tg_enter_blas();
    return tg_leave_blas(LAPACKE_dpotrf_work(LAPACK_COL_MAJOR, 'U', INT(a.rows), a.x, INT(a.rows))) == 0;
}

static tg_status try_cholesky(const tg_wide_ridge *ridge, double noise, bool *done) {
    tg_matrix a = ridge->a;
    *done = noise * noise >= CHOLESKY_HEADROOM * DBL_EPSILON * tg_dot(a.x, a.x, tg_entries(a));
    for (size_t first = 0; first < a.columns && *done; first += TERMS_IN_A_STEP) {
        TG_TRY(tg_keep_watch(ridge->watch));
        tg_enter_blas();
        cblas_dsyrk(CblasRowMajor, CblasLower, CblasNoTrans, INT(a.rows),
                    INT(tg_min(TERMS_IN_A_STEP, a.columns - first)), 1, a.x + first, INT(a.columns), 1,
                    ridge->lower.x, INT(a.rows));
        tg_leave_blas(0);
    }
    tg_add_to_diagonal(ridge->lower, noise * noise);
    *done = *done && tg_cholesky_in_place(ridge->lower);
    return TG_OK;
}

/* Some reflectors at a time, each lot then applied to the rest. `blocks` has room for two blocks' columns. */
static tg_status absorb(tg_matrix lower, tg_matrix columns, double *blocks, tg_watch watch) {
    lapack_int n = INT(lower.rows), length = INT(columns.columns);
    double *work = blocks + lower.rows * BLOCK;
    for (size_t first = 0; first < lower.rows; first += REFLECTORS_IN_A_STEP) {
        size_t count = tg_min(REFLECTORS_IN_A_STEP, lower.rows - first), next = first + count;
        double *reflectors = &TG_AT(columns, first, 0), *own = blocks + first * BLOCK;
        TG_TRY(tg_keep_watch(watch));
        tg_enter_blas();
        LAPACKE_dtpqrt_work(LAPACK_COL_MAJOR, length, INT(count), 0, block_for(count),
                            &TG_AT(lower, first, first), n, reflectors, length, own, BLOCK, work);
        if (next < lower.rows)
            LAPACKE_dtpmqrt_work(LAPACK_COL_MAJOR, 'L', 'T', length, INT(lower.rows - next), INT(count), 0,
                                 block_for(count), reflectors, length, own, BLOCK, &TG_AT(lower, next, first),
                                 n, &TG_AT(columns, next, 0), length, work);
        tg_leave_blas(0);
    }
    return TG_OK;
}

tg_status tg_absorb_rows(tg_matrix lower, tg_matrix columns, tg_error *error) {
    double *blocks = tg_allocate(2 * lower.rows * BLOCK, sizeof *blocks);
    tg_status status = blocks ? absorb(lower, columns, blocks, (tg_watch){0}) : TG_OUT_OF_MEMORY(error);
    free(blocks);
    return status;
}

tg_status tg_factor_wide(tg_arena *arena, tg_matrix a, double noise, tg_watch watch, tg_wide_ridge *ridge,
                         tg_error *error) {
    size_t n = a.rows;
    bool done;
    *ridge = (tg_wide_ridge){a, tg_view(tg_doubles(arena, n * n), n, n), NULL, watch};
    TG_TRY(ridge->lower.x ? try_cholesky(ridge, noise, &done) : TG_OUT_OF_MEMORY(error));
    if (done)
        return tg_keep_watch(watch);
    if (!(ridge->blocks = tg_doubles(arena, 2 * n * BLOCK)))
        return TG_OUT_OF_MEMORY(error);
    tg_zero(ridge->lower.x, n * n);
    tg_add_to_diagonal(ridge->lower, noise);
    return absorb(ridge->lower, a, ridge->blocks, watch);
}

void tg_solve_lower(tg_matrix lower, bool transposed, tg_matrix b) {
    tg_enter_blas();
    cblas_dtrsm(CblasRowMajor, CblasLeft, CblasLower, transposed ? CblasTrans : CblasNoTrans, CblasNonUnit,
                INT(b.rows), INT(b.columns), 1, lower.x, INT(lower.columns), b.x, INT(b.columns));
    tg_leave_blas(0);
}

tg_status tg_solve_wide(const tg_wide_ridge *ridge, tg_matrix w, tg_matrix u, tg_error *error) {
    if (!ridge->blocks) {
        tg_solve_lower(ridge->lower, true, w);
        TG_TRY(tg_keep_watch(ridge->watch));
        tg_large_product(u.x, ridge->a, true, w, false);
        return TG_OK;
    }
    double *work = tg_allocate(w.columns * BLOCK, sizeof *work);
    tg_status status = work ? TG_OK : TG_OUT_OF_MEMORY(error);
    tg_zero(u.x, tg_entries(u));
    for (size_t end = w.rows; end > 0 && status == TG_OK; status = tg_keep_watch(ridge->watch)) {
        size_t first = (end - 1) / REFLECTORS_IN_A_STEP * REFLECTORS_IN_A_STEP;
        tg_enter_blas();
        tg_leave_blas(LAPACKE_dtpmqrt_work(
            LAPACK_COL_MAJOR, 'R', 'T', INT(w.columns), INT(u.rows), INT(end - first), 0,
            block_for(end - first), &TG_AT(ridge->a, first, 0), INT(u.rows), ridge->blocks + first * BLOCK,
            BLOCK, &TG_AT(w, first, 0), INT(w.columns), u.x, INT(w.columns), work));
        end = first;
    }
    free(work);
    return status;
}

void tg_invert_lower(tg_matrix lower, double *diagonal) {
    tg_enter_blas();
    tg_leave_blas(LAPACKE_dtrtri_work(LAPACK_COL_MAJOR, 'U', 'N', INT(lower.rows), lower.x, INT(lower.rows)));
    tg_zero(diagonal, lower.rows);
    for (size_t i = 0; i < lower.rows; i++)
        for (size_t j = 0; j <= i; j++)
            diagonal[j] += TG_AT(lower, i, j) * TG_AT(lower, i, j);
}
