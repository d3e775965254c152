/* Rⁿ with the 2-norm: exp adds and log subtracts. */
#include "core/linalg/block.h"
#include "manifolds/registry.h"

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

static tg_status init(tg_manifold *manifold, tg_arena *arena, tg_error *error) {
    manifold->geometry = &geometry;
    manifold->shape = tg_array_shape(manifold->given.n, 0, 0);
    manifold->tangent_size = manifold->given.n;
    manifold->block_exp = add_block;
    manifold->block_reach = INFINITY;
    return TG_OK;
}

const tg_manifold_type tg_euclidean = {
    .name = "euclidean",
    .value_text = "[n]",
    .metric_text = "2-norm",
    .parameters = {TG_N},
    .examples = {"euclidean(3)", "euclidean(1)"},
    .is_tall = true,
    .init = init,
};
