/* A weight w multiplies every length, tangents included, and divides curvature by w². Geodesics and Lipschitz
   constants stay as they are. The plain manifold does all the work in its own units, so its cut margins and
   series keep their meaning. */
#include "manifolds/support/weights.h"

#include "core/blend.h"

tg_status tg_settle_weights(tg_manifold *manifold, size_t count, const char *parts, tg_error *error) {
    tg_parameters *given = &manifold->given;
    if (!given->weights)
        return TG_OK;
    if (given->weight_count != count)
        return TG_FAIL_AT(error, TG_WRONG_SHAPE, "weights",
                          "`weights` is a list of %zu; this %s takes %zu, %s", given->weight_count,
                          manifold->type->name, count, parts);
    for (size_t i = 0; i < count; i++)
        if (given->weights[i] != 1)
            return TG_OK;
    given->weights = NULL;
    given->weight_count = 0;
    return TG_OK;
}

typedef struct {
    tg_manifold manifold;
    tg_geometry geometry;
    const tg_manifold *plain;
    double weight;
} weighing;

static tg_chart_at plain_chart(const weighing *by, const double *frame) {
    return (tg_chart_at){by->plain, by->plain->geometry->charts, frame};
}

static void origin(const tg_manifold *manifold, double *value) {
    const weighing *by = manifold->data;
    tg_origin(by->plain, value);
}

static tg_status admit(const tg_manifold *manifold, double *value, tg_repair *repair, tg_scratch scratch,
                       tg_error *error) {
    const weighing *by = manifold->data;
    TG_TRY(tg_admit(by->plain, value, INFINITY, repair, scratch, error));
    repair->distance *= by->weight;
    repair->resolution *= by->weight;
    return TG_OK;
}

static tg_status prepare(const tg_manifold *manifold, double *frame, tg_scratch scratch, tg_error *error) {
    const weighing *by = manifold->data;
    return tg_prepare(by->plain, frame, frame, scratch, error);
}

static tg_status measure(const tg_manifold *manifold, const double *a, const double *b, double *distance,
                         tg_scratch scratch, tg_error *error) {
    const weighing *by = manifold->data;
    double plain;
    TG_TRY(tg_distance(by->plain, a, b, &plain, scratch, error));
    *distance = by->weight * plain;
    /* An infinite distance would say that the values lie in two components. */
    if (isfinite(plain) && !isfinite(*distance))
        return TG_FAIL(error, TG_NOT_FINITE,
                       "with these `weights`, the values are too far apart for double precision");
    return TG_OK;
}

static tg_status pull(const tg_manifold *manifold, const double *frame, const double *value, double *tangent,
                      tg_scratch scratch, tg_error *error) {
    const weighing *by = manifold->data;
    tg_chart_at at = plain_chart(by, frame);
    tg_status status = tg_pull(&at, value, tangent, scratch, error);
    if (status == TG_OK || status == TG_CUT_LOCUS)
        tg_scale(tangent, by->weight, manifold->tangent_size);
    return status;
}

static void push(const tg_manifold *manifold, const double *frame, tg_matrix tangent, tg_matrix value,
                 tg_scratch scratch) {
    const weighing *by = manifold->data;
    tg_matrix plain = tg_scaled(&scratch, 1 / by->weight, tangent);
    by->plain->geometry->charts->push(by->plain, frame, plain, value, scratch);
}

/* The push of the plain manifold, for tangents of `size` numbers. */
static tg_pushing unweighted(tg_scratch *scratch, const tg_pushing *job, double weight, size_t size) {
    double *tangents = tg_take(scratch, (1 + job->directions) * size);
    for (size_t i = 0; i <= job->directions; i++) {
        const double *from = i ? job->slopes + (i - 1) * job->slope_step : job->tangent;
        tg_combine(tangents + i * size, 1 / weight, from, 0, from, size);
    }
    return (tg_pushing){tangents,      job->value, job->directions,   tangents + size,
                        job->jacobian, size,       job->jacobian_step};
}

static bool push_along(const tg_manifold *manifold, const double *frame, const tg_pushing *job,
                       tg_scratch scratch) {
    tg_chart_at at = plain_chart(manifold->data, frame);
    tg_pushing plain = unweighted(&scratch, job, manifold->weight, manifold->tangent_size);
    tg_push_along(&at, &plain, scratch);
    return true;
}

static void block_exp(const tg_manifold *manifold, const double *frame, const tg_pushing *job,
                      tg_lanes *beyond, tg_scratch scratch) {
    tg_pushing plain = unweighted(&scratch, job, manifold->weight, manifold->tangent_size * TG_BLOCK);
    manifold->plain->block_exp(manifold->plain, frame, &plain, beyond, scratch);
}

static tg_stretch stretch(const tg_manifold *manifold, const double *frame, const double *tangent,
                          double radius, tg_scratch scratch) {
    const weighing *by = manifold->data;
    tg_chart_at at = plain_chart(by, frame);
    tg_matrix plain = tg_scaled(&scratch, 1 / by->weight, tg_view(tangent, 1, manifold->tangent_size));
    tg_stretch own = tg_chart_stretch(&at, plain.x, tg_frobenius(plain), radius / by->weight, scratch);
    return (tg_stretch){tg_weighted_curvature(own.curvature, by->weight), own.lipschitz};
}

static void align(const tg_manifold *manifold, tg_matrix value, tg_matrix target, tg_scratch scratch) {
    tg_align(manifold->plain, value, target, scratch);
}

static void realign(const tg_manifold *manifold, double *base, const double *target, tg_matrix tangents,
                    tg_scratch scratch) {
    tg_realign(manifold->plain, base, target, tangents, scratch);
}

static bool mix(const tg_manifold *manifold, tg_matrix a, tg_matrix b, tg_dual weight, tg_matrix value,
                tg_scratch scratch) {
    tg_mix_aligned(manifold->plain, a, b, weight, value, scratch);
    return true;
}

static void to_tangent(const tg_manifold *manifold, const double *frame, const double *slope, double *tangent,
                       tg_scratch scratch) {
    tg_tangent_of(manifold->plain, frame, slope, tangent, scratch);
    tg_scale(tangent, manifold->weight, manifold->tangent_size);
}

static tg_status check_path(const tg_manifold *manifold, const double *frame, const double *tangent,
                            tg_scratch scratch, tg_error *error) {
    tg_matrix plain = tg_scaled(&scratch, 1 / manifold->weight, tg_view(tangent, 1, manifold->tangent_size));
    return tg_check_path(manifold->plain, frame, plain.x, scratch, error);
}

static void push_underlying(const tg_manifold *manifold, const double *frame, tg_matrix tangent,
                            tg_matrix value, tg_scratch scratch) {
    tg_matrix plain = tg_scaled(&scratch, 1 / manifold->weight, tangent);
    manifold->plain->geometry->push_underlying(manifold->plain, frame, plain, value, scratch);
}

tg_status tg_weigh(tg_arena *arena, const tg_manifold *plain, double weight, const tg_manifold **weighted,
                   tg_error *error) {
    *weighted = plain;
    if (weight == 1)
        return TG_OK;
    weighing *by = tg_arena_take(arena, 1, sizeof *by);
    if (!by)
        return TG_OUT_OF_MEMORY(error);
    by->plain = plain;
    by->weight = weight;
    by->geometry = (tg_geometry){
        origin,
        admit,
        prepare,
        measure,
        {{plain->geometry->charts->name, pull, push, .stretch = stretch, .push_along = push_along}},
        align,
        mix,
        realign,
        to_tangent,
        check_path,
        .push_underlying = push_underlying};
    by->manifold = (tg_manifold){
        .type = plain->type,
        .given = plain->given,
        .geometry = &by->geometry,
        .shape = plain->shape,
        .tangent_size = plain->tangent_size,
        .prepared_size = plain->prepared_size,
        .scratch_size = tg_plus(tg_manifold_scratch(plain), tg_room(2, plain->tangent_size)),
        .curvature = tg_weighted_curvature(plain->curvature, weight),
        .diameter = weight * plain->diameter,
        .sure_reach = weight * plain->sure_reach,
        .trusted_reach = weight * plain->trusted_reach,
        .direction_scratch = tg_plus(plain->direction_scratch, tg_padded(plain->tangent_size)),
        .block_exp = plain->block_exp ? block_exp : NULL,
        .block_rows = tg_plus(plain->block_rows, plain->tangent_size),
        .plain = plain,
        .weight = weight,
        .data = by,
    };
    *weighted = &by->manifold;
    return TG_OK;
}
