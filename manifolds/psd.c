/* Positive semidefinite matrices Y Yᵀ of rank k, held as the n×k factor Y, which is free to turn on the
   right.

   Bures-Wasserstein (Massart and Absil) is the quotient of the flat space of factors: a tangent is a Δ with
   YᵀΔ symmetric, exp adds it, and curvature is not negative.

   Right-invariant (Vandereycken, Absil and Vandewalle) is the quotient of GL(n) acting as Y ↦ A Y. With Q an
   orthonormal basis of Y, the shortest generators are ξ = Z Qᵀ, and a tangent is Z. exp is e^(ξ - ξᵀ) e^(ξᵀ)
   Y. For M = QᵀZ that is a Stiefel geodesic from Q, times e^(Mᵀ) QᵀY, so it needs no n×n matrix either. */
#include "core/linalg/factor.h"
#include "core/linalg/shooting.h"
#include "manifolds/registry.h"
#include "manifolds/support/frames.h"
#include "manifolds/support/joins.h"
#include "manifolds/support/orthonormal.h"

enum { BURES_WASSERSTEIN, RIGHT_INVARIANT };

static tg_matrix tall(const tg_manifold *manifold, const double *x) {
    return tg_view(x, manifold->given.n, manifold->given.k);
}

static tg_status check_rank(const tg_manifold *manifold, double *value, tg_repair *repair, tg_scratch scratch,
                            tg_error *error) {
    double largest, least;
    TG_TRY(tg_check_rank(tall(manifold, value), &largest, &least, scratch, error));
    repair->resolution *= sqrt((double)manifold->given.k) *
                          (manifold->given.choice == RIGHT_INVARIANT ? largest / least : largest);
    return TG_OK;
}

/* The factor of z zᵀ that is nearest y. It is not unique if the cross product is singular. */
static tg_status align(tg_matrix out, tg_matrix y, tg_matrix z, bool *unique, tg_scratch scratch,
                       tg_error *error) {
    /* Scaled, because the product of two factors may leave the range of doubles. */
    tg_matrix unit_y = tg_scaled(&scratch, 1 / tg_frobenius(y), y),
              unit_z = tg_scaled(&scratch, 1 / tg_frobenius(z), z);
    tg_svd svd, own;
    TG_TRY(tg_factor_svd(&scratch, tg_mul_tn(&scratch, unit_z, unit_y), &svd, error));
    TG_TRY(tg_factor_svd(&scratch, tg_mul_tn(&scratch, unit_y, unit_y), &own, error));
    *unique = svd.s[y.columns - 1] > TG_CUT_MARGIN * own.s[y.columns - 1];
    tg_set_product(out, z, tg_mul(&scratch, svd.u, svd.vt));
    return TG_OK;
}

static tg_status pull_bures(const tg_manifold *manifold, const double *frame, const double *value,
                            double *tangent, tg_scratch scratch, tg_error *error) {
    tg_matrix y = tall(manifold, frame), delta = tall(manifold, tangent);
    bool unique;
    TG_TRY(align(delta, y, tall(manifold, value), &unique, scratch, error));
    tg_set_sum(delta, 1, delta, -1, y);
    return unique ? TG_OK
                  : TG_FAIL(error, TG_CUT_LOCUS,
                            "the range has a direction at right angles to the base point's");
}

static void push_bures(const tg_manifold *manifold, const double *frame, tg_matrix tangent, tg_matrix value,
                       tg_scratch scratch) {
    tg_set_sum(value, 1, tg_view(frame, 1, manifold->shape.size), 1, tangent);
}

/* After Y, the frame holds its SVD Q diag(s) Vᵀ: Q, then diag(s) Vᵀ, then s. */
typedef struct {
    tg_matrix q, r;
    double *s;
} factored;

static factored factors_of(const tg_manifold *manifold, const double *frame) {
    size_t size = manifold->shape.size, k = manifold->given.k;
    tg_matrix r = tg_view(frame + 2 * size, k, k);
    return (factored){tall(manifold, frame + size), r, r.x + k * k};
}

/* The SVD's signs and its bases for equal singular values are arbitrary, so tangents are turned back to the
   polar basis Q Vᵀ, which is not. */
static tg_matrix right_vectors(tg_scratch *scratch, factored base) {
    tg_matrix vt = tg_scaled(scratch, 1, base.r);
    for (size_t i = 0; i < vt.rows; i++)
        tg_scale(&TG_AT(vt, i, 0), 1 / base.s[i], vt.columns);
    return vt;
}

static tg_status prepare_svd(const tg_manifold *manifold, double *frame, tg_scratch scratch,
                             tg_error *error) {
    factored base = factors_of(manifold, frame);
    tg_svd svd;
    TG_TRY(tg_factor_svd(&scratch, tall(manifold, frame), &svd, error));
    tg_assign(base.q, svd.u);
    tg_copy(base.s, svd.s, svd.count);
    for (size_t i = 0; i < svd.count; i++)
        tg_combine(&TG_AT(base.r, i, 0), svd.s[i], &TG_AT(svd.vt, i, 0), 0, svd.s, svd.count);
    return TG_OK;
}

/* The end of the geodesic, less the factor QᵀY on its right. */
static tg_matrix geodesic_end(tg_scratch *scratch, tg_matrix q, tg_matrix m, tg_matrix normal) {
    tg_matrix transposed = tg_transpose(scratch, m), turned = tg_blank(scratch, q.rows, q.columns, m.dx);
    tg_matrix a = tg_sum(scratch, 1, m, -1, transposed);
    tg_frames_geodesic(turned, q, a, normal, *scratch);
    return tg_mul(scratch, turned, tg_expm(scratch, transposed));
}

static void push_invariant(const tg_manifold *manifold, const double *frame, tg_matrix tangent,
                           tg_matrix value, tg_scratch scratch) {
    factored base = factors_of(manifold, frame);
    size_t n = base.q.rows, k = base.q.columns;
    tg_matrix z = tg_mul_nt(&scratch, tg_slice(tangent, 0, n, k), right_vectors(&scratch, base));
    tg_matrix m = tg_mul_tn(&scratch, base.q, z), normal = tg_weigh_along(&scratch, base.q, z, 0);
    tg_set_product(tg_slice(value, 0, n, k), geodesic_end(&scratch, base.q, m, normal), base.r);
}

/* Shooting works in the span of Q and the target, on factors times (QᵀY)⁻¹. The unknown stacks N on the
   normal part of Z. N splits into M = Λ diag(s)², Λ symmetric, and a turn of the factor, diag(s) Ω diag(s)⁻¹
   with Ω skew. */
typedef struct {
    tg_matrix target;
    const double *s;
} aim;

static void split(const double *s, const double *n, double *m, double *turn, size_t k) {
    for (size_t i = 0; i < k; i++) {
        for (size_t j = 0; j < k; j++) {
            double ratio = (s[i] / s[j]) * (s[i] / s[j]);
            m[i * k + j] = (n[i * k + j] + ratio * n[j * k + i]) / (1 + ratio * ratio);
            turn[i * k + j] = n[i * k + j] - m[i * k + j];
        }
    }
}

static void miss(const void *context, double t, tg_matrix x, tg_matrix residual, tg_scratch scratch) {
    const aim *toward = context;
    size_t rows = toward->target.rows, k = toward->target.columns;
    tg_matrix m = tg_blank(&scratch, k, k, x.dx), turn = tg_blank(&scratch, k, k, x.dx);
    split(toward->s, x.x, m.x, turn.x, k);
    if (x.dx)
        split(toward->s, x.dx, m.dx, turn.dx, k);
    tg_matrix q = tg_blank(&scratch, rows, k, false), normal = tg_zeros(&scratch, rows, k, x.dx);
    tg_set_identity(q);
    tg_set_block(normal, k, 0, tg_slice(x, k * k, rows - k, k));
    tg_matrix end = tg_mul(&scratch, geodesic_end(&scratch, q, m, normal), tg_expm(&scratch, turn));
    tg_set_sum(residual, 1, end, -1, tg_sum(&scratch, 1 - t, q, t, toward->target));
}

static tg_status pull_invariant(const tg_manifold *manifold, const double *frame, const double *value,
                                double *tangent, tg_scratch scratch, tg_error *error) {
    factored base = factors_of(manifold, frame);
    size_t k = base.q.columns;
    tg_matrix nearest = tall(manifold, tangent), complement;
    bool unique;
    TG_TRY(align(nearest, tall(manifold, frame), tall(manifold, value), &unique, scratch, error));
    TG_TRY(tg_complement(&scratch, base.q, nearest, &complement, error));
    size_t rows = k + complement.columns;
    tg_matrix stacked = tg_blank(&scratch, rows, k, false), x = tg_blank(&scratch, rows, k, false);
    tg_set_block(stacked, 0, 0, tg_mul_tn(&scratch, base.q, nearest));
    tg_set_block(stacked, k, 0, tg_mul_tn(&scratch, complement, nearest));
    aim toward = {tg_mul(&scratch, stacked, tg_inverse(&scratch, base.r)), base.s};
    TG_TRY(tg_shoot(&(tg_shooting){rows * k, miss, &toward}, x.x, scratch, error));

    tg_matrix m = tg_blank(&scratch, k, k, false), vt = right_vectors(&scratch, base);
    split(base.s, x.x, m.x, stacked.x, k);
    tg_set_product(nearest, base.q, tg_mul(&scratch, m, vt));
    tg_add_product(nearest, complement, tg_mul(&scratch, tg_slice(x, k * k, rows - k, k), vt));
    return unique ? TG_OK
                  : TG_FAIL(error, TG_CUT_LOCUS,
                            "the range has a direction at right angles to the base point's");
}

/* The line between aligned factors keeps their rank, and is the Bures-Wasserstein geodesic, so neither metric
   needs a `mix`. */
static void turn_factor(const tg_manifold *manifold, tg_matrix value, tg_matrix target, tg_scratch scratch) {
    tg_matrix unit = tg_scaled(&scratch, 1 / tg_frobenius(target), tg_shaped(manifold, target));
    tg_turn_toward(&scratch, tg_shaped(manifold, value), unit);
}

static void realign(const tg_manifold *manifold, double *base, const double *target, tg_matrix tangents,
                    tg_scratch scratch) {
    tg_matrix toward = tall(manifold, target), unit = tg_scaled(&scratch, 1 / tg_frobenius(toward), toward);
    tg_matrix turn = tg_turn_toward(&scratch, tall(manifold, base), unit);
    tg_turn_tangents(tangents, 0, manifold->given.n, turn, scratch);
}

static tg_status check_line(const tg_manifold *manifold, const double *frame, const double *tangent,
                            tg_scratch scratch, tg_error *error) {
    return tg_check_rank_on_line(tall(manifold, frame), tall(manifold, tangent), scratch, error);
}

/* The slope is Z QᵀY plus a turn of the factor, which `split` takes off. */
static void invariant_tangent(const tg_manifold *manifold, const double *frame, const double *slope,
                              double *tangent, tg_scratch scratch) {
    factored base = factors_of(manifold, frame);
    size_t k = base.q.columns;
    tg_matrix z = tg_mul(&scratch, tall(manifold, slope), tg_inverse(&scratch, base.r));
    tg_matrix along = tg_mul_tn(&scratch, base.q, z), m = tg_blank(&scratch, k, k, false),
              turn = tg_blank(&scratch, k, k, false);
    split(base.s, along.x, m.x, turn.x, k);
    tg_add_product(z, base.q, tg_scaled(&scratch, -1, turn));
    tg_set_product(tall(manifold, tangent), z, right_vectors(&scratch, base));
}

static const tg_geometry geometries[] = {
    [BURES_WASSERSTEIN] = {tg_identity_origin, check_rank, .charts = {{"exp", pull_bures, push_bures}},
                           .align = turn_factor, .realign = realign, .check_path = check_line},
    [RIGHT_INVARIANT] = {tg_identity_origin, check_rank, prepare_svd,
                         .charts = {{"exp", pull_invariant, push_invariant}}, .align = turn_factor,
                         .realign = realign, .to_tangent = invariant_tangent},
};

static tg_status init(tg_manifold *manifold, tg_arena *arena, tg_error *error) {
    size_t n = manifold->given.n, k = manifold->given.k;
    manifold->geometry = &geometries[manifold->given.choice];
    manifold->shape = tg_array_shape(n, k, 0);
    manifold->tangent_size = n * k;
    manifold->scratch_size = tg_tall_room(n, k);
    manifold->top_curvature = NAN;
    if (manifold->given.choice == RIGHT_INVARIANT) {
        manifold->prepared_size = n * k + k * k + k;
        manifold->scratch_size = tg_plus(manifold->scratch_size, tg_shooting_scratch(2 * k * k));
        manifold->curvature = -5.5;
        manifold->sure_reach = manifold->trusted_reach = TG_SHOOTING_REACH;
    }
    return tg_check_tall(n, k, error);
}

const tg_manifold_type tg_psd = {
    .name = "psd",
    .value_text = "[n][k], a factor Y of the matrix Y Yᵀ, of rank k",
    .metric_text = "Bures-Wasserstein or right-invariant",
    .parameters = {TG_N, TG_K, TG_METRIC},
    .choices = {[BURES_WASSERSTEIN] = "bures_wasserstein", [RIGHT_INVARIANT] = "right_invariant"},
    .examples = {"psd(5,2)", "psd(2,2)", "psd(5,2,right_invariant)", "psd(3,3,right_invariant)"},
    .is_tall = true,
    .init = init,
};
