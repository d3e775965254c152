/* A product of manifolds: squared distances add, and each factor uses its default chart. Values, tangents and
   frames are the factors' own, end to end. A factor with a weight is replaced by its weighted self.

   Planes that mix factors are flat, so H is at most 0. The chart's constant is the largest of the factors',
   each for its own part of the tangent, which is less than H and the whole norm would give. */
#include "core/blend.h"
#include "manifolds/registry.h"
#include "manifolds/support/weights.h"

/* A cursor over the factors, with the offsets of the current one. */
typedef struct {
    const tg_manifold *product, *factor;
    size_t index, value, tangent, frame;
} cursor;

static const tg_manifold *factor_of(const tg_manifold *product, size_t index) {
    return index < product->given.factor_count ? product->factors[index] : NULL;
}

static cursor first(const tg_manifold *product) {
    return (cursor){.product = product, .factor = factor_of(product, 0), .frame = product->shape.size};
}

static void advance(cursor *at) {
    at->value += at->factor->shape.size;
    at->tangent += at->factor->tangent_size;
    at->frame += tg_frame_size(at->factor);
    at->factor = factor_of(at->product, ++at->index);
}

static tg_chart_at chart_of(const cursor *at, const double *frame) {
    return (tg_chart_at){at->factor, at->factor->geometry->charts, frame + at->frame};
}

static tg_status in_factor(tg_status status, const cursor *at, tg_error *error) {
    if (status != TG_OK)
        tg_error_append(error, " (factor %zu, %s)", at->index, at->factor->type->name);
    return status;
}

static void origin(const tg_manifold *manifold, double *value) {
    for (cursor at = first(manifold); at.factor; advance(&at))
        tg_origin(at.factor, value + at.value);
}

static tg_status repair_each(const tg_manifold *manifold, double *value, tg_repair *repair,
                             tg_scratch scratch, tg_error *error) {
    repair->resolution = 0;
    for (cursor at = first(manifold); at.factor; advance(&at)) {
        tg_repair part;
        TG_TRY(in_factor(tg_admit(at.factor, value + at.value, INFINITY, &part, scratch, error), &at, error));
        *repair = (tg_repair){fmax(repair->relative, part.relative), hypot(repair->distance, part.distance),
                              hypot(repair->resolution, part.resolution)};
    }
    return TG_OK;
}

static tg_status prepare(const tg_manifold *manifold, double *frame, tg_scratch scratch, tg_error *error) {
    for (cursor at = first(manifold); at.factor; advance(&at))
        TG_TRY(
            in_factor(tg_prepare(at.factor, frame + at.value, frame + at.frame, scratch, error), &at, error));
    return TG_OK;
}

static tg_status measure(const tg_manifold *manifold, const double *a, const double *b, double *distance,
                         tg_scratch scratch, tg_error *error) {
    double total = 0;
    for (cursor at = first(manifold); at.factor; advance(&at)) {
        double part;
        TG_TRY(
            in_factor(tg_distance(at.factor, a + at.value, b + at.value, &part, scratch, error), &at, error));
        total = hypot(total, part);
    }
    *distance = total;
    return TG_OK;
}

static tg_status pull_each(const tg_manifold *manifold, const double *frame, const double *value,
                           double *tangent, tg_scratch scratch, tg_error *error) {
    for (cursor at = first(manifold); at.factor; advance(&at)) {
        tg_chart_at chart = chart_of(&at, frame);
        TG_TRY(
            in_factor(tg_pull(&chart, value + at.value, tangent + at.tangent, scratch, error), &at, error));
    }
    return TG_OK;
}

static void push_each(const tg_manifold *manifold, const double *frame, tg_matrix tangent, tg_matrix value,
                      tg_scratch scratch) {
    for (cursor at = first(manifold); at.factor; advance(&at))
        at.factor->geometry->charts->push(at.factor, frame + at.frame,
                                          tg_slice(tangent, at.tangent, 1, at.factor->tangent_size),
                                          tg_slice(value, at.value, 1, at.factor->shape.size), scratch);
}

static bool push_each_along(const tg_manifold *manifold, const double *frame, const tg_pushing *job,
                            tg_scratch scratch) {
    for (cursor at = first(manifold); at.factor; advance(&at)) {
        tg_chart_at chart = chart_of(&at, frame);
        tg_pushing part = tg_slice_of_push(job, at.tangent, at.value);
        tg_push_along(&chart, &part, scratch);
    }
    return true;
}

static void block_exp(const tg_manifold *manifold, const double *frame, const tg_pushing *job,
                      tg_lanes *beyond, tg_scratch scratch) {
    for (cursor at = first(manifold); at.factor; advance(&at)) {
        tg_pushing part = tg_slice_of_push(job, at.tangent * TG_BLOCK, at.value * TG_BLOCK);
        at.factor->block_exp(at.factor, frame + at.frame, &part, beyond, scratch);
    }
}

static tg_matrix part_of(const cursor *at, tg_matrix value) {
    return tg_slice(value, at->value, 1, at->factor->shape.size);
}

static void align_each(const tg_manifold *manifold, tg_matrix value, tg_matrix target, tg_scratch scratch) {
    for (cursor at = first(manifold); at.factor; advance(&at))
        tg_align(at.factor, part_of(&at, value), part_of(&at, target), scratch);
}

static void realign_each(const tg_manifold *manifold, double *base, const double *target, tg_matrix tangents,
                         tg_scratch scratch) {
    for (cursor at = first(manifold); at.factor; advance(&at))
        tg_realign(at.factor, base + at.value, target + at.value,
                   tg_slice(tangents, at.tangent, tangents.rows, tangents.columns), scratch);
}

static bool mix_each(const tg_manifold *manifold, tg_matrix a, tg_matrix b, tg_dual weight, tg_matrix value,
                     tg_scratch scratch) {
    for (cursor at = first(manifold); at.factor; advance(&at))
        tg_mix_aligned(at.factor, part_of(&at, a), part_of(&at, b), weight, part_of(&at, value), scratch);
    return true;
}

static void tangent_of_each(const tg_manifold *manifold, const double *frame, const double *slope,
                            double *tangent, tg_scratch scratch) {
    for (cursor at = first(manifold); at.factor; advance(&at))
        tg_tangent_of(at.factor, frame + at.frame, slope + at.value, tangent + at.tangent, scratch);
}

static tg_status check_each_path(const tg_manifold *manifold, const double *frame, const double *tangent,
                                 tg_scratch scratch, tg_error *error) {
    for (cursor at = first(manifold); at.factor; advance(&at))
        TG_TRY(in_factor(tg_check_path(at.factor, frame + at.frame, tangent + at.tangent, scratch, error),
                         &at, error));
    return TG_OK;
}

static void push_underlying(const tg_manifold *manifold, const double *frame, tg_matrix tangent,
                            tg_matrix value, tg_scratch scratch) {
    cursor out = first(manifold->underlying);
    for (cursor at = first(manifold); at.factor && out.factor; advance(&at), advance(&out)) {
        const tg_geometry *own = at.factor->geometry;
        (manifold->given.factors[at.index]->underlying ? own->push_underlying : own->charts->push)(
            at.factor, frame + at.frame, tg_slice(tangent, at.tangent, 1, at.factor->tangent_size),
            part_of(&out, value), scratch);
    }
}

static double lower_curvature(double a, double b) {
    return -tg_worse(-a, -b);
}

static tg_stretch stretch_of_worst(const tg_manifold *manifold, const double *frame, const double *tangent,
                                   double radius, tg_scratch scratch) {
    tg_stretch worst = {0, 1};
    for (cursor at = first(manifold); at.factor; advance(&at)) {
        tg_chart_at chart = chart_of(&at, frame);
        const double *own = tangent + at.tangent;
        tg_stretch part =
            tg_chart_stretch(&chart, own, tg_norm(own, at.factor->tangent_size), radius, scratch);
        worst = (tg_stretch){lower_curvature(worst.curvature, part.curvature),
                             tg_worse(worst.lipschitz, part.lipschitz)};
    }
    return worst;
}

static tg_status find_underlying(tg_manifold *manifold, tg_arena *arena, tg_error *error) {
    tg_parameters given = manifold->given;
    bool differs = false;
    for (size_t i = 0; i < given.factor_count; i++)
        differs = differs || given.factors[i]->underlying;
    if (!differs)
        return TG_OK;
    const tg_manifold **factors = tg_arena_take(arena, given.factor_count, sizeof(tg_manifold *));
    if (!factors)
        return TG_OUT_OF_MEMORY(error);
    for (size_t i = 0; i < given.factor_count; i++)
        factors[i] = tg_underlying(given.factors[i]);
    given.factors = factors;
    return tg_manifold_new(arena, manifold->type, &given, &manifold->underlying, error);
}

static tg_status init(tg_manifold *manifold, tg_arena *arena, tg_error *error) {
    size_t count = manifold->given.factor_count;
    TG_TRY(tg_settle_weights(manifold, count, "one for each factor", error));
    const double *weights = manifold->given.weights;
    const tg_manifold **factors = tg_arena_take(arena, count, sizeof(tg_manifold *));
    tg_shape *parts = tg_arena_take(arena, count, sizeof *parts);
    tg_geometry *geometry = tg_arena_take(arena, 1, sizeof *geometry);
    if (!factors || !parts || !geometry)
        return TG_OUT_OF_MEMORY(error);
    *geometry = (tg_geometry){
        origin,
        repair_each,
        prepare,
        measure,
        {{"exp", pull_each, push_each, .stretch = stretch_of_worst, .push_along = push_each_along}},
        align_each,
        mix_each,
        realign_each,
        tangent_of_each,
        check_each_path,
        .push_underlying = push_underlying};
    manifold->diameter = 0;
    manifold->block_exp = block_exp;
    for (size_t i = 0; i < count; i++) {
        TG_TRY(tg_weigh(arena, manifold->given.factors[i], weights ? weights[i] : 1, &factors[i], error));
        const tg_manifold *factor = factors[i];
        parts[i] = factor->shape;
        manifold->tangent_size += factor->tangent_size;
        manifold->prepared_size += tg_frame_size(factor);
        manifold->scratch_size = tg_max(manifold->scratch_size, tg_manifold_scratch(factor));
        manifold->direction_scratch = tg_max(manifold->direction_scratch, factor->direction_scratch);
        manifold->block_exp = factor->block_exp ? manifold->block_exp : NULL;
        manifold->block_rows = tg_max(manifold->block_rows, factor->block_rows);
        manifold->curvature = lower_curvature(manifold->curvature, factor->curvature);
        manifold->diameter = hypot(manifold->diameter, factor->diameter);
        manifold->sure_reach = fmin(manifold->sure_reach, factor->sure_reach);
        manifold->trusted_reach = fmin(manifold->trusted_reach, factor->trusted_reach);
        if (!tg_is_exp(factor->geometry->charts))
            geometry->charts[0].name = factor->geometry->charts->name;
    }
    manifold->factors = factors;
    manifold->geometry = geometry;
    manifold->shape = tg_list_shape(parts, count);
    return find_underlying(manifold, arena, error);
}

const tg_manifold_type tg_product_manifold = {
    .name = "product",
    .value_text = "a list of the factors' values",
    .metric_text = "product: squared distances add",
    .parameters = {TG_FACTORS, TG_WEIGHTS},
    .examples = {"product(euclidean(3),quaternion(xyzw))",
                 "product(spd(2),product(sphere(2),hyperbolic(2)),segre(3,2))",
                 "product(torus(1),fixed_rank(4,3,2))",
                 "product(hyperbolic(2),product(segre(3,2),rigid(2),weights=[4,0.5]),weights=[0.5,1.5])",
                 "product(spd(2),fixed_rank(4,3,2),general_linear(2),weights=[0.7,3,2])"},
    .init = init,
};
