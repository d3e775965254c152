/* Unit quaternions with q and -q alike; distances are rotation angles, so this is a sphere of radius 2. A
   tangent is the rotation vector in the base point's own axes. */
#include "manifolds/registry.h"
#include "manifolds/support/joins.h"
#include "manifolds/support/space.h"
#include "manifolds/support/unit_vector.h"

enum { WXYZ, XYZW };

/* The frame holds, after p, the rows p·i, p·j and p·k: an orthonormal basis of its tangent space. */
static tg_matrix axes(const double *frame) {
    return tg_view(frame + 4, 3, 4);
}

/* Where component i of (w, x, y, z) is stored. */
static size_t place(const tg_manifold *manifold, size_t i) {
    return manifold->given.choice == XYZW ? (i + 3) % 4 : i;
}

static void origin(const tg_manifold *manifold, double *value) {
    value[place(manifold, 0)] = 1;
}

static tg_status normalize(const tg_manifold *manifold, double *value, tg_repair *repair, tg_scratch scratch,
                           tg_error *error) {
    TG_TRY(tg_unit_repair(value, 4, repair, error));
    repair->distance *= 2;
    repair->resolution *= 2;
    return TG_OK;
}

static tg_status prepare(const tg_manifold *manifold, double *frame, tg_scratch scratch, tg_error *error) {
    double w = frame[place(manifold, 0)], x = frame[place(manifold, 1)];
    double y = frame[place(manifold, 2)], z = frame[place(manifold, 3)];
    const double rows[3][4] = {{-x, w, z, -y}, {-y, -z, w, x}, {-z, y, -x, w}};
    for (size_t i = 0; i < 3; i++)
        for (size_t j = 0; j < 4; j++)
            TG_AT(axes(frame), i, place(manifold, j)) = rows[i][j];
    return TG_OK;
}

static tg_status logarithm(const tg_manifold *manifold, const double *frame, const double *value,
                           double *tangent, tg_scratch scratch, tg_error *error) {
    double ambient[4], half = tg_unit_log(frame, value, tg_dot(frame, value, 4) < 0 ? -1 : 1, 4, ambient);
    for (size_t i = 0; i < 3; i++)
        tangent[i] = 2 * tg_dot(&TG_AT(axes(frame), i, 0), ambient, 4);
    if (2 * half > M_PI - TG_CUT_MARGIN)
        return TG_FAIL(error, TG_CUT_LOCUS, "the value is half a turn from the base point");
    return TG_OK;
}

static bool exp_along(const tg_manifold *manifold, const double *frame, const tg_pushing *job,
                      tg_scratch scratch) {
    return tg_push_in_space(TG_SPIN, frame, job);
}

static void exponential(const tg_manifold *manifold, const double *frame, tg_matrix tangent, tg_matrix value,
                        tg_scratch scratch) {
    tg_pushing job = tg_pushing_of(tangent, value);
    if (!tg_push_in_space(TG_SPIN, frame, &job))
        tg_unit_exp(frame, tg_mul(&scratch, tg_scaled(&scratch, 0.5, tangent), axes(frame)), value);
}

static void block_exp(const tg_manifold *manifold, const double *frame, const tg_pushing *job,
                      tg_lanes *beyond, tg_scratch scratch) {
    tg_push_block_in_space(TG_SPIN, frame, job, beyond);
}

static void align(const tg_manifold *manifold, tg_matrix value, tg_matrix target, tg_scratch scratch) {
    if (tg_dot(value.x, target.x, 4) < 0)
        tg_set_sum(value, -1, value, 0, value);
}

static void to_tangent(const tg_manifold *manifold, const double *frame, const double *slope, double *tangent,
                       tg_scratch scratch) {
    for (size_t i = 0; i < 3; i++)
        tangent[i] = 2 * tg_dot(&TG_AT(axes(frame), i, 0), slope, 4);
}

/* R = (2w² - 1) I + 2 v vᵀ + 2w [v]× */
static void to_rotation(const tg_manifold *manifold, tg_matrix value, tg_matrix rotation) {
    tg_dual w = tg_dual_at(value, place(manifold, 0)), v[3];
    for (size_t i = 0; i < 3; i++)
        v[i] = tg_dual_at(value, place(manifold, i + 1));
    for (size_t i = 0; i < 3; i++) {
        size_t j = (i + 1) % 3, k = (i + 2) % 3;
        tg_dual outer = tg_dual_mul(v[i], v[j]), cross = tg_dual_mul(w, v[k]);
        tg_dual_put(rotation, 4 * i,
                    tg_dual_shifted(-1, 1, tg_dual_sum(2, tg_dual_mul(w, w), 2, tg_dual_mul(v[i], v[i]))));
        tg_dual_put(rotation, 3 * i + j, tg_dual_sum(2, outer, -2, cross));
        tg_dual_put(rotation, 3 * j + i, tg_dual_sum(2, outer, 2, cross));
    }
}

static const tg_geometry geometry = {
    .origin = origin,
    .repair = normalize,
    .prepare = prepare,
    .align = align,
    .mix = tg_mix_on_arc,
    .to_tangent = to_tangent,
    .to_rotation = to_rotation,
    .charts = {{"exp", logarithm, exponential, .push_along = exp_along}},
};

static tg_status init(tg_manifold *manifold, tg_arena *arena, tg_error *error) {
    manifold->geometry = &geometry;
    manifold->shape = tg_array_shape(4, 0, 0);
    manifold->tangent_size = 3;
    manifold->prepared_size = 12;
    manifold->scratch_size = tg_room(4, 4);
    manifold->curvature = manifold->top_curvature = 0.25;
    manifold->turned = 3;
    manifold->diameter = M_PI;
    manifold->block_exp = block_exp;
    return TG_OK;
}

const tg_manifold_type tg_quaternion = {
    .name = "quaternion",
    .value_text = "[4], of norm 1; q and -q are alike",
    .metric_text = "rotation angle",
    .parameters = {TG_ORDER},
    .choices = {[WXYZ] = "wxyz", [XYZW] = "xyzw"},
    .examples = {"quaternion", "quaternion(xyzw)"},
    .init = init,
};
