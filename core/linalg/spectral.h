/* Polar factors and logarithms of small square matrices for the evaluation path. As in matrix.h, they carry
   derivatives and neither allocate nor call LAPACK. Each needs the scratch of 14 such matrices. */
#ifndef TG_SPECTRAL_H
#define TG_SPECTRAL_H

#include "core/linalg/matrix.h"

/* The orthogonal matrix nearest a, of either determinant. For a singular a it is one of the nearest, and for
   one that is zero or not finite the identity. */
tg_matrix tg_polar_factor(tg_scratch *scratch, tg_matrix a);

/* An F with F Fᵀ = p, for a positive definite p: the Cholesky factor, though its derivative is not
   triangular. */
tg_matrix tg_gram_factor(tg_scratch *scratch, tg_matrix p);

/* log(f fᵀ) */
tg_matrix tg_log_of_gram(tg_scratch *scratch, tg_matrix f);

/* Replaces a by its principal logarithm, or returns false if a is too far from the identity: for a rotation,
   if it turns a plane by more than about 1.2 rad. */
bool tg_take_near_log(tg_matrix a, tg_scratch scratch);

/* Whether the 2-norm is at most the limit for certain. */
bool tg_is_norm_within(tg_matrix a, double limit, tg_scratch scratch);

#endif
