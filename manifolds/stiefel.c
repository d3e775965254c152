/* Orthonormal n×k frames with the canonical metric; support/frames.h has the geodesics.

   The retractions orthonormalise P + Δ, whose singular values are at least 1. Measured in the canonical
   metric, neither moves faster than Δ does in the Frobenius norm, which is at most √2 times Δ's canonical
   norm. */
#include "manifolds/registry.h"
#include "manifolds/support/frames.h"
#include "manifolds/support/joins.h"
#include "manifolds/support/orthonormal.h"

static tg_matrix tall(const tg_manifold *manifold, const double *x) {
    return tg_view(x, manifold->given.n, manifold->given.k);
}

static tg_status orthonormalize(const tg_manifold *manifold, double *value, tg_repair *repair,
                                tg_scratch scratch, tg_error *error) {
    return tg_repair_orthonormal(tall(manifold, value), repair, scratch, error);
}

static tg_status logarithm(const tg_manifold *manifold, const double *frame, const double *value,
                           double *tangent, tg_scratch scratch, tg_error *error) {
    return tg_frames_log(tall(manifold, frame), tall(manifold, value), NULL, 0, tangent, scratch, error);
}

static void retract(tg_matrix p, tg_matrix tangent, tg_matrix value, tg_normalizer *normalizer,
                    tg_scratch scratch) {
    tg_matrix moved = tg_weigh_along(&scratch, p, tg_slice(tangent, 0, p.rows, p.columns), M_SQRT2);
    tg_set_sum(moved, 1, moved, 1, p);
    tg_set_orthonormal(tg_slice(value, 0, p.rows, p.columns), moved, normalizer, scratch);
}

static tg_status unretract(tg_matrix p, tg_matrix y, tg_matrix tangent, tg_unretraction *undo,
                           tg_scratch scratch, tg_error *error) {
    TG_TRY(undo(p, y, tangent, scratch, error));
    tg_assign(tangent, tg_weigh_along(&scratch, p, tangent, M_SQRT1_2));
    return TG_OK;
}

static tg_status pull_qr(const tg_manifold *manifold, const double *frame, const double *value,
                         double *tangent, tg_scratch scratch, tg_error *error) {
    return unretract(tall(manifold, frame), tall(manifold, value), tall(manifold, tangent), tg_undo_qr,
                     scratch, error);
}

static void push_qr(const tg_manifold *manifold, const double *frame, tg_matrix tangent, tg_matrix value,
                    tg_scratch scratch) {
    retract(tall(manifold, frame), tangent, value, tg_inverse_cholesky, scratch);
}

static tg_status pull_polar(const tg_manifold *manifold, const double *frame, const double *value,
                            double *tangent, tg_scratch scratch, tg_error *error) {
    return unretract(tall(manifold, frame), tall(manifold, value), tall(manifold, tangent), tg_undo_polar,
                     scratch, error);
}

static void push_polar(const tg_manifold *manifold, const double *frame, tg_matrix tangent, tg_matrix value,
                       tg_scratch scratch) {
    retract(tall(manifold, frame), tangent, value, tg_inverse_root, scratch);
}

static const tg_geometry geometry = {
    .origin = tg_identity_origin,
    .repair = orthonormalize,
    .mix = tg_mix_frames,
    .to_tangent = tg_frames_tangent,
    .charts = {{"exp", logarithm, tg_frames_exp},
               {"qr", pull_qr, push_qr, .lipschitz = M_SQRT2},
               {"polar", pull_polar, push_polar, .lipschitz = M_SQRT2}},
};

static tg_status init(tg_manifold *manifold, tg_arena *arena, tg_error *error) {
    size_t n = manifold->given.n, k = manifold->given.k;
    manifold->geometry = &geometry;
    manifold->shape = tg_array_shape(n, k, 0);
    manifold->tangent_size = n * k;
    manifold->scratch_size = tg_tall_room(n, k);
    manifold->top_curvature = 1.25;
    manifold->diameter = tg_frames_diameter(n, k);
    /* The first conjugate point comes no sooner, and no closed geodesic is shorter than 2π. */
    manifold->sure_reach = k > 1 ? M_PI / sqrt(manifold->top_curvature) : INFINITY;
    return tg_check_tall(n, k, error);
}

const tg_manifold_type tg_stiefel = {
    .name = "stiefel",
    .arbitrary = "If the columns have arbitrary signs, as POD modes and eigenvectors do, fit on `flag`; if "
                 "only their span matters, on `grassmann`.",
    .value_text = "[n][k], with orthonormal columns",
    .metric_text = "canonical",
    .parameters = {TG_N, TG_K},
    .examples = {"stiefel(7,3)", "stiefel(3,2)", "stiefel(3,3)", "stiefel(4,1)"},
    .is_tall = true,
    .init = init,
};
