/* Matrices with orthonormal columns: putting values there, and undoing the QR and polar retractions. */
#ifndef TG_ORTHONORMAL_H
#define TG_ORTHONORMAL_H

#include "core/linalg/functions.h"
#include "core/manifold.h"

/* An origin: the leading columns of the identity, in the shape of the manifold's matrix. */
void tg_identity_origin(const tg_manifold *manifold, double *value);

/* Refuses k > n. */
tg_status tg_check_tall(size_t n, size_t k, tg_error *error);

/* The scratch for the geometry of an n×k matrix that never forms more than 2k×2k squares. */
size_t tg_tall_room(size_t n, size_t k);

/* Beside the largest singular value, a smaller one is rounding. */
static inline double tg_rank_threshold(size_t columns) {
    return 8 * DBL_EPSILON * (double)columns;
}

/* Refuses an x whose columns are dependent to double precision; otherwise gives its extreme singular values.
 */
tg_status tg_check_rank(tg_matrix x, double *largest, double *least, tg_scratch scratch, tg_error *error);

/* Refuses a straight line from x to x + change on which the columns become dependent. */
tg_status tg_check_rank_on_line(tg_matrix x, tg_matrix change, tg_scratch scratch, tg_error *error);

/* Moves x to the nearest matrix with orthonormal columns. */
tg_status tg_repair_orthonormal(tg_matrix x, tg_repair *repair, tg_scratch scratch, tg_error *error);

/* Replaces any independent columns by orthonormal ones, keeping the span of each leading set. That is no
   move, but a nearly dependent basis resolves its span poorly. */
tg_status tg_repair_basis(tg_matrix x, tg_repair *repair, tg_scratch scratch, tg_error *error);

/* Each finds the tangent Δ at p, with pᵀΔ skew, such that the orthonormal factor of p + Δ is y. */
typedef tg_status tg_unretraction(tg_matrix p, tg_matrix y, tg_matrix delta, tg_scratch scratch,
                                  tg_error *error);
tg_unretraction tg_undo_qr, tg_undo_polar;

/* (I - a/2)⁻¹ (I + a/2), and the skew a for which that is I + `change`. */
tg_matrix tg_cayley(tg_scratch *scratch, tg_matrix a);
tg_status tg_undo_cayley(tg_scratch *scratch, tg_matrix change, tg_matrix *a, tg_error *error);

#endif
