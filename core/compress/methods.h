/* The decompositions themselves. Private to this folder.

   Each takes coefficients scaled so that their Frobenius norm is the polynomial's root mean square, and drops
   about `threshold` of that norm. The result's memory is in `work`. */
#ifndef TG_METHODS_H
#define TG_METHODS_H

#include "core/compress/compress.h"

typedef tg_status tg_decomposition(tg_arena *work, const tg_tensor *tensor, const size_t *limits,
                                   double threshold, tg_poly *poly, tg_watch watch, tg_error *error);
tg_decomposition tg_sthosvd, tg_hosvd, tg_tt_svd, tg_cp_als;

/* How many of the descending singular values to keep: at least one, and at most `limit` unless that is 0. */
size_t tg_rank_for(const double *singular_values, size_t count, size_t limit, double threshold);

/* The leading left singular vectors, as columns. Singular values, unlike the eigenvalues of a Gram matrix,
   resolve ranks down to rounding. */
tg_status tg_leading_vectors(tg_arena *work, tg_matrix a, size_t limit, double threshold, tg_matrix *vectors,
                             tg_watch watch, tg_error *error);

/* A transposed copy. */
double *tg_transposed(tg_arena *work, tg_matrix a);

#endif
