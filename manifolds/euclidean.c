/* Rⁿ with the 2-norm: exp adds and log subtracts. With weights, a tangent is the weighted difference. */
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

/* For entries that are `lanes` wide. The manifold's data are the inverses of its weights, if it has any. */
TG_INLINE void add_along(const tg_manifold *manifold, const double *frame, const tg_pushing *job,
                         size_t lanes) {
    const double *inverses = manifold->data;
    for (size_t i = 0; i < manifold->given.n; i++) {
        double base = frame[i], inverse = inverses ? inverses[i] : 1, *out = job->value + i * lanes;
        const double *in = job->tangent + i * lanes;
        TG_EACH_OF (lane, lanes)
            out[lane] = base + inverse * in[lane];
        for (size_t direction = 0; direction < job->directions; direction++) {
            in = job->slopes + direction * job->slope_step + i * lanes;
            out = job->jacobian + direction * job->jacobian_step + i * lanes;
            TG_EACH_OF (lane, lanes)
                out[lane] = inverse * in[lane];
        }
    }
}

static bool add_short(const tg_manifold *manifold, const double *frame, const tg_pushing *job,
                      tg_scratch scratch) {
    if (manifold->given.n <= TG_SHORT_VECTOR)
        add_along(manifold, frame, job, 1);
    return manifold->given.n <= TG_SHORT_VECTOR;
}

TG_INLINE void add_block_lanes(const tg_manifold *manifold, const double *frame, const tg_pushing *job,
                               tg_lanes *beyond, tg_scratch scratch) {
    add_along(manifold, frame, job, TG_BLOCK);
}
TG_VECTORIZED_STATIC(add_block,
                     (const tg_manifold *manifold, const double *frame, const tg_pushing *job,
                      tg_lanes *beyond, tg_scratch scratch),
                     (manifold, frame, job, beyond, scratch))

static const tg_geometry geometry = {.repair = admit,
                                     .charts = {{"exp", subtract, add, .push_along = add_short}}};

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
    return TG_OK;
}

static tg_status init(tg_manifold *manifold, tg_arena *arena, tg_error *error) {
    TG_TRY(tg_settle_weights(manifold, manifold->given.n, "one for each component", error));
    manifold->geometry = &geometry;
    manifold->shape = tg_array_shape(manifold->given.n, 0, 0);
    manifold->tangent_size = manifold->given.n;
    manifold->block_exp = add_block;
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
