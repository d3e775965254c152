/* Rigid motions [R t], as the product of rotation(n) and euclidean(n): a tangent is the rotation's, then the
   translation. This file only moves entries between the two layouts. */
#include "core/blend.h"
#include "manifolds/registry.h"
#include "manifolds/support/orthonormal.h"
#include "manifolds/support/screw.h"
#include "manifolds/support/weights.h"

static const tg_manifold *pair_of(const tg_manifold *manifold) {
    return manifold->plain;
}

/* The frame holds the pair's after the base point. */
static tg_chart_at chart_of(const tg_manifold *manifold, const double *frame) {
    return (tg_chart_at){pair_of(manifold), pair_of(manifold)->geometry->charts,
                         frame + manifold->shape.size};
}

static tg_matrix to_pair(tg_scratch *scratch, size_t n, const double *value) {
    tg_matrix pair = tg_blank(scratch, n + 1, n, false);
    for (size_t i = 0; i < n; i++) {
        tg_copy(&TG_AT(pair, i, 0), value + i * (n + 1), n);
        TG_AT(pair, n, i) = value[i * (n + 1) + n];
    }
    return pair;
}

/* For entries that are `lanes` wide. */
TG_INLINE void from_pair(const double *pair, size_t n, size_t lanes, double *value) {
    for (size_t i = 0; i < n; i++)
        for (size_t j = 0; j <= n; j++, value += lanes)
            memcpy(value, pair + (j < n ? i * n + j : n * n + i) * lanes, lanes * sizeof *value);
}

TG_INLINE void from_pushed_pair(const tg_pushing *pair, size_t n, size_t lanes, const tg_pushing *job) {
    from_pair(pair->value, n, lanes, job->value);
    for (size_t i = 0; i < job->directions; i++)
        from_pair(pair->jacobian + i * pair->jacobian_step, n, lanes, job->jacobian + i * job->jacobian_step);
}

static tg_status repair_pair(const tg_manifold *manifold, double *value, tg_repair *repair,
                             tg_scratch scratch, tg_error *error) {
    tg_matrix pair = to_pair(&scratch, manifold->given.n, value);
    TG_TRY(tg_admit(pair_of(manifold), pair.x, INFINITY, repair, scratch, error));
    from_pair(pair.x, manifold->given.n, 1, value);
    return TG_OK;
}

static tg_status prepare(const tg_manifold *manifold, double *frame, tg_scratch scratch, tg_error *error) {
    tg_matrix pair = to_pair(&scratch, manifold->given.n, frame);
    return tg_prepare(pair_of(manifold), pair.x, frame + manifold->shape.size, scratch, error);
}

static tg_status measure(const tg_manifold *manifold, const double *a, const double *b, double *distance,
                         tg_scratch scratch, tg_error *error) {
    tg_matrix from = to_pair(&scratch, manifold->given.n, a), to = to_pair(&scratch, manifold->given.n, b);
    return tg_distance(pair_of(manifold), from.x, to.x, distance, scratch, error);
}

static tg_status logarithm(const tg_manifold *manifold, const double *frame, const double *value,
                           double *tangent, tg_scratch scratch, tg_error *error) {
    tg_chart_at at = chart_of(manifold, frame);
    tg_matrix pair = to_pair(&scratch, manifold->given.n, value);
    return tg_pull(&at, pair.x, tangent, scratch, error);
}

static bool exp_along(const tg_manifold *manifold, const double *frame, const tg_pushing *job,
                      tg_scratch scratch) {
    tg_chart_at at = chart_of(manifold, frame);
    tg_pushing pair = tg_push_elsewhere(&scratch, job, manifold->shape.size);
    tg_push_along(&at, &pair, scratch);
    from_pushed_pair(&pair, manifold->given.n, 1, job);
    return true;
}

static void exponential(const tg_manifold *manifold, const double *frame, tg_matrix tangent, tg_matrix value,
                        tg_scratch scratch) {
    tg_pushing job = tg_pushing_of(tangent, value);
    exp_along(manifold, frame, &job, scratch);
}

static void block_exp(const tg_manifold *manifold, const double *frame, const tg_pushing *job,
                      tg_lanes *beyond, tg_scratch scratch) {
    tg_chart_at at = chart_of(manifold, frame);
    tg_pushing pair = tg_push_elsewhere(&scratch, job, manifold->shape.size * TG_BLOCK);
    at.manifold->block_exp(at.manifold, at.frame, &pair, beyond, scratch);
    from_pushed_pair(&pair, manifold->given.n, TG_BLOCK, job);
}

static bool mix(const tg_manifold *manifold, tg_matrix a, tg_matrix b, tg_dual weight, tg_matrix value,
                tg_scratch scratch) {
    size_t n = manifold->given.n;
    tg_matrix from = tg_slice(a, 0, n, n + 1), to = tg_slice(b, 0, n, n + 1);
    tg_matrix turn = tg_blank(&scratch, n, n, value.dx);
    tg_matrix first = tg_block(&scratch, from, 0, 0, n, n), second = tg_block(&scratch, to, 0, 0, n, n);
    tg_mix_aligned(pair_of(manifold)->given.factors[0], tg_slice(first, 0, 1, n * n),
                   tg_slice(second, 0, 1, n * n), weight, tg_slice(turn, 0, 1, n * n), scratch);
    tg_set_between(value, a, b, weight);
    tg_set_block(tg_slice(value, 0, n, n + 1), 0, 0, turn);
    return true;
}

static void to_tangent(const tg_manifold *manifold, const double *frame, const double *slope, double *tangent,
                       tg_scratch scratch) {
    tg_matrix pair = to_pair(&scratch, manifold->given.n, slope);
    tg_tangent_of(pair_of(manifold), chart_of(manifold, frame).frame, pair.x, tangent, scratch);
}

static const tg_geometry geometry = {
    .origin = tg_identity_origin,
    .repair = repair_pair,
    .prepare = prepare,
    .distance = measure,
    .mix = mix,
    .to_tangent = to_tangent,
    .charts = {{"exp", logarithm, exponential, .push_along = exp_along}, TG_SCREW_CHART},
};

static tg_status init(tg_manifold *manifold, tg_arena *arena, tg_error *error) {
    size_t n = manifold->given.n;
    TG_TRY(tg_settle_weights(manifold, 2, "for the rotation and then the translation", error));
    const tg_manifold *pair, **factors = tg_arena_take(arena, 2, sizeof(tg_manifold *));
    if (!factors)
        return TG_OUT_OF_MEMORY(error);
    TG_TRY(tg_manifold_new(arena, &tg_rotation, &(tg_parameters){.n = n}, &factors[0], error));
    TG_TRY(tg_manifold_new(arena, &tg_euclidean, &(tg_parameters){.n = n}, &factors[1], error));
    tg_parameters both = {.factors = factors,
                          .factor_count = 2,
                          .weights = manifold->given.weights,
                          .weight_count = manifold->given.weight_count};
    TG_TRY(tg_manifold_new(arena, &tg_product_manifold, &both, &pair, error));
    manifold->plain = pair;
    manifold->weight = 1;
    manifold->turned = n;
    manifold->plain_frame = n * (n + 1);
    manifold->geometry = &geometry;
    manifold->shape = tg_array_shape(n, n + 1, 0);
    manifold->shape.variant = TG_HOMOGENEOUS;
    manifold->tangent_size = pair->tangent_size;
    manifold->prepared_size = tg_frame_size(pair);
    manifold->scratch_size =
        tg_max(tg_manifold_scratch(pair) + tg_room(6, manifold->shape.size), tg_screw_room(n));
    manifold->direction_scratch = tg_plus(pair->direction_scratch, tg_padded(manifold->shape.size));
    manifold->block_exp = pair->block_exp ? block_exp : NULL;
    manifold->block_rows = tg_plus(pair->block_rows, manifold->shape.size);
    return TG_OK;
}

const tg_manifold_type tg_rigid = {
    .name = "rigid",
    .value_text = "[n][n+1], the rows of [R t]; homogeneous matrices are accepted",
    .metric_text = "rotation × euclidean",
    .parameters = {TG_N, TG_WEIGHTS},
    .weight_names = {"rotation", "translation"},
    .examples = {"rigid(3)", "rigid(2)", "rigid(1)", "rigid(4)", "rigid(3,weights=[2,0.25])"},
    .init = init,
};
