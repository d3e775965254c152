/* Rotations as the axis times the angle. Tangents and distances are those of `quaternion`.

   A quaternion that moves on from the base point's keeps its sign, which tells the angle up to two turns. So
   the vector grows through π without a flip. At a length of 2π every axis gives the same rotation. */
#include "manifolds/registry.h"
#include "manifolds/support/angles.h"
#include "manifolds/support/unit_vector.h"

static void to_quaternion(const tg_manifold *manifold, tg_matrix value, tg_matrix q) {
    double x[4] = {0}, dx[4] = {0};
    tg_matrix half = {x, q.dx ? dx : NULL, 1, 4};
    tg_set_sum(tg_slice(half, 1, 1, 3), M_PI_2 / tg_half_turn(manifold), value, 0, value);
    tg_unit_exp((const double[]){1, 0, 0, 0}, half, q);
}

static double dot(const double *a, const double *b) {
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

static void from_quaternion(const tg_manifold *manifold, tg_matrix q, const double *near, tg_matrix value) {
    const double w = q.x[0], *v = q.x + 1, unit = tg_half_turn(manifold) / M_PI;
    double sine = sqrt(dot(v, v)), axis[3] = {1, 0, 0};
    bool has_axis = sine > TG_NO_DIRECTION;
    double length = has_axis ? sine : tg_norm(near, 3);
    for (size_t i = 0; i < 3 && length > 0; i++)
        axis[i] = (has_axis ? v : near)[i] / length;
    sine = has_axis ? sine : dot(v, axis);
    double angle = 2 * atan2(sine, w);
    angle += 4 * M_PI * rint((dot(axis, near) / unit - angle) / (4 * M_PI));
    if (!has_axis && fabs(angle) < M_PI) {
        tg_set_sum(value, 2 * unit, tg_slice(q, 1, 1, 3), 0, tg_slice(q, 1, 1, 3));
        return;
    }
    for (size_t i = 0; i < 3; i++)
        value.x[i] = unit * angle * axis[i];
    if (value.dx) { /* At whole turns the vector cannot follow a turn across its axis at a finite rate. */
        double along = dot(axis, q.dx + 1), growth = 2 * (w * along - sine * q.dx[0]);
        double swing = has_axis ? angle / sine : 0;
        for (size_t i = 0; i < 3; i++)
            value.dx[i] = unit * (growth * axis[i] + swing * (q.dx[i + 1] - along * axis[i]));
    }
}

static const tg_notation notation = {.read = to_quaternion,
                                     .write = from_quaternion,
                                     .repair = tg_admit_angles,
                                     .align = tg_align_angles,
                                     .ratio = 1};

static tg_status init(tg_manifold *manifold, tg_arena *arena, tg_error *error) {
    return tg_init_angles(manifold, &notation, arena, error);
}

const tg_manifold_type tg_rotation_vector = {
    .name = "rotation_vector",
    .arbitrary = "If the lengths are degrees, say so: `rotation_vector(degrees)`.",
    .value_text = "[3], the axis times the angle",
    .metric_text = "rotation angle, in radians whatever the unit",
    .parameters = {TG_UNIT},
    .forms = TG_ANGLE_UNITS,
    .examples = {"rotation_vector", "rotation_vector(degrees)"},
    .init = init,
};
