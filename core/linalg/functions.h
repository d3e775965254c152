/* Functions of small square matrices for the evaluation path. As in matrix.h, they carry derivatives and
   neither allocate nor fail. */
#ifndef TG_FUNCTIONS_H
#define TG_FUNCTIONS_H

#include "core/linalg/jet.h"

tg_matrix tg_expm(tg_scratch *scratch, tg_matrix a);

/* a⁻¹ b */
tg_matrix tg_solve(tg_scratch *scratch, tg_matrix a, tg_matrix b);
tg_matrix tg_inverse(tg_scratch *scratch, tg_matrix a);

/* -1, 0 or 1. */
int tg_determinant_sign(tg_matrix a, tg_scratch scratch);

/* Each takes the Gram matrix XᵀX and returns the T that makes X T orthonormal: upper triangular for the QR
   decomposition, symmetric for the polar one. */
typedef tg_matrix tg_normalizer(tg_scratch *scratch, tg_matrix gram);
tg_normalizer tg_inverse_cholesky, tg_inverse_root;

/* The orthonormal factor of x, whose condition number must be below 1e7. */
void tg_set_orthonormal(tg_matrix out, tg_matrix x, tg_normalizer *normalizer, tg_scratch scratch);

/* An upper bound on the 2-norm, within a factor of columns^(1/64). */
double tg_spectral_bound(tg_matrix a, tg_scratch scratch);

#endif
