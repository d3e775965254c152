/* Nested subspaces of the given dimensions, each spanned by the leading columns of one frame. This is the
   Stiefel manifold with the columns free to turn within each block; support/frames.h has the geodesics. */
#include "manifolds/registry.h"
#include "manifolds/support/frames.h"
#include "manifolds/support/joins.h"
#include "manifolds/support/orthonormal.h"

static tg_matrix tall(const tg_manifold *manifold, const double *x) {
    return tg_view(x, manifold->shape.dims[0], manifold->shape.dims[1]);
}

static tg_status orthonormalize(const tg_manifold *manifold, double *value, tg_repair *repair,
                                tg_scratch scratch, tg_error *error) {
    return tg_repair_basis(tall(manifold, value), repair, scratch, error);
}

static tg_status logarithm(const tg_manifold *manifold, const double *frame, const double *value,
                           double *tangent, tg_scratch scratch, tg_error *error) {
    return tg_frames_log(tall(manifold, frame), tall(manifold, value), manifold->given.dims,
                         manifold->given.dim_count, tangent, scratch, error);
}

/* Unless it has no x, `turn` gets each block's on its diagonal. */
static void turn_blocks(const tg_manifold *manifold, tg_matrix whole, tg_matrix target, tg_matrix turn,
                        tg_scratch scratch) {
    for (size_t i = 0, start = 0; i < manifold->given.dim_count; start = manifold->given.dims[i++]) {
        tg_scratch rest = scratch;
        size_t width = manifold->given.dims[i] - start;
        tg_matrix block = tg_block(&rest, whole, 0, start, whole.rows, width);
        tg_matrix own = tg_turn_toward(&rest, block, tg_block(&rest, target, 0, start, whole.rows, width));
        tg_set_block(whole, 0, start, block);
        if (turn.x)
            tg_set_block(turn, start, start, own);
    }
}

static void align(const tg_manifold *manifold, tg_matrix value, tg_matrix target, tg_scratch scratch) {
    turn_blocks(manifold, tg_shaped(manifold, value), tg_shaped(manifold, target), (tg_matrix){0}, scratch);
}

static void realign(const tg_manifold *manifold, double *base, const double *target, tg_matrix tangents,
                    tg_scratch scratch) {
    tg_matrix whole = tall(manifold, base), turn = tg_zeros(&scratch, whole.columns, whole.columns, false);
    turn_blocks(manifold, whole, tall(manifold, target), turn, scratch);
    tg_turn_tangents(tangents, 0, whole.rows, turn, scratch);
}

static const tg_geometry geometry = {
    .origin = tg_identity_origin,
    .repair = orthonormalize,
    .align = align,
    .realign = realign,
    .mix = tg_mix_frames,
    .to_tangent = tg_frames_tangent,
    .charts = {{"exp", logarithm, tg_frames_exp}},
};

static tg_status init(tg_manifold *manifold, tg_arena *arena, tg_error *error) {
    size_t n = manifold->given.n, k = 0;
    for (size_t i = 0; i < manifold->given.dim_count; k = manifold->given.dims[i++])
        if (manifold->given.dims[i] <= k || manifold->given.dims[i] > n)
            return tg_within(TG_FAIL(error, TG_INVALID,
                                     "dims must ascend and be at most n = %zu, but this one is %zu", n,
                                     manifold->given.dims[i]),
                             error, "dims[%zu]", i);
    manifold->geometry = &geometry;
    manifold->shape = tg_array_shape(n, k, 0);
    manifold->tangent_size = n * k;
    manifold->scratch_size = tg_tall_room(n, k);
    manifold->top_curvature = 2;
    /* One subspace is a Grassmannian's. With more, a closed geodesic turns some plane by π at least. */
    bool is_nested = manifold->given.dim_count > 1;
    manifold->diameter = is_nested ? tg_frames_diameter(n, k) : M_PI_2 * sqrt((double)tg_min(k, n - k));
    manifold->sure_reach = is_nested ? M_PI_2 : INFINITY;
    return TG_OK;
}

const tg_manifold_type tg_flag = {
    .name = "flag",
    .arbitrary = "If the columns change places, as modes do where they cross, fit their span on `grassmann`.",
    .value_text =
        "[n][last of dims], whose leading columns span each subspace; any basis in, an orthonormal one out",
    .metric_text = "canonical",
    .parameters = {TG_N, TG_DIMS},
    .examples = {"flag(7,1,3)", "flag(3,1,2)", "flag(4,1,2,4)"},
    .is_tall = true,
    .init = init,
};
