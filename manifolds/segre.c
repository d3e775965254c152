/* Rank-one tensors λ x₁ ⊗ x₂ ⊗ ..., with the metric of the space they lie in. This is the cone of radius λ
   over a product of spheres, whose signs may flip in pairs.

   A tangent is (v, w₁, w₂, ...): the change of λ, and λ times each sphere's tangent. A geodesic is a straight
   line in the unrolled cone, from (λ, 0) to (λ + v, ‖w‖), and the factors share the angle M that it subtends.
   Sideways changes are stretched by at most M / sin M, the chart's constant; curvature at scale λ is at least
   -1/λ². */
#include "manifolds/registry.h"
#include "manifolds/support/joins.h"
#include "manifolds/support/orthonormal.h"
#include "manifolds/support/unit_vector.h"

static void origin(const tg_manifold *manifold, double *value) {
    *value++ = 1;
    for (size_t i = 0; i < manifold->given.dim_count; value += manifold->given.dims[i++])
        *value = 1;
}

static tg_status normalize(const tg_manifold *manifold, double *value, tg_repair *repair, tg_scratch scratch,
                           tg_error *error) {
    double scale = *value++;
    if (scale <= 0)
        return TG_FAIL(error, TG_OFF_MANIFOLD,
                       "the scale λ is %.6g, and must be positive; a sign belongs in one of the factors",
                       scale);
    for (size_t i = 0; i < manifold->given.dim_count; value += manifold->given.dims[i++])
        TG_TRY(tg_unit_repair(value, manifold->given.dims[i], repair, error));
    repair->distance *= scale;
    repair->resolution *= scale * sqrt(1 + (double)manifold->given.dim_count);
    return TG_OK;
}

/* Writes each sphere's logarithm after tangent[0], for the signs that make them shortest. `tied` says that
   other signs do as well. */
static tg_status pull_factors(const tg_manifold *manifold, const double *p, const double *q, double *tangent,
                              bool *tied, tg_error *error) {
    const size_t *dims = manifold->given.dims;
    size_t weakest = 0, weakest_size = 0;
    double least = INFINITY, second = INFINITY, parity = 1;
    for (size_t i = 0, at = 1; i < manifold->given.dim_count; at += dims[i++]) {
        double cosine = tg_dot(p + at, q + at, dims[i]), sign = cosine < 0 ? -1 : 1;
        tg_unit_log(p + at, q + at, sign, dims[i], tangent + at);
        parity *= sign;
        if (dims[i] == 1) /* No path changes its sign. */
            continue;
        second = fmin(second, fmax(least, fabs(cosine)));
        if (fabs(cosine) < least) {
            least = fabs(cosine);
            weakest = at;
            weakest_size = dims[i];
        }
    }
    *tied = second + parity * least < TG_CUT_MARGIN;
    if (parity > 0)
        return TG_OK;
    if (weakest_size == 0)
        return TG_FAIL(error, TG_OTHER_COMPONENT, "the tensors are single numbers of opposite signs");
    /* An odd number of flips negates the tensor, so the factor nearest a right angle goes the long way. */
    double sign = tg_dot(p + weakest, q + weakest, weakest_size) < 0 ? 1 : -1;
    tg_unit_log(p + weakest, q + weakest, sign, weakest_size, tangent + weakest);
    return TG_OK;
}

static tg_status measure(const tg_manifold *manifold, const double *a, const double *b, double *distance,
                         tg_scratch scratch, tg_error *error) {
    double *tangent = tg_take(&scratch, manifold->tangent_size);
    bool tied;
    TG_TRY(pull_factors(manifold, a, b, tangent, &tied, error));
    /* Past π, the shortest way is as near the apex as one likes. */
    double angle = fmin(tg_norm(tangent + 1, manifold->tangent_size - 1), M_PI);
    *distance = hypot(a[0] - b[0], 2 * sqrt(a[0]) * sqrt(b[0]) * sin(angle / 2));
    return TG_OK;
}

static tg_status logarithm(const tg_manifold *manifold, const double *frame, const double *value,
                           double *tangent, tg_scratch scratch, tg_error *error) {
    bool tied;
    TG_TRY(pull_factors(manifold, frame, value, tangent, &tied, error));
    double angle = tg_norm(tangent + 1, manifold->tangent_size - 1), half_sine = sin(angle / 2);
    if (angle > M_PI - TG_CUT_MARGIN)
        return TG_FAIL(error, TG_OUTSIDE_CHART,
                       "the factors turn by %.4g rad from the base point's, and no geodesic turns by π",
                       angle);
    tangent[0] = (value[0] - frame[0]) - 2 * value[0] * half_sine * half_sine;
    tg_scale(tangent + 1, value[0] * tg_sinc(angle), manifold->tangent_size - 1);
    return tied ? TG_FAIL(error, TG_CUT_LOCUS, "two choices of signs are equally near the base point")
                : TG_OK;
}

static void exponential(const tg_manifold *manifold, const double *frame, tg_matrix tangent, tg_matrix value,
                        tg_scratch scratch) {
    size_t size = manifold->tangent_size - 1;
    tg_matrix w = tg_slice(tangent, 1, 1, size);
    double x = frame[0] + tangent.x[0], y = tg_frobenius(w), scale = hypot(x, y), angle = atan2(y, x);
    double per_length = y > DBL_MIN ? angle / y : 1 / x;
    tg_matrix turns = tg_scaled(&scratch, per_length, w);
    value.x[0] = scale;
    if (tangent.dx) {
        double dx = tangent.dx[0], dy = y > DBL_MIN ? tg_dot(w.x, w.dx, size) / y : 0;
        double turning = (x / scale * dy - y / scale * dx) / scale;
        value.dx[0] = x / scale * dx + y / scale * dy;
        tg_combine(turns.dx, 1, turns.dx, y > DBL_MIN ? (turning - per_length * dy) / y : 0, w.x, size);
    }
    for (size_t i = 0, at = 0; i < manifold->given.dim_count; at += manifold->given.dims[i++]) {
        size_t dim = manifold->given.dims[i];
        tg_unit_exp(frame + 1 + at, tg_slice(turns, at, 1, dim), tg_slice(value, 1 + at, 1, dim));
    }
}

static tg_stretch stretch(const tg_manifold *manifold, const double *frame, const double *tangent,
                          double radius, tg_scratch scratch) {
    double base = frame[0], v = tangent[0], y = tg_norm(tangent + 1, manifold->tangent_size - 1);
    double scale = hypot(base + v, y), length = hypot(v, y);
    double angle = radius < scale ? atan2(y, base + v) + asin(radius / scale) : M_PI;
    if (!(angle < M_PI))
        return (tg_stretch){NAN, INFINITY};
    double lipschitz = 1 / tg_sinc(angle);
    /* The side from the base point dips toward the apex, and the other two stay within reach of it. */
    double nearest = length > 0 ? tg_clamp(-base * (v / length) / length, 0, 1) : 0;
    double least_scale = hypot(base + nearest * v, nearest * y) - lipschitz * radius;
    return (tg_stretch){least_scale > 0 ? -1 / (least_scale * least_scale) : NAN, lipschitz};
}

/* Only what the terms have across the ray from the apex turns the factors. And every side from the base point
   keeps beyond a plane that both its ends are beyond; the plane is the best one for the first row. */
static tg_stretch stretch_on_terms(const tg_manifold *manifold, const double *frame, tg_matrix terms,
                                   double radius, tg_scratch scratch) {
    size_t size = manifold->tangent_size;
    double base = frame[0], v = terms.x[0], y = tg_norm(terms.x + 1, size - 1);
    double scale = hypot(base + v, y), length = hypot(v, y);
    double nearest = length > 0 ? tg_clamp(-base * (v / length) / length, 0, 1) : 0;
    double dip = hypot(base + nearest * v, nearest * y);
    if (!(dip > DBL_MIN))
        return (tg_stretch){NAN, INFINITY};
    double *ray = tg_take(&scratch, size), *normal = tg_take(&scratch, size),
           *sideways = tg_take(&scratch, size);
    tg_combine(ray, 1 / scale, terms.x, 0, terms.x, size);
    tg_combine(normal, nearest / dip, terms.x, 0, terms.x, size);
    ray[0] += base / scale;
    normal[0] += base / dip;
    double along = scale, across = 0, beyond = base * normal[0] + tg_dot(normal, terms.x, size);
    for (size_t i = 1; i < terms.rows; i++) {
        const double *term = &TG_AT(terms, i, 0);
        double radial = tg_dot(ray, term, size);
        tg_combine(sideways, 1, term, -radial, ray, size);
        along -= fabs(radial);
        across += tg_norm(sideways, size);
        beyond -= fabs(tg_dot(normal, term, size));
    }
    double angle = radius < along ? atan2(y, base + v) + atan2(across, along) + asin(radius / along) : M_PI;
    if (!(angle < M_PI))
        return (tg_stretch){NAN, INFINITY};
    double lipschitz = 1 / tg_sinc(angle), least_scale = fmin(base * normal[0], beyond) - lipschitz * radius;
    return (tg_stretch){least_scale > 0 ? -1 / (least_scale * least_scale) : NAN, lipschitz};
}

/* Signs flip in pairs, so if an odd number would, the factor that cares least takes the worse sign. */
static void align(const tg_manifold *manifold, tg_matrix value, tg_matrix target, tg_scratch scratch) {
    const size_t *dims = manifold->given.dims;
    tg_matrix weakest = tg_slice(value, 1, 1, dims[0]);
    double least = INFINITY;
    bool is_odd = false;
    for (size_t i = 0, at = 1; i < manifold->given.dim_count; at += dims[i++]) {
        tg_matrix factor = tg_slice(value, at, 1, dims[i]);
        double overlap = tg_dot(factor.x, target.x + at, dims[i]);
        if (overlap < 0) {
            tg_set_sum(factor, -1, factor, 0, factor);
            is_odd = !is_odd;
        }
        if (fabs(overlap) < least) {
            least = fabs(overlap);
            weakest = factor;
        }
    }
    if (is_odd)
        tg_set_sum(weakest, -1, weakest, 0, weakest);
}

static void realign(const tg_manifold *manifold, double *base, const double *target, tg_matrix tangents,
                    tg_scratch scratch) {
    size_t size = manifold->shape.size;
    const size_t *dims = manifold->given.dims;
    tg_matrix before = tg_scaled(&scratch, 1, tg_view(base, 1, size));
    align(manifold, tg_view(base, 1, size), tg_view(target, 1, size), scratch);
    for (size_t i = 0, at = 1; i < manifold->given.dim_count; at += dims[i++])
        for (size_t row = 0; row < tangents.rows && tg_dot(base + at, before.x + at, dims[i]) < 0; row++)
            tg_scale(&TG_AT(tangents, row, at), -1, dims[i]);
}

/* The straight line in the unrolled cone. */
static bool mix(const tg_manifold *manifold, tg_matrix a, tg_matrix b, tg_dual weight, tg_matrix value,
                tg_scratch scratch) {
    const size_t *dims = manifold->given.dims;
    tg_dual angle = {0, 0};
    for (size_t i = 0, at = 1; i < manifold->given.dim_count; at += dims[i++])
        angle = tg_dual_hypot(angle, tg_arc_angle(tg_slice(a, at, 1, dims[i]), tg_slice(b, at, 1, dims[i]),
                                                  tg_slice(value, at, 1, dims[i])));
    if (!(angle.x <= TG_WIDEST_ARC))
        return false;
    tg_dual from = tg_dual_mul(tg_dual_shifted(1, -1, weight), tg_dual_at(a, 0)),
            to = tg_dual_mul(weight, tg_dual_at(b, 0));
    tg_dual x = tg_dual_sum(1, from, 1, tg_dual_mul(to, (tg_dual){cos(angle.x), -sin(angle.x) * angle.dx}));
    tg_dual y_per_angle = tg_dual_mul(to, tg_dual_sinc(angle)), y = tg_dual_mul(y_per_angle, angle);
    tg_dual scale = tg_dual_hypot(x, y);
    tg_dual share = tg_dual_div(y_per_angle, tg_dual_mul(scale, tg_dual_sinc(tg_dual_atan2(y, x))));
    tg_dual_put(value, 0, scale);
    for (size_t i = 0, at = 1; i < manifold->given.dim_count; at += dims[i++])
        if (!tg_mix_on_arc(manifold, tg_slice(a, at, 1, dims[i]), tg_slice(b, at, 1, dims[i]), share,
                           tg_slice(value, at, 1, dims[i]), scratch))
            return false;
    return true;
}

static void to_tangent(const tg_manifold *manifold, const double *frame, const double *slope, double *tangent,
                       tg_scratch scratch) {
    tg_combine(tangent, frame[0], slope, 0, slope, manifold->tangent_size);
    tangent[0] = slope[0];
}

/* The line in the unrolled cone must miss the apex. */
static tg_status check_path(const tg_manifold *manifold, const double *frame, const double *tangent,
                            tg_scratch scratch, tg_error *error) {
    double base[] = {frame[0], 0}, change[] = {tangent[0], tg_norm(tangent + 1, manifold->tangent_size - 1)};
    return tg_check_rank_on_line(tg_view(base, 2, 1), tg_view(change, 2, 1), scratch, error);
}

static const tg_geometry geometry = {
    .origin = origin,
    .repair = normalize,
    .distance = measure,
    .align = align,
    .realign = realign,
    .mix = mix,
    .to_tangent = to_tangent,
    .check_path = check_path,
    .charts = {{"exp", logarithm, exponential, .stretch = stretch, .stretch_on_terms = stretch_on_terms}},
};

static tg_status init(tg_manifold *manifold, tg_arena *arena, tg_error *error) {
    size_t count = manifold->given.dim_count;
    tg_shape *parts = tg_arena_take(arena, count + 1, sizeof *parts);
    if (!parts)
        return TG_OUT_OF_MEMORY(error);
    for (size_t i = 0; i <= count; i++)
        parts[i] = tg_array_shape(i ? manifold->given.dims[i - 1] : 0, 0, 0);
    manifold->geometry = &geometry;
    manifold->shape = tg_list_shape(parts, count + 1);
    manifold->tangent_size = manifold->shape.size;
    manifold->scratch_size = tg_max(tg_room(3, manifold->shape.size), tg_tall_room(2, 1));
    manifold->curvature = NAN;
    return TG_OK;
}

const tg_manifold_type tg_segre = {
    .name = "segre",
    .value_text = "[λ, [x1], [x2], ...], with λ > 0 and unit factors",
    .metric_text = "induced by λ x1⊗x2⊗...; curvature is at least -1/λ² at scale λ",
    .parameters = {TG_DIMS},
    .examples = {"segre(4,3)", "segre(3,2,4,2)", "segre(3)", "segre(1,3)"},
    .init = init,
};
