/* n angles, each modulo the period, with the flat metric. log takes each difference the short way round; exp
   does not wrap, so that outputs stay continuous. */
#include "manifolds/registry.h"

static tg_status admit(const tg_manifold *manifold, double *value, tg_repair *repair, tg_scratch scratch,
                       tg_error *error) {
    repair->resolution = DBL_EPSILON * tg_norm(value, manifold->given.n);
    return TG_OK;
}

static tg_status logarithm(const tg_manifold *manifold, const double *frame, const double *value,
                           double *tangent, tg_scratch scratch, tg_error *error) {
    double period = manifold->given.period;
    tg_status status = TG_OK;
    for (size_t i = 0; i < manifold->given.n; i++) {
        tangent[i] = remainder(value[i] - frame[i], period);
        if (fabs(tangent[i]) > period / 2 * (1 - TG_CUT_MARGIN))
            status = TG_FAIL(error, TG_CUT_LOCUS, "angle %zu is half a period from the base point's", i);
    }
    return status;
}

static void exponential(const tg_manifold *manifold, const double *frame, tg_matrix tangent, tg_matrix value,
                        tg_scratch scratch) {
    tg_set_sum(value, 1, tg_view(frame, 1, manifold->given.n), 1, tangent);
}

static void align(const tg_manifold *manifold, tg_matrix value, tg_matrix target, tg_scratch scratch) {
    double period = manifold->given.period;
    for (size_t i = 0; i < manifold->given.n; i++) {
        double turns = round((target.x[i] - value.x[i]) / period);
        if (isfinite(turns))
            value.x[i] += turns * period;
    }
}

/* A lone angle is a heading in the plane. */
static void to_rotation(const tg_manifold *manifold, tg_matrix value, tg_matrix rotation) {
    tg_dual angle = tg_dual_shifted(0, 2 * M_PI / manifold->given.period, tg_dual_at(value, 0));
    tg_dual cosine = {cos(angle.x), -sin(angle.x) * angle.dx}, sine = {sin(angle.x), cos(angle.x) * angle.dx};
    const tg_dual entries[] = {cosine, tg_dual_shifted(0, -1, sine), sine, cosine};
    for (size_t i = 0; i < 4; i++)
        tg_dual_put(rotation, i, entries[i]);
}

static const tg_geometry geometry = {
    .repair = admit, .align = align, .to_rotation = to_rotation, .charts = {{"exp", logarithm, exponential}}};

static tg_status init(tg_manifold *manifold, tg_arena *arena, tg_error *error) {
    manifold->geometry = &geometry;
    manifold->shape = tg_array_shape(manifold->given.n, 0, 0);
    manifold->tangent_size = manifold->given.n;
    manifold->turned = manifold->given.n == 1 ? 2 : 0;
    manifold->diameter = manifold->given.period / 2 * sqrt((double)manifold->given.n);
    return TG_OK;
}

const tg_manifold_type tg_torus = {
    .name = "torus",
    .value_text = "[n] angles, returned unwrapped",
    .metric_text = "flat",
    .parameters = {TG_N, TG_PERIOD},
    .examples = {"torus(2)", "torus(1,360)"},
    .init = init,
};
