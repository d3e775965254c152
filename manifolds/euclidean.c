/* Rⁿ with the 2-norm: exp adds and log subtracts. With weights, a tangent is the weighted difference. */
#include "core/linalg/block.h"
#include "manifolds/registry.h"
#include "manifolds/support/weights.h"

static tg_status admit(const tg_manifold *manifold, double *value, tg_repair *repair, tg_scratch scratch,
                       tg_error *error) {
    repair->resolution = DBL_EPSILON * tg_norm(value, manifold->given.n);
    return TG_OK;
}

static tg_status subtract(const tg_manifold *manifold, const double *frame, const double *value,
                          double *tangent, tg_scratch scratch, tg_error *error) {
    tg_combine(tangent, 1, value, -1, frame, manifold->given.n);
    return TG_OK;
}

static void add(const tg_manifold *manifold, const double *frame, tg_matrix tangent, tg_matrix value,
                tg_scratch scratch) {
    tg_set_sum(value, 1, tg_view(frame, 1, manifold->given.n), 1, tangent);
}

static void add_block(const tg_manifold *manifold, const double *frame, const double *tangents,
                      double *values) {
    for (size_t i = 0; i < manifold->given.n; i++)
        TG_EACH_LANE (lane)
            values[i * TG_BLOCK + lane] = frame[i] + tangents[i * TG_BLOCK + lane];
}

static const tg_geometry geometry = {.repair = admit, .charts = {{"exp", subtract, add}}};

static tg_status admit_weighted(const tg_manifold *manifold, double *value, tg_repair *repair,
                                tg_scratch scratch, tg_error *error) {
    double *blur = tg_take(&scratch, manifold->given.n);
    for (size_t i = 0; i < manifold->given.n; i++)
        blur[i] = DBL_EPSILON * manifold->given.weights[i] * value[i];
    repair->resolution = tg_norm(blur, manifold->given.n);
    return TG_OK;
}

static tg_status subtract_weighted(const tg_manifold *manifold, const double *frame, const double *value,
                                   double *tangent, tg_scratch scratch, tg_error *error) {
    for (size_t i = 0; i < manifold->given.n; i++)
        tangent[i] = manifold->given.weights[i] * (value[i] - frame[i]);
    return TG_OK;
}

static void add_weighted(const tg_manifold *manifold, const double *frame, tg_matrix tangent, tg_matrix value,
                         tg_scratch scratch) {
    const double *inverses = manifold->data;
    for (size_t i = 0; i < manifold->given.n; i++)
        value.x[i] = frame[i] + inverses[i] * tangent.x[i];
    for (size_t i = 0; tangent.dx && i < manifold->given.n; i++)
        value.dx[i] = inverses[i] * tangent.dx[i];
}

static void add_weighted_block(const tg_manifold *manifold, const double *frame, const double *tangents,
                               double *values) {
    const double *inverses = manifold->data;
    for (size_t i = 0; i < manifold->given.n; i++)
        TG_EACH_LANE (lane)
            values[i * TG_BLOCK + lane] = frame[i] + inverses[i] * tangents[i * TG_BLOCK + lane];
}

static void weigh_slope(const tg_manifold *manifold, const double *frame, const double *slope,
                        double *tangent, tg_scratch scratch) {
    for (size_t i = 0; i < manifold->given.n; i++)
        tangent[i] = manifold->given.weights[i] * slope[i];
}

static const tg_geometry weighted_geometry = {.repair = admit_weighted,
                                              .to_tangent = weigh_slope,
                                              .charts = {{"exp", subtract_weighted, add_weighted}}};

static tg_status init_weighted(tg_manifold *manifold, tg_arena *arena, tg_error *error) {
    double *inverses = tg_doubles(arena, manifold->given.n);
    if (!inverses)
        return TG_OUT_OF_MEMORY(error);
    for (size_t i = 0; i < manifold->given.n; i++)
        inverses[i] = 1 / manifold->given.weights[i];
    manifold->data = inverses;
    manifold->geometry = &weighted_geometry;
    manifold->scratch_size = tg_padded(manifold->given.n);
    manifold->block_exp = add_weighted_block;
    return TG_OK;
}

static tg_status init(tg_manifold *manifold, tg_arena *arena, tg_error *error) {
    TG_TRY(tg_settle_weights(manifold, manifold->given.n, "one for each component", error));
    manifold->geometry = &geometry;
    manifold->shape = tg_array_shape(manifold->given.n, 0, 0);
    manifold->tangent_size = manifold->given.n;
    manifold->block_exp = add_block;
    manifold->block_reach = INFINITY;
    return manifold->given.weights ? init_weighted(manifold, arena, error) : TG_OK;
}

const tg_manifold_type tg_euclidean = {
    .name = "euclidean",
    .is_vector_space = true,
    .arbitrary = "If the values are angles, fit on `torus`; if they are modes with arbitrary signs, on "
                 "`flag` or `grassmann`.",
    .value_text = "[n]",
    .metric_text = "2-norm",
    .parameters = {TG_N, TG_WEIGHTS},
    .examples = {"euclidean(3)", "euclidean(1)", "euclidean(3,weights=[4,1,0.3])"},
    .is_tall = true,
    .init = init,
};
