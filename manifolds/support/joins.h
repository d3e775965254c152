/* What the `align` and `mix` of several manifolds share. A `mix` returns false for values too far apart. */
#ifndef TG_JOINS_H
#define TG_JOINS_H

#include "core/linalg/spectral.h"
#include "core/manifold.h"

/* Nearer the half turn, the arc between two directions magnifies rounding more than sevenfold. */
#define TG_WIDEST_ARC 3.0

/* sin(weight · angle) / sin(angle) */
tg_dual tg_arc_share(tg_dual angle, tg_dual weight);

/* The angle between unit vectors. `work` is as large as they are, with room for any derivative that matters.
 */
tg_dual tg_arc_angle(tg_matrix a, tg_matrix b, tg_matrix work);

/* A `mix` along the great circle, for unit vectors of any size. */
bool tg_mix_on_arc(const tg_manifold *manifold, tg_matrix a, tg_matrix b, tg_dual weight, tg_matrix value,
                   tg_scratch scratch);

/* Replaces x by the x Q nearest the target, over orthogonal Q, and returns Q. */
tg_matrix tg_turn_toward(tg_scratch *scratch, tg_matrix x, tg_matrix target);

/* Multiplies the matrix of that many rows at `offset` in each of the tangents by `turn`, on the right. */
void tg_turn_tangents(tg_matrix tangents, size_t offset, size_t rows, tg_matrix turn, tg_scratch scratch);

/* The polar factor of the linear combination of two matrices with orthonormal columns. */
bool tg_mix_columns(tg_matrix a, tg_matrix b, tg_dual weight, tg_matrix value, tg_scratch scratch);

/* The same as a `mix`, for a manifold whose values are such matrices. */
bool tg_mix_frames(const tg_manifold *manifold, tg_matrix a, tg_matrix b, tg_dual weight, tg_matrix value,
                   tg_scratch scratch);

/* value = a e^(weight · generator). The generator is overwritten. */
void tg_set_along(tg_matrix value, tg_matrix a, tg_matrix generator, tg_dual weight, tg_scratch scratch);

/* Flat values as matrices of the manifold's shape. */
static inline tg_matrix tg_shaped(const tg_manifold *manifold, tg_matrix flat) {
    return tg_slice(flat, 0, manifold->shape.dims[0], manifold->shape.dims[1]);
}

#endif
