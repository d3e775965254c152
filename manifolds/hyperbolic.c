/* The hyperboloid t² - ‖x‖² = 1, t > 0, with the Lorentz metric; values are (x, t).

   A tangent is n coordinates at the apex, carried to the base point by the boost along u = p / ‖p‖, which
   changes only the component along u. t is always recomputed from x: far out, t² - ‖x‖² is all rounding. */
#include "manifolds/registry.h"

/* The frame holds u and ‖p‖ after the base point. */
typedef struct {
    const double *u;
    double sinh, cosh;
} boost;

static boost boost_of(const tg_manifold *manifold, const double *frame) {
    size_t n = manifold->given.n;
    return (boost){frame + n + 1, frame[2 * n + 1], frame[n]};
}

static void origin(const tg_manifold *manifold, double *value) {
    value[manifold->given.n] = 1;
}

static tg_status lift(const tg_manifold *manifold, double *value, tg_repair *repair, tg_scratch scratch,
                      tg_error *error) {
    size_t n = manifold->given.n;
    if (value[n] <= 0)
        return TG_FAIL(error, TG_OFF_MANIFOLD,
                       "the time coordinate, which comes last, is %.6g; it must be at least 1", value[n]);
    double time = hypot(1, tg_norm(value, n));
    *repair = (tg_repair){fabs(value[n] - time) / time, fabs(value[n] - time), DBL_EPSILON * time};
    value[n] = time;
    return TG_OK;
}

static tg_status prepare(const tg_manifold *manifold, double *frame, tg_scratch scratch, tg_error *error) {
    size_t n = manifold->given.n;
    double norm = tg_norm(frame, n);
    tg_combine(frame + n + 1, norm > DBL_MIN ? 1 / norm : 0, frame, 0, frame, n);
    frame[2 * n + 1] = norm;
    return TG_OK;
}

static tg_status logarithm(const tg_manifold *manifold, const double *frame, const double *value,
                           double *tangent, tg_scratch scratch, tg_error *error) {
    size_t n = manifold->given.n;
    boost b = boost_of(manifold, frame);
    tg_combine(tangent, 1, value, -1, frame, n);
    double ahead = tg_dot(b.u, tangent, n), along = tg_dot(b.u, value, n);
    tg_combine(tangent, 1, tangent, -ahead, b.u, n);
    tg_combine(tangent, 1, tangent, -tg_dot(b.u, tangent, n), b.u, n);

    double boosted = along * b.cosh - value[n] * b.sinh;
    if (along > 0) { /* The same, without its cancellation. */
        double aside = b.sinh * tg_norm(tangent, n), sum = along * b.cosh + value[n] * b.sinh;
        boosted = ahead * ((b.sinh + along) / sum) - aside * (aside / sum);
    }
    tg_combine(tangent, 1, tangent, boosted, b.u, n);
    tg_scale(tangent, 1 / tg_sinhc(asinh(tg_norm(tangent, n))), n);
    return TG_OK;
}

static void exponential(const tg_manifold *manifold, const double *frame, tg_matrix tangent, tg_matrix value,
                        tg_scratch scratch) {
    size_t n = manifold->given.n;
    boost b = boost_of(manifold, frame);
    double r = tg_norm(tangent.x, n), sinhc = tg_sinhc(r), time = cosh(r);
    tg_combine(value.x, sinhc, tangent.x, sinhc * tg_dot(b.u, tangent.x, n) * (b.cosh - 1) + time * b.sinh,
               b.u, n);
    value.x[n] = hypot(1, tg_norm(value.x, n));
    if (!tangent.dx)
        return;
    double dr = r > DBL_MIN ? tg_dot(tangent.x, tangent.dx, n) / r : 0;
    tg_combine(value.dx, sinhc, tangent.dx, r > DBL_MIN ? (time - sinhc) / r * dr : 0, tangent.x, n);
    tg_combine(value.dx, 1, value.dx, tg_dot(b.u, value.dx, n) * (b.cosh - 1) + sinhc * r * dr * b.sinh, b.u,
               n);
    value.dx[n] = tg_dot(value.x, value.dx, n) / value.x[n];
}

/* The Lorentz length c of a - b, without its cancellation far out. With the spatial part split along and
   across that of a + b, and s the sum of the times, c² (1 - along² / s²) = across² + 4 along² / s². */
static tg_dual chord_between(size_t n, tg_matrix a, tg_matrix b, tg_scratch scratch) {
    tg_matrix sum = tg_sum(&scratch, 1, a, 1, b), step = tg_sum(&scratch, 1, a, -1, b);
    tg_matrix middle = tg_slice(sum, 0, 1, n), across = tg_slice(step, 0, 1, n);
    tg_dual length = tg_dual_norm(middle), one = {1, 0};
    if (length.x < 1) { /* Nothing cancels here, and the direction of the sum may be lost. */
        tg_dual space = tg_dual_norm(across), time = tg_dual_at(step, n);
        double chord = sqrt(fmax(0, (space.x - time.x) * (space.x + time.x)));
        return (tg_dual){chord, chord > DBL_MIN ? (space.x * space.dx - time.x * time.dx) / chord : 0};
    }
    tg_scale_by(middle, tg_dual_div(one, length));
    tg_dual along = tg_dual_dot(middle, across), share = tg_dual_div(along, tg_dual_at(sum, n));
    tg_set_dual_sum(across, one, across, tg_dual_shifted(0, -1, along), middle);
    double root = sqrt((1 - share.x) * (1 + share.x));
    return tg_dual_div(tg_dual_hypot(tg_dual_norm(across), tg_dual_shifted(0, 2, share)),
                       (tg_dual){root, -share.x * share.dx / root});
}

/* sinh(weight · distance) / sinh(distance) */
static tg_dual share_of(tg_dual distance, tg_dual weight) {
    return tg_dual_div(tg_dual_mul(weight, tg_dual_sinhc(tg_dual_mul(weight, distance))),
                       tg_dual_sinhc(distance));
}

static bool mix(const tg_manifold *manifold, tg_matrix a, tg_matrix b, tg_dual weight, tg_matrix value,
                tg_scratch scratch) {
    size_t n = manifold->given.n;
    tg_dual chord = chord_between(n, a, b, scratch);
    tg_dual distance = {2 * asinh(chord.x / 2), chord.dx / hypot(1, chord.x / 2)};
    tg_set_dual_sum(value, share_of(distance, tg_dual_shifted(1, -1, weight)), a, share_of(distance, weight),
                    b);
    tg_dual_put(value, n, tg_dual_hypot((tg_dual){1, 0}, tg_dual_norm(tg_slice(value, 0, 1, n))));
    return true;
}

static void to_tangent(const tg_manifold *manifold, const double *frame, const double *slope, double *tangent,
                       tg_scratch scratch) {
    size_t n = manifold->given.n;
    boost b = boost_of(manifold, frame);
    double along = tg_dot(b.u, slope, n);
    tg_combine(tangent, 1, slope, -along, b.u, n);
    tg_combine(tangent, 1, tangent, along / b.cosh - tg_dot(b.u, tangent, n), b.u, n);
}

static const tg_geometry geometry = {
    .origin = origin,
    .repair = lift,
    .prepare = prepare,
    .mix = mix,
    .to_tangent = to_tangent,
    .charts = {{"exp", logarithm, exponential}},
};

static tg_status init(tg_manifold *manifold, tg_arena *arena, tg_error *error) {
    manifold->geometry = &geometry;
    manifold->shape = tg_array_shape(manifold->given.n + 1, 0, 0);
    manifold->tangent_size = manifold->given.n;
    manifold->prepared_size = manifold->given.n + 1;
    manifold->scratch_size = tg_room(4, manifold->shape.size);
    manifold->curvature = -1;
    return TG_OK;
}

const tg_manifold_type tg_hyperbolic = {
    .name = "hyperbolic",
    .value_text = "[n+1], on the hyperboloid, time coordinate last",
    .metric_text = "Lorentz",
    .parameters = {TG_N},
    .examples = {"hyperbolic(2)", "hyperbolic(1)", "hyperbolic(9)"},
    .init = init,
};
