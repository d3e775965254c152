/* Factorisations by LAPACK, for fitting: they allocate and may fail. Matrices are constants, and results live
   in the scratch. Every input is checked to be finite, since LAPACK hangs or lies on those that are not. */
#ifndef TG_FACTOR_H
#define TG_FACTOR_H

#include <complex.h>

#include "core/base/status.h"
#include "core/linalg/matrix.h"

/* a = u diag(s) vt, thin, s descending. */
typedef struct {
    tg_matrix u, vt;
    double *s;
    size_t count;
} tg_svd;

tg_status tg_factor_svd(tg_scratch *scratch, tg_matrix a, tg_svd *svd, tg_error *error);

/* The same for a matrix of any size, in an arena. */
tg_status tg_factor_svd_in(tg_arena *arena, tg_matrix a, tg_svd *svd, tg_error *error);

/* Only `u` and `s`, which for a wide matrix is far less work. */
tg_status tg_factor_left_svd(tg_arena *arena, tg_matrix a, tg_svd *svd, tg_error *error);

/* a = vectors diag(values) vectorsᵀ for symmetric a, values ascending. */
tg_status tg_factor_symmetric(tg_scratch *scratch, tg_matrix a, tg_matrix *vectors, double **values,
                              tg_error *error);

/* vectors diag(values) vectorsᵀ */
tg_matrix tg_compose_symmetric(tg_scratch *scratch, tg_matrix vectors, const double *values);

/* a = lower lowerᵀ. TG_OFF_MANIFOLD if a is not positive definite. */
tg_status tg_factor_cholesky(tg_scratch *scratch, tg_matrix a, tg_matrix *lower, tg_error *error);

/* The first `columns` columns of Q in a = Q R, with R's diagonal not negative. They are orthonormal whatever
   the rank of a, and may be more than a has. */
tg_status tg_factor_qr(tg_scratch *scratch, tg_matrix a, size_t columns, tg_matrix *q, tg_error *error);

/* a = vectors form vectorsᵀ, with `form` upper triangular but for 2×2 blocks. */
tg_status tg_factor_schur(tg_scratch *scratch, tg_matrix a, tg_matrix *vectors, tg_matrix *form,
                          tg_error *error);

/* The eigenvalues of a normal complex n×n matrix, which is overwritten; row j of `vectors` belongs to
   eigenvalue j. */
tg_status tg_factor_normal(double complex *a, size_t n, double complex *vectors, double complex *values,
                           tg_error *error);

/* Solves a x + x aᵀ = c. TG_OUTSIDE_CHART if the solution is not unique. */
tg_status tg_solve_lyapunov(tg_scratch *scratch, tg_matrix a, tg_matrix c, tg_matrix *x, tg_error *error);

/* c = op(a) op(b) by BLAS, which beats the small kernels once the operands outgrow the cache. */
void tg_large_product(double *c, tg_matrix a, bool transpose_a, tg_matrix b, bool transpose_b);

#endif
