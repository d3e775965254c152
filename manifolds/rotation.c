/* SO(n) and O(n) with the metric ½ tr(AᵀB), which is bi-invariant: exp at P is P e^A, and curvature is not
   negative. A tangent is the entries of the skew A above its diagonal, ordered and signed so that for n = 3
   it is the rotation vector.

   The retractions orthonormalise or Cayley-transform I + A, whose singular values are at least 1. So the
   polar and Cayley maps shorten curves, and QR, which copies the lower triangle of a change into the upper,
   lengthens them by at most √2. */
#include "manifolds/registry.h"
#include "manifolds/support/joins.h"
#include "manifolds/support/orthonormal.h"
#include "manifolds/support/planes.h"
#include "manifolds/support/space.h"

static tg_matrix square(const tg_manifold *manifold, const double *x) {
    return tg_view(x, manifold->given.n, manifold->given.n);
}

static void from_skew(tg_matrix a, double *tangent) {
    for (size_t i = a.rows; i-- > 0;)
        for (size_t j = a.rows - 1; j > i; j--)
            *tangent++ = (TG_AT(a, i, j) - TG_AT(a, j, i)) * ((i + j) % 2 ? -0.5 : 0.5);
}

static void carry(const tg_manifold *manifold, const double *frame, tg_matrix turn, tg_matrix value) {
    tg_set_product(tg_slice(value, 0, turn.rows, turn.rows), square(manifold, frame), turn);
}

static tg_status repair_orthogonal(const tg_manifold *manifold, double *value, tg_repair *repair,
                                   tg_scratch scratch, tg_error *error) {
    return tg_repair_orthonormal(square(manifold, value), repair, scratch, error);
}

static tg_status repair_rotation(const tg_manifold *manifold, double *value, tg_repair *repair,
                                 tg_scratch scratch, tg_error *error) {
    TG_TRY(repair_orthogonal(manifold, value, repair, scratch, error));
    if (tg_determinant_sign(square(manifold, value), scratch) < 0)
        return TG_FAIL(
            error, TG_OFF_MANIFOLD,
            "its determinant is -1, and a rotation's is 1; the orthogonal manifold takes reflections");
    return TG_OK;
}

static tg_status logarithm(const tg_manifold *manifold, const double *frame, const double *value,
                           double *tangent, tg_scratch scratch, tg_error *error) {
    tg_matrix a = tg_zeros(&scratch, manifold->given.n, manifold->given.n, false);
    tg_matrix change = tg_change_between(&scratch, square(manifold, frame), square(manifold, value));
    tg_status status = tg_rotation_log(change, a, scratch, error);
    from_skew(a, tangent);
    return status;
}

static void exponential(const tg_manifold *manifold, const double *frame, tg_matrix tangent, tg_matrix value,
                        tg_scratch scratch) {
    tg_pushing job = tg_pushing_of(tangent, value);
    if (manifold->given.n != 3 || !tg_push_in_space(TG_TURN, frame, &job))
        carry(manifold, frame, tg_expm(&scratch, tg_to_skew(&scratch, manifold->given.n, tangent)), value);
}

static bool exp_along(const tg_manifold *manifold, const double *frame, const tg_pushing *job,
                      tg_scratch scratch) {
    size_t n = manifold->given.n;
    if (n == 3 && tg_push_in_space(TG_TURN, frame, job))
        return true;
    tg_jet turn = tg_spread_jet(&scratch, job, n, tg_spread_skew);
    tg_exponentiate(turn, scratch);
    turn = tg_left_multiplied(&scratch, frame, turn);
    tg_copy(job->value, turn.x, n * n);
    for (size_t i = 0; i < job->directions; i++)
        tg_get_jet_slope(turn, i, job->jacobian + i * job->jacobian_step);
    return true;
}

static void block_exp(const tg_manifold *manifold, const double *frame, const tg_pushing *job,
                      tg_lanes *beyond, tg_scratch scratch) {
    tg_push_block_in_space(TG_TURN, frame, job, beyond);
}

static void retract(const tg_manifold *manifold, const double *frame, tg_matrix tangent, tg_matrix value,
                    tg_normalizer *normalizer, tg_scratch scratch) {
    size_t n = manifold->given.n;
    tg_matrix turn = tg_blank(&scratch, n, n, tangent.dx), moved = tg_to_skew(&scratch, n, tangent);
    tg_add_to_diagonal(moved, 1);
    tg_set_orthonormal(turn, moved, normalizer, scratch);
    carry(manifold, frame, turn, value);
}

static tg_status unretract(const tg_manifold *manifold, const double *frame, const double *value,
                           double *tangent, tg_unretraction *undo, tg_scratch scratch, tg_error *error) {
    tg_matrix p = square(manifold, frame), delta = tg_blank(&scratch, p.rows, p.rows, false);
    TG_TRY(undo(p, square(manifold, value), delta, scratch, error));
    from_skew(tg_mul_tn(&scratch, p, delta), tangent);
    return TG_OK;
}

static tg_status pull_qr(const tg_manifold *manifold, const double *frame, const double *value,
                         double *tangent, tg_scratch scratch, tg_error *error) {
    return unretract(manifold, frame, value, tangent, tg_undo_qr, scratch, error);
}

static void push_qr(const tg_manifold *manifold, const double *frame, tg_matrix tangent, tg_matrix value,
                    tg_scratch scratch) {
    retract(manifold, frame, tangent, value, tg_inverse_cholesky, scratch);
}

static tg_status pull_polar(const tg_manifold *manifold, const double *frame, const double *value,
                            double *tangent, tg_scratch scratch, tg_error *error) {
    return unretract(manifold, frame, value, tangent, tg_undo_polar, scratch, error);
}

static void push_polar(const tg_manifold *manifold, const double *frame, tg_matrix tangent, tg_matrix value,
                       tg_scratch scratch) {
    retract(manifold, frame, tangent, value, tg_inverse_root, scratch);
}

static tg_status pull_cayley(const tg_manifold *manifold, const double *frame, const double *value,
                             double *tangent, tg_scratch scratch, tg_error *error) {
    tg_matrix a;
    TG_TRY(tg_undo_cayley(
        &scratch, tg_change_between(&scratch, square(manifold, frame), square(manifold, value)), &a, error));
    from_skew(a, tangent);
    return TG_OK;
}

static void push_cayley(const tg_manifold *manifold, const double *frame, tg_matrix tangent, tg_matrix value,
                        tg_scratch scratch) {
    carry(manifold, frame, tg_cayley(&scratch, tg_to_skew(&scratch, manifold->given.n, tangent)), value);
}

/* For a `turn` in one plane, with skew part K: its power is I + K sin(wθ) / sin θ + 2 K² sin²(wθ/2) / sin²θ.
 */
static bool take_plane_power(tg_matrix turn, tg_dual weight, tg_scratch scratch) {
    tg_matrix skew = tg_skew_part(&scratch, turn);
    tg_dual trace = {tg_trace(turn), turn.dx ? tg_trace(tg_slope(turn)) : 0};
    tg_dual angle = tg_dual_atan2(tg_dual_shifted(0, M_SQRT1_2, tg_dual_norm(skew)),
                                  tg_dual_shifted(1 - (double)turn.rows / 2, 0.5, trace));
    if (!(angle.x <= TG_WIDEST_ARC))
        return false;
    tg_dual half = tg_arc_share(angle, tg_dual_shifted(0, 0.5, weight));
    tg_set_dual_sum(turn, tg_arc_share(angle, weight), skew, tg_dual_mul(tg_dual_shifted(0, 2, half), half),
                    tg_mul(&scratch, skew, skew));
    tg_add_to_diagonal(turn, 1);
    return true;
}

static bool mix(const tg_manifold *manifold, tg_matrix a, tg_matrix b, tg_dual weight, tg_matrix value,
                tg_scratch scratch) {
    tg_matrix from = tg_shaped(manifold, a), turn = tg_mul_tn(&scratch, from, tg_shaped(manifold, b));
    if (manifold->type == &tg_orthogonal && tg_determinant_sign(turn, scratch) < 0)
        return false;
    bool has_one_plane = turn.rows <= 3;
    if (!(has_one_plane ? take_plane_power(turn, weight, scratch) : tg_take_near_log(turn, scratch)))
        return false;
    if (has_one_plane)
        tg_set_product(tg_shaped(manifold, value), from, turn);
    else
        tg_set_along(tg_shaped(manifold, value), from, turn, weight, scratch);
    return true;
}

static void to_tangent(const tg_manifold *manifold, const double *frame, const double *slope, double *tangent,
                       tg_scratch scratch) {
    from_skew(tg_mul_tn(&scratch, square(manifold, frame), square(manifold, slope)), tangent);
}

#define GEOMETRY(repair_function)                                                                        \
    {                                                                                                    \
        .origin = tg_identity_origin, .repair = (repair_function), .mix = mix, .to_tangent = to_tangent, \
        .charts = {{"exp", logarithm, exponential, .push_along = exp_along},                             \
                   {"qr", pull_qr, push_qr, .lipschitz = M_SQRT2},                                       \
                   {"polar", pull_polar, push_polar, .lipschitz = 1, .tangent_rate = 1},                 \
                   {"cayley", pull_cayley, push_cayley, .lipschitz = 1, .tangent_rate = 0.5}},           \
    }

static const tg_geometry rotation_geometry = GEOMETRY(repair_rotation),
                         orthogonal_geometry = GEOMETRY(repair_orthogonal);

static tg_status init(tg_manifold *manifold, tg_arena *arena, tg_error *error) {
    size_t n = manifold->given.n;
    manifold->geometry = manifold->type == &tg_rotation ? &rotation_geometry : &orthogonal_geometry;
    manifold->shape = tg_array_shape(n, n, 0);
    manifold->tangent_size = n * (n - 1) / 2;
    manifold->scratch_size = tg_room(32, n * n);
    size_t planes = n / 2;
    manifold->top_curvature = n > 3 ? 0.5 : n == 3 ? 0.25 : 0;
    manifold->turned = n;
    manifold->diameter = M_PI * sqrt((double)planes);
    manifold->block_exp = n == 3 ? block_exp : NULL;
    manifold->direction_scratch = tg_room(4, n * n);
    return TG_OK;
}

const tg_manifold_type tg_rotation = {
    .name = "rotation",
    .arbitrary = "If the columns are eigenvectors, whose signs are arbitrary, fit on `flag`.",
    .value_text = "[n][n], orthogonal with determinant 1",
    .metric_text = "½ tr(AᵀB), so that distances in SO(3) are radians",
    .parameters = {TG_N},
    .examples = {"rotation(3)", "rotation(2)", "rotation(5)", "rotation(1)"},
    .init = init,
};

const tg_manifold_type tg_orthogonal = {
    .name = "orthogonal",
    .arbitrary = "If the columns are eigenvectors, whose signs are arbitrary, fit on `flag`.",
    .value_text = "[n][n], orthogonal; one surrogate keeps to one sign of the determinant",
    .metric_text = "½ tr(AᵀB)",
    .parameters = {TG_N},
    .examples = {"orthogonal(3)", "orthogonal(4)"},
    .init = init,
};
