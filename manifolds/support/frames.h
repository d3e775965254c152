/* Geodesics of orthonormal n×k frames in the canonical metric, the quotient of ½ tr(AᵀB) on O(n). The Stiefel
   and flag manifolds share them.

   A velocity at P is P A + B, with A skew and B normal to P, and its squared norm is ½‖A‖² + ‖B‖². So a
   tangent is the n×k matrix P A / √2 + B. All happens in the span of P and B, and no n×n matrix is formed. */
#ifndef TG_FRAMES_H
#define TG_FRAMES_H

#include "core/manifold.h"

/* Multiplies the part of x along p by `factor`: √2 takes a tangent to its velocity, and 1/√2 back. */
tg_matrix tg_weigh_along(tg_scratch *scratch, tg_matrix p, tg_matrix x, double factor);

void tg_frames_geodesic(tg_matrix out, tg_matrix p, tg_matrix a, tg_matrix b, tg_scratch scratch);

/* A chart's push, for a manifold whose values are frames. */
void tg_frames_exp(const tg_manifold *manifold, const double *frame, tg_matrix tangent, tg_matrix value,
                   tg_scratch scratch);

/* Its `to_tangent`. */
void tg_frames_tangent(const tg_manifold *manifold, const double *frame, const double *slope, double *tangent,
                       tg_scratch scratch);

/* Orthonormal columns normal to p, at most as many as p has, that span y together with p. */
tg_status tg_complement(tg_scratch *scratch, tg_matrix p, tg_matrix y, tg_matrix *complement,
                        tg_error *error);

/* The logarithm of y at p. The columns of y may be recombined within the blocks that end at `ends`. */
tg_status tg_frames_log(tg_matrix p, tg_matrix y, const size_t *ends, size_t end_count, double *tangent,
                        tg_scratch scratch, tg_error *error);

/* A rotation from one frame to another turns at most k planes, each by at most π. */
static inline double tg_frames_diameter(size_t n, size_t k) {
    return M_PI * sqrt((double)tg_min(k, n / 2));
}

#endif
