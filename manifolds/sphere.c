/* The unit sphere in Rⁿ⁺¹; distances are angles. A tangent is the ambient vector, normal to the base point.

   The projection chart is (p + v) / ‖p + v‖. As p + v lies outside the ball, projecting shortens every curve,
   so its constant is 1. It reaches the open hemisphere. */
#include "manifolds/registry.h"
#include "manifolds/support/joins.h"
#include "manifolds/support/unit_vector.h"

static void origin(const tg_manifold *manifold, double *value) {
    value[0] = 1;
}

static tg_status normalize(const tg_manifold *manifold, double *value, tg_repair *repair, tg_scratch scratch,
                           tg_error *error) {
    return tg_unit_repair(value, manifold->shape.size, repair, error);
}

static tg_status logarithm(const tg_manifold *manifold, const double *frame, const double *value,
                           double *tangent, tg_scratch scratch, tg_error *error) {
    if (tg_unit_log(frame, value, 1, manifold->shape.size, tangent) > M_PI - TG_CUT_MARGIN)
        return TG_FAIL(error, TG_CUT_LOCUS, "the value is opposite the base point");
    return TG_OK;
}

static void exponential(const tg_manifold *manifold, const double *frame, tg_matrix tangent, tg_matrix value,
                        tg_scratch scratch) {
    tg_unit_exp(frame, tangent, value);
}

static tg_status unproject(const tg_manifold *manifold, const double *frame, const double *value,
                           double *tangent, tg_scratch scratch, tg_error *error) {
    double angle = tg_unit_log(frame, value, 1, manifold->shape.size, tangent);
    if (angle > M_PI / 2 - TG_CUT_MARGIN)
        return TG_FAIL(error, TG_OUTSIDE_CHART,
                       "the value is %.4g rad from the base point; the projection chart reaches π/2", angle);
    tg_scale(tangent, tg_sinc(angle) / cos(angle), manifold->shape.size);
    return TG_OK;
}

static void project(const tg_manifold *manifold, const double *frame, tg_matrix tangent, tg_matrix value,
                    tg_scratch scratch) {
    size_t size = manifold->shape.size;
    double shrink = 1 / hypot(1, tg_norm(tangent.x, size));
    tg_set_sum(value, shrink, tg_view(frame, 1, size), shrink, tangent);
    if (value.dx)
        tg_combine(value.dx, 1, value.dx, -tg_dot(value.x, value.dx, size), value.x, size);
}

static void block_exp(const tg_manifold *manifold, const double *frame, const tg_pushing *job,
                      tg_lanes *beyond, tg_scratch scratch) {
    tg_unit_exp_block(frame, manifold->shape.size, job, beyond);
}

static const tg_geometry geometry = {
    .origin = origin,
    .repair = normalize,
    .mix = tg_mix_on_arc,
    .charts = {{"exp", logarithm, exponential},
               {"projection", unproject, project, .lipschitz = 1, .tangent_rate = 1}},
};

static tg_status init(tg_manifold *manifold, tg_arena *arena, tg_error *error) {
    manifold->geometry = &geometry;
    manifold->block_exp = block_exp;
    manifold->shape = tg_array_shape(manifold->given.n + 1, 0, 0);
    manifold->tangent_size = manifold->given.n + 1;
    manifold->curvature = manifold->top_curvature = manifold->given.n > 1;
    manifold->diameter = M_PI;
    return TG_OK;
}

const tg_manifold_type tg_sphere = {
    .name = "sphere",
    .arbitrary =
        "If the vectors have arbitrary signs, fit on `grassmann(n,1)`, or for rotations on `quaternion`.",
    .value_text = "[n+1], of norm 1",
    .metric_text = "angle",
    .parameters = {TG_N},
    .examples = {"sphere(2)", "sphere(1)", "sphere(11)"},
    .is_tall = true,
    .init = init,
};
