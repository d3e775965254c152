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

static const double *slope_of(const tg_pushing *job, size_t direction) {
    return job->slopes + direction * job->slope_step;
}

/* ΔᵀΔ, in scratch of its own. */
static tg_jet gram_of(tg_scratch *scratch, const tg_manifold *manifold, const tg_pushing *job) {
    size_t k = manifold->given.k;
    tg_jet gram = tg_blank_jet(scratch, k, job->directions);
    if (job->gram) {
        tg_copy(gram.x, job->gram->x, tg_jet_size(gram));
        return gram;
    }
    tg_multiplication product = {k, k, manifold->given.n, job->tangent, 1, k, .c = gram.x};
    for (size_t i = 0; i < job->directions; i++) { /* Through the matrix's own place. */
        product.b = slope_of(job, i);
        tg_kernel->multiply(&product);
        tg_set_jet_slope_twice(gram, i, gram.x);
    }
    product.b = job->tangent;
    tg_kernel->multiply(&product);
    return gram;
}

/* The derivative of P F + Δ G is P dF + Δ dG + dΔ G. */
static bool exp_along(const tg_manifold *manifold, const double *frame, const tg_pushing *job,
                      tg_scratch scratch) {
    size_t n = manifold->given.n, k = manifold->given.k;
    tg_jet cosine, sinc;
    tg_cos_sinc_of_root(&scratch, gram_of(&scratch, manifold, job), &cosine, &sinc);
    double *d_cosine = tg_take(&scratch, k * k), *d_sinc = tg_take(&scratch, k * k);
    tg_kernel->multiply(
        &(tg_multiplication){n, k, k, frame, k, 1, cosine.x, job->value, false, job->tangent, sinc.x});
    for (size_t i = 0; i < job->directions; i++) {
        tg_get_jet_slope(cosine, i, d_cosine);
        tg_get_jet_slope(sinc, i, d_sinc);
        tg_kernel->multiply(&(tg_multiplication){n, k, k, frame, k, 1, d_cosine,
                                                 job->jacobian + i * job->jacobian_step, false, job->tangent,
                                                 d_sinc, slope_of(job, i), sinc.x});
    }
    return true;
}

static void exponential(const tg_manifold *manifold, const double *frame, tg_matrix tangent, tg_matrix value,
                        tg_scratch scratch) {
    tg_pushing job = tg_pushing_of(tangent, value);
    exp_along(manifold, frame, &job, scratch);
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
    tg_matrix moved = tg_sum(&scratch, 1, p, 1, tg_slice(tangent, 0, p.rows, p.columns));
    tg_set_orthonormal(tg_slice(value, 0, p.rows, p.columns), moved, normalizer, scratch);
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
static void put_normalized(const tg_manifold *manifold, const double *frame, const tg_pushing *job,
                           const double *by, const double *slope, const double *slope_by, double *out,
                           tg_scratch scratch) {
    enum { ROWS = 64 };
    size_t n = manifold->given.n, k = manifold->given.k;
    double *moved = tg_take(&scratch, tg_min(ROWS, n) * k);
    for (size_t row = 0; row < n; row += ROWS) {
        size_t rows = tg_min(ROWS, n - row), at = row * k;
        tg_combine(moved, 1, frame + at, 1, job->tangent + at, rows * k);
        tg_kernel->multiply(&(tg_multiplication){rows, k, k, moved, k, 1, by, out + at, false,
                                                 slope ? slope + at : NULL, slope_by});
    }
}

/* In one pass, which keeps the columns orthonormal only while Δ is short. */
static bool retract_along(const tg_manifold *manifold, const double *frame, const tg_pushing *job,
                          tg_normalizer *normalizer, tg_scratch scratch) {
    const double longest_squared = 4;
    size_t k = manifold->given.k;
    tg_jet gram = gram_of(&scratch, manifold, job);
    if (!(tg_trace(tg_jet_value(gram)) <= longest_squared))
        return false;
    tg_matrix moved = {gram.x, job->directions ? tg_take(&scratch, k * k) : NULL, k, k};
    tg_add_to_diagonal(moved, 1);
    for (size_t i = 0; i < tg_max(job->directions, 1); i++) {
        tg_scratch rest = scratch;
        if (moved.dx)
            tg_get_jet_slope(gram, i, moved.dx);
        tg_matrix by = normalizer(&rest, moved);
        if (i == 0)
            put_normalized(manifold, frame, job, by.x, NULL, NULL, job->value, rest);
        if (moved.dx)
            put_normalized(manifold, frame, job, by.dx, slope_of(job, i), by.x,
                           job->jacobian + i * job->jacobian_step, rest);
    }
    return true;
}

static bool qr_along(const tg_manifold *manifold, const double *frame, const tg_pushing *job,
                     tg_scratch scratch) {
    return retract_along(manifold, frame, job, tg_inverse_cholesky, scratch);
}

static bool polar_along(const tg_manifold *manifold, const double *frame, const tg_pushing *job,
                        tg_scratch scratch) {
    return retract_along(manifold, frame, job, tg_inverse_root, scratch);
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
    .charts = {{"exp", logarithm, exponential, .push_along = exp_along, .takes_gram = true},
               {"qr", unretract, push_qr, .lipschitz = 1, .tangent_rate = 1, .push_along = qr_along,
                .takes_gram = true},
               {"polar", unretract, push_polar, .lipschitz = 1, .tangent_rate = 1, .push_along = polar_along,
                .takes_gram = true}},
};

static tg_status init(tg_manifold *manifold, tg_arena *arena, tg_error *error) {
    size_t n = manifold->given.n, k = manifold->given.k;
    manifold->geometry = &geometry;
    manifold->shape = tg_array_shape(n, k, 0);
    manifold->tangent_size = n * k;
    manifold->scratch_size = tg_plus(tg_room(6, n * k), tg_room(32, k * k));
    manifold->direction_scratch = tg_room(8, k * k);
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
