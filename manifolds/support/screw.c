/* The exponential of the group SE(n). With weights a and b, a tangent is aω and then bu, where ω is the
   tangent of the rotation with the skew matrix A, and u the linear velocity at the base point [R t], in the
   world's axes. It goes to [R e^A, t + R V Rᵀu], where V is the mean of e^(sA) over s from 0 to 1.

   The push. The rotation moves by at most |dω|. ‖V‖ ≤ 1, and ‖dV‖ ≤ ∫ s ‖dA‖ ds ≤ |dω|/2, so the position
   moves by at most |du| + |u| |dω|/2. The constant is thus the norm of [[1, 0], [c, 1]], with c = |bu| / 2a.

   The pull, while |ω| < π. The rotation's logarithm stretches by at most k, as Rauch's comparison gives it,
   and ‖V⁻¹‖ ≤ m = (|ω|/2) / sin(|ω|/2). So |du| ≤ m (|dt| + |u| |dω|/2), and the stretch is the norm of
   [[k, 0], [m c k, m]]. */
#include "manifolds/support/screw.h"

#include "core/linalg/functions.h"
#include "manifolds/support/planes.h"

enum { ROTATION, TRANSLATION };

static double weight_of(const tg_manifold *manifold, size_t part) {
    return manifold->given.weights ? manifold->given.weights[part] : 1;
}

static size_t turn_size(const tg_manifold *manifold) {
    return manifold->tangent_size - manifold->given.n;
}

static tg_matrix generator(tg_scratch *scratch, const tg_manifold *manifold, tg_matrix tangent) {
    return tg_scaled(scratch, 1 / weight_of(manifold, ROTATION),
                     tg_to_skew(scratch, manifold->given.n, tangent));
}

static tg_matrix base_rotation(tg_scratch *scratch, size_t n, const double *frame) {
    return tg_block(scratch, tg_view(frame, n, n + 1), 0, 0, n, n);
}

/* The exponential of [[A, X], [0, 0]] holds e^A, and V X beside it. */
static tg_matrix exp_beside(tg_scratch *scratch, tg_matrix a, tg_matrix x) {
    tg_matrix both = tg_zeros(scratch, a.rows + x.columns, a.rows + x.columns, a.dx);
    tg_set_block(both, 0, 0, a);
    tg_set_block(both, 0, a.rows, x);
    return tg_expm(scratch, both);
}

tg_status tg_screw_pull(const tg_manifold *manifold, const double *frame, const double *value,
                        double *tangent, tg_scratch scratch, tg_error *error) {
    size_t n = manifold->given.n;
    TG_TRY(manifold->geometry->charts->pull(manifold, frame, value, tangent, scratch, error));
    tg_matrix a = generator(&scratch, manifold, tg_view(tangent, 1, turn_size(manifold)));
    tg_matrix mean = tg_block(&scratch, exp_beside(&scratch, a, tg_identity(&scratch, n)), 0, n, n, n);
    tg_matrix r = base_rotation(&scratch, n, frame), shift = tg_view(tangent + turn_size(manifold), n, 1);
    tg_set_product(shift, r, tg_solve(&scratch, mean, tg_mul_tn(&scratch, r, shift)));
    return TG_OK;
}

void tg_screw_push(const tg_manifold *manifold, const double *frame, tg_matrix tangent, tg_matrix value,
                   tg_scratch scratch) {
    size_t n = manifold->given.n;
    tg_matrix r = base_rotation(&scratch, n, frame), out = tg_slice(value, 0, n, n + 1);
    tg_matrix u = tg_mul_tn(&scratch, r, tg_slice(tangent, turn_size(manifold), n, 1));
    /* A long u would cost squarings, and the rotation its accuracy. */
    double length = fmax(tg_frobenius(u), 1);
    tg_set_sum(u, 1 / length, u, 0, u);
    tg_matrix motion = exp_beside(&scratch, generator(&scratch, manifold, tangent), u);
    tg_set_product(out, r, tg_slice(motion, 0, n, n + 1));
    double scale = length / weight_of(manifold, TRANSLATION);
    for (size_t i = n; i < tg_entries(out); i += n + 1)
        tg_dual_put(out, i, tg_dual_shifted(frame[i], scale, tg_dual_at(out, i)));
}

/* Of [[first, 0], [below, second]]. */
static double triangular_norm(double first, double below, double second) {
    return (hypot(first + second, below) + hypot(first - second, below)) / 2;
}

/* The c of a weighted |u|. On a line nothing turns. */
static double coupling(const tg_manifold *manifold, double speed) {
    return manifold->given.n > 1 ? speed / (2 * weight_of(manifold, ROTATION)) : 0;
}

tg_stretch tg_screw_stretch_on_terms(const tg_manifold *manifold, const double *frame, tg_matrix terms,
                                     double radius, tg_scratch scratch) {
    double speed = radius;
    for (size_t i = 0; i < terms.rows; i++)
        speed += tg_norm(&TG_AT(terms, i, turn_size(manifold)), manifold->given.n);
    return (tg_stretch){manifold->curvature, triangular_norm(1, coupling(manifold, speed), 1)};
}

tg_stretch tg_screw_stretch(const tg_manifold *manifold, const double *frame, const double *tangent,
                            double radius, tg_scratch scratch) {
    return tg_screw_stretch_on_terms(manifold, frame, tg_view(tangent, 1, manifold->tangent_size), radius,
                                     scratch);
}

/* Along the way, |ω| and the distance between the positions, which is at most |u|, grow by at most the
   distance. Whatever the turn, m ≤ π/2, so no pull is longer than π/2 times the way through the sample. */
double tg_screw_pull_stretch(const tg_manifold *manifold, const double *tangent, double distance) {
    const tg_manifold *rotation = manifold->plain->given.factors[ROTATION];
    double turn = tg_norm(tangent, turn_size(manifold));
    double speed = tg_norm(tangent + turn_size(manifold), manifold->given.n);
    double angle = (turn + distance) / weight_of(manifold, ROTATION);
    double detour = M_PI_2 + (1 + M_PI_2) * hypot(turn, speed) / distance;
    if (!(angle < M_PI))
        return detour;
    double k = 1 / tg_sinc(sqrt(rotation->top_curvature) * angle), m = 1 / tg_sinc(angle / 2);
    return fmin(detour, triangular_norm(k, m * coupling(manifold, m * (speed + distance)) * k, m));
}
