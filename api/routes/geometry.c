/* Lists that need no surrogate: the nodes of a grid, and the manifolds. */
#include "api/dates.h"
#include "api/fields.h"
#include "api/manifold_spec.h"
#include "api/routes/routes.h"

#define NODES_FIELDS(X) X(domain) X(scales) X(nodes) X(kind)
TG_FIELDS(nodes_fields, NODES_FIELDS);

tg_status tg_answer_nodes(tg_call *call) {
    nodes_fields fields = {0};
    tg_box domain;
    tg_grid grid;
    TG_TRY(tg_read_body(call, nodes_fields_names, &fields));
    TG_TRY(tg_take_dates(&call->arena, &fields.domain, TG_INTERVALS, &(uint64_t){0}, &call->error));
    TG_TRY(tg_read_domain(fields.domain, &domain, &call->error));
    TG_TRY(tg_read_scales(fields.scales, &domain, &call->error));
    TG_TRY(tg_read_grid(fields.nodes, fields.kind, domain.inputs, call->limits, &grid, &call->error));
    TG_TRY(tg_check_grid(&grid, &domain, &call->error));
    size_t count = tg_grid_size(&grid);
    TG_TRY(tg_check_reply(call, count * domain.inputs));
    double *points = tg_doubles(&call->arena, count * domain.inputs);
    if (!points)
        return TG_OUT_OF_MEMORY(&call->error);
    for (size_t i = 0; i < count; i++)
        tg_grid_point(&grid, &domain, i, points + i * domain.inputs);
    if (call->accepted == TG_NPY)
        return tg_reply_with_npy(call, points, count, domain.inputs);
    tg_shape point = tg_array_shape(domain.inputs, 0, 0);
    tg_put(&call->reply, "{\"points\":");
    tg_put_rows(&call->reply, &point, points, count);
    tg_put(&call->reply, "}");
    return TG_OK;
}

#define MANIFOLDS_FIELDS(X) X(manifold)
TG_FIELDS(manifolds_fields, MANIFOLDS_FIELDS);

tg_status tg_answer_manifolds(tg_call *call) {
    manifolds_fields fields = {0};
    const tg_manifold *named = NULL;
    TG_TRY(tg_read_query(call, manifolds_fields_names, &fields));
    if (fields.manifold.at)
        TG_TRY(tg_read_manifold(&call->arena, fields.manifold, call->limits->manifold, &named, &call->error));
    json_t *reply = json_pack("{s:o}", "manifolds", tg_manifolds_json());
    if (named) {
        tg_json_set(&reply, "manifold", tg_manifold_json(named));
        tg_json_set(&reply, "sizes", tg_sizes_json(named));
    }
    return tg_reply_with(call, reply);
}
