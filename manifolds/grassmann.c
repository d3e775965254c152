/* k-dimensional subspaces of Rⁿ; the distance is the 2-norm of the principal angles. A tangent is an n×k
   matrix Δ normal to the base point's basis P, with the Frobenius norm.

   Every chart pushes Δ to P F + Δ G, where the k×k matrices F and G depend on ΔᵀΔ alone. For exp they are
   power series in it, so evaluation needs no SVD. The retractions both span P + Δ, and differ only in the
   basis they return. They turn by atan of Δ's singular values, and their constant is 1. */
#include "core/linalg/factor.h"
#include "manifolds/registry.h"
#include "manifolds/support/joins.h"
#include "manifolds/support/orthonormal.h"

static tg_matrix tall(const tg_manifold *manifold, const double *x) {
    return tg_view(x, manifold->given.n, manifold->given.k);
}

static tg_status orthonormalize(const tg_manifold *manifold, double *value, tg_repair *repair,
                                tg_scratch scratch, tg_error *error) {
    return tg_repair_basis(tall(manifold, value), repair, scratch, error);
}

/* With PᵀY = U cos(Θ) Vᵀ, writes (Y - PPᵀY) V weight(Θ) Uᵀ. The weights are smooth functions of the cosines,
   so it does not matter that V is ill determined where the angles are all small. */
static tg_status weigh_angles(tg_matrix p, tg_matrix y, double (*weight)(double angle), tg_matrix delta,
                              double *widest, tg_scratch scratch, tg_error *error) {
    tg_svd svd;
    TG_TRY(tg_factor_svd(&scratch, tg_mul_tn(&scratch, p, y), &svd, error));
    tg_matrix normal = tg_mul_nt(&scratch, tg_normal_part(&scratch, p, y), svd.vt);
    tg_matrix sines = tg_mul_tn(&scratch, normal, normal);
    for (size_t j = 0; j < p.columns; j++) {
        *widest = atan2(sqrt(TG_AT(sines, j, j)), svd.s[j]);
        svd.s[j] = weight(*widest);
    }
    tg_scale_columns(svd.u, svd.s);
    tg_set_product(delta, normal, tg_transpose(&scratch, svd.u));
    return TG_OK;
}

static double angle_over_sine(double angle) {
    return 1 / tg_sinc(angle);
}

static double secant(double angle) {
    return 1 / cos(angle);
}

static tg_status logarithm(const tg_manifold *manifold, const double *frame, const double *value,
                           double *tangent, tg_scratch scratch, tg_error *error) {
    double widest = 0;
    TG_TRY(weigh_angles(tall(manifold, frame), tall(manifold, value), angle_over_sine,
                        tall(manifold, tangent), &widest, scratch, error));
    if (widest > M_PI / 2 - TG_CUT_MARGIN)
        return TG_FAIL(error, TG_CUT_LOCUS, "the subspace has a direction at right angles to the base point");
    return TG_OK;
}

static void rotate(tg_matrix p, tg_matrix delta, tg_matrix gram, tg_matrix value, tg_scratch scratch) {
    tg_matrix cosine, sinc;
    tg_cos_sinc_of_root(&scratch, gram, &cosine, &sinc);
    tg_set_two_products(tg_part(value, 0, p.rows, p.columns), p, cosine, delta, sinc);
}

static void exponential(const tg_manifold *manifold, const double *frame, tg_matrix tangent, tg_matrix value,
                        tg_scratch scratch) {
    tg_matrix p = tall(manifold, frame), delta = tg_part(tangent, 0, p.rows, p.columns),
              gram = tg_mul_tn(&scratch, delta, delta);
    rotate(p, delta, gram, value, scratch);
}

static void exp_by_gram(const tg_manifold *manifold, const double *frame, const double *tangent,
                        tg_matrix gram, double *value, tg_scratch scratch) {
    rotate(tall(manifold, frame), tall(manifold, tangent), gram, tall(manifold, value), scratch);
}

static tg_status unretract(const tg_manifold *manifold, const double *frame, const double *value,
                           double *tangent, tg_scratch scratch, tg_error *error) {
    double widest = 0;
    TG_TRY(weigh_angles(tall(manifold, frame), tall(manifold, value), secant, tall(manifold, tangent),
                        &widest, scratch, error));
    if (widest > M_PI / 2 - 1e-6)
        return TG_FAIL(error, TG_OUTSIDE_CHART,
                       "the subspace has a direction at right angles to the base point");
    return TG_OK;
}

static void retract(tg_matrix p, tg_matrix tangent, tg_matrix value, tg_normalizer *normalizer,
                    tg_scratch scratch) {
    tg_matrix moved = tg_sum(&scratch, 1, p, 1, tg_part(tangent, 0, p.rows, p.columns));
    tg_set_orthonormal(tg_part(value, 0, p.rows, p.columns), moved, normalizer, scratch);
}

static void push_qr(const tg_manifold *manifold, const double *frame, tg_matrix tangent, tg_matrix value,
                    tg_scratch scratch) {
    retract(tall(manifold, frame), tangent, value, tg_inverse_cholesky, scratch);
}

static void push_polar(const tg_manifold *manifold, const double *frame, tg_matrix tangent, tg_matrix value,
                       tg_scratch scratch) {
    retract(tall(manifold, frame), tangent, value, tg_inverse_root, scratch);
}

/* The Gram matrix of P + Δ is I + ΔᵀΔ. The sum is formed a few rows at a time, which stay in the cache. */
static void retract_by_gram(tg_matrix p, const double *tangent, tg_matrix gram, double *value,
                            tg_normalizer *normalizer, tg_scratch scratch) {
    enum { ROWS = 64 };
    size_t k = p.columns;
    tg_add_to_diagonal(gram, 1);
    tg_matrix normalizing = normalizer(&scratch, gram);
    double *moved = tg_take(&scratch, tg_min(ROWS, p.rows) * k);
    for (size_t row = 0; row < p.rows; row += ROWS) {
        size_t rows = tg_min(ROWS, p.rows - row);
        tg_combine(moved, 1, p.x + row * k, 1, tangent + row * k, rows * k);
        tg_multiply(value + row * k, moved, normalizing.x, rows, k, k);
    }
}

static void qr_by_gram(const tg_manifold *manifold, const double *frame, const double *tangent,
                       tg_matrix gram, double *value, tg_scratch scratch) {
    retract_by_gram(tall(manifold, frame), tangent, gram, value, tg_inverse_cholesky, scratch);
}

static void polar_by_gram(const tg_manifold *manifold, const double *frame, const double *tangent,
                          tg_matrix gram, double *value, tg_scratch scratch) {
    retract_by_gram(tall(manifold, frame), tangent, gram, value, tg_inverse_root, scratch);
}

static void align(const tg_manifold *manifold, tg_matrix value, tg_matrix target, tg_scratch scratch) {
    tg_turn_toward(&scratch, tg_shaped(manifold, value), tg_shaped(manifold, target));
}

static void realign(const tg_manifold *manifold, double *base, const double *target, tg_matrix tangents,
                    tg_scratch scratch) {
    tg_matrix turn = tg_turn_toward(&scratch, tall(manifold, base), tall(manifold, target));
    tg_turn_tangents(tangents, 0, manifold->given.n, turn, scratch);
}

static const tg_geometry geometry = {
    .origin = tg_identity_origin,
    .repair = orthonormalize,
    .align = align,
    .realign = realign,
    .mix = tg_mix_frames,
    .charts = {{"exp", logarithm, exponential, .push_by_gram = exp_by_gram},
               {"qr", unretract, push_qr, .lipschitz = 1, .tangent_rate = 1, .push_by_gram = qr_by_gram},
               {"polar", unretract, push_polar, .lipschitz = 1, .tangent_rate = 1,
                .push_by_gram = polar_by_gram}},
};

static tg_status init(tg_manifold *manifold, tg_arena *arena, tg_error *error) {
    size_t n = manifold->given.n, k = manifold->given.k;
    manifold->geometry = &geometry;
    manifold->shape = tg_array_shape(n, k, 0);
    manifold->tangent_size = n * k;
    manifold->scratch_size = tg_plus(tg_room(6, n * k), tg_room(32, k * k));
    TG_TRY(tg_check_tall(n, k, error));
    size_t angles = tg_min(k, n - k);
    manifold->top_curvature = angles > 1 ? 2 : 1;
    manifold->diameter = M_PI_2 * sqrt((double)angles);
    return TG_OK;
}

const tg_manifold_type tg_grassmann = {
    .name = "grassmann",
    .arbitrary = "If modes cross into and out of the subspace, take more or fewer of them, up to a gap in "
                 "the spectrum.",
    .value_text = "[n][k]; any basis in, an orthonormal one out",
    .metric_text = "2-norm of the principal angles",
    .parameters = {TG_N, TG_K},
    .examples = {"grassmann(9,3)", "grassmann(2,1)", "grassmann(4,3)", "grassmann(2,2)"},
    .is_tall = true,
    .init = init,
};
