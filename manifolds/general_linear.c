/* Invertible matrices with the left-invariant metric ‖P⁻¹Δ‖_F. A tangent is V = P⁻¹Δ, and exp at P is
   P e^(Vᵀ) e^(V - Vᵀ) (Andruchow, Larotonda, Recht and Varela). The logarithm is found by shooting. */
#include "core/linalg/factor.h"
#include "core/linalg/shooting.h"
#include "manifolds/registry.h"
#include "manifolds/support/joins.h"
#include "manifolds/support/orthonormal.h"
#include "manifolds/support/planes.h"

static tg_matrix square(const tg_manifold *manifold, const double *x) {
    return tg_view(x, manifold->given.n, manifold->given.n);
}

static tg_matrix geodesic_end(tg_scratch *scratch, tg_matrix v) {
    tg_matrix transposed = tg_transpose(scratch, v);
    return tg_mul(scratch, tg_expm(scratch, transposed),
                  tg_expm(scratch, tg_sum(scratch, 1, v, -1, transposed)));
}

static tg_status check_invertible(const tg_manifold *manifold, double *value, tg_repair *repair,
                                  tg_scratch scratch, tg_error *error) {
    double largest, least;
    TG_TRY(tg_check_rank(square(manifold, value), &largest, &least, scratch, error));
    repair->resolution *= largest / least * sqrt((double)manifold->given.n);
    return TG_OK;
}

/* The target is e^turn e^stretch, its polar decomposition; shooting follows e^(t turn) e^(t stretch). */
typedef struct {
    tg_matrix turn, stretch;
} polar_path;

static void miss(const void *context, double t, tg_matrix x, tg_matrix residual, tg_scratch scratch) {
    const polar_path *path = context;
    size_t n = path->turn.rows;
    tg_matrix back = tg_mul(&scratch, tg_expm(&scratch, tg_scaled(&scratch, -t, path->stretch)),
                            tg_expm(&scratch, tg_scaled(&scratch, -t, path->turn)));
    residual = tg_slice(residual, 0, n, n);
    tg_set_product(residual, back, geodesic_end(&scratch, tg_slice(x, 0, n, n)));
    tg_add_to_diagonal(residual, -1);
}

static tg_status logarithm(const tg_manifold *manifold, const double *frame, const double *value,
                           double *tangent, tg_scratch scratch, tg_error *error) {
    size_t n = manifold->given.n;
    tg_matrix p = square(manifold, frame), q = square(manifold, value);
    tg_matrix change = tg_solve(&scratch, p, tg_sum(&scratch, 1, q, -1, p));
    if (tg_frobenius(change) <
        1e-6) { /* To second order, e^(Vᵀ) e^(V - Vᵀ) is I + V + (V² + VᵀV - VVᵀ) / 2. */
        tg_matrix second =
            tg_sum(&scratch, 1, tg_mul_tn(&scratch, change, change), -1, tg_mul_nt(&scratch, change, change));
        tg_add_product(second, change, change);
        tg_set_sum(square(manifold, tangent), 1, change, -0.5, second);
        return TG_OK;
    }
    tg_svd svd;
    TG_TRY(tg_factor_svd(&scratch, tg_solve(&scratch, p, q), &svd, error));
    for (size_t i = 0; i < n; i++)
        svd.s[i] = log(svd.s[i]);
    polar_path path = {tg_blank(&scratch, n, n, false),
                       tg_compose_symmetric(&scratch, tg_transpose(&scratch, svd.vt), svd.s)};
    change = tg_shifted(&scratch, -1, 1, tg_mul(&scratch, svd.u, svd.vt));
    tg_status turning = tg_rotation_log(change, path.turn, scratch, error);
    if (turning != TG_OK && turning != TG_CUT_LOCUS)
        return turning;
    TG_TRY(tg_shoot(&(tg_shooting){n * n, miss, &path}, tangent, scratch, error));
    return turning;
}

static void exponential(const tg_manifold *manifold, const double *frame, tg_matrix tangent, tg_matrix value,
                        tg_scratch scratch) {
    size_t n = manifold->given.n;
    tg_set_product(tg_slice(value, 0, n, n), square(manifold, frame),
                   geodesic_end(&scratch, tg_slice(tangent, 0, n, n)));
}

/* Along the one-parameter subgroup, which is the geodesic if a⁻¹b is normal. */
static bool mix(const tg_manifold *manifold, tg_matrix a, tg_matrix b, tg_dual weight, tg_matrix value,
                tg_scratch scratch) {
    tg_matrix from = tg_shaped(manifold, a), generator = tg_solve(&scratch, from, tg_shaped(manifold, b));
    if (!tg_take_near_log(generator, scratch))
        return false;
    tg_set_along(tg_shaped(manifold, value), from, generator, weight, scratch);
    return true;
}

static void to_tangent(const tg_manifold *manifold, const double *frame, const double *slope, double *tangent,
                       tg_scratch scratch) {
    tg_assign(square(manifold, tangent),
              tg_solve(&scratch, square(manifold, frame), square(manifold, slope)));
}

static const tg_geometry geometry = {
    .origin = tg_identity_origin,
    .repair = check_invertible,
    .mix = mix,
    .to_tangent = to_tangent,
    .charts = {{"exp", logarithm, exponential}},
};

static tg_status init(tg_manifold *manifold, tg_arena *arena, tg_error *error) {
    size_t n = manifold->given.n;
    manifold->geometry = &geometry;
    manifold->shape = tg_array_shape(n, n, 0);
    manifold->tangent_size = n * n;
    manifold->scratch_size = tg_plus(tg_room(40, n * n), tg_shooting_scratch(n * n));
    manifold->curvature = -5.5;
    manifold->top_curvature = NAN;
    manifold->sure_reach = manifold->trusted_reach = TG_SHOOTING_REACH;
    return TG_OK;
}

const tg_manifold_type tg_general_linear = {
    .name = "general_linear",
    .value_text = "[n][n], invertible; one surrogate keeps to one sign of the determinant",
    .metric_text = "left-invariant Frobenius",
    .parameters = {TG_N},
    .examples = {"general_linear(3)", "general_linear(2)", "general_linear(1)"},
    .init = init,
};
