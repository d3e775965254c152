#include "manifolds/support/notation.h"

#include "core/blend.h"
#include "manifolds/registry.h"

typedef struct {
    tg_notation notation;
    const tg_manifold *inner;
    tg_geometry geometry;
} writing;

const tg_manifold *tg_inner(const tg_manifold *manifold) {
    return ((const writing *)manifold->data)->inner;
}

static const tg_notation *notation_of(const tg_manifold *manifold) {
    return &((const writing *)manifold->data)->notation;
}

static tg_chart_at inner_chart(const tg_manifold *manifold, const double *frame) {
    const tg_manifold *inner = tg_inner(manifold);
    return (tg_chart_at){inner, inner->geometry->charts, frame + manifold->shape.size};
}

tg_matrix tg_read_inner(tg_scratch *scratch, const tg_manifold *manifold, tg_matrix value) {
    tg_matrix inner = tg_blank(scratch, 1, tg_inner(manifold)->shape.size, value.dx);
    notation_of(manifold)->read(manifold, value, inner);
    return inner;
}

void tg_write_inner(const tg_manifold *manifold, tg_matrix inner, const double *near, tg_matrix value) {
    notation_of(manifold)->write(manifold, inner, near, value);
}

static double *inner_value(tg_scratch *scratch, const tg_manifold *manifold, const double *value) {
    return tg_read_inner(scratch, manifold, tg_view(value, 1, manifold->shape.size)).x;
}

static void write_value(const tg_manifold *manifold, const double *inner, const double *near, double *value) {
    tg_write_inner(manifold, tg_view(inner, 1, tg_inner(manifold)->shape.size), near,
                   tg_view(value, 1, manifold->shape.size));
}

tg_status tg_repair_inner(const tg_manifold *manifold, double *value, tg_repair *repair, tg_scratch scratch,
                          tg_error *error) {
    double *inner = inner_value(&scratch, manifold, value);
    TG_TRY(tg_admit(tg_inner(manifold), inner, INFINITY, repair, scratch, error));
    repair->distance /= notation_of(manifold)->ratio;
    write_value(manifold, inner, value, value);
    return TG_OK;
}

static tg_status prepare(const tg_manifold *manifold, double *frame, tg_scratch scratch, tg_error *error) {
    double *base = inner_value(&scratch, manifold, frame);
    return tg_prepare(tg_inner(manifold), base, frame + manifold->shape.size, scratch, error);
}

static tg_status measure(const tg_manifold *manifold, const double *a, const double *b, double *distance,
                         tg_scratch scratch, tg_error *error) {
    double *from = inner_value(&scratch, manifold, a), *to = inner_value(&scratch, manifold, b);
    TG_TRY(tg_distance(tg_inner(manifold), from, to, distance, scratch, error));
    *distance /= notation_of(manifold)->ratio;
    return TG_OK;
}

static tg_status pull(const tg_manifold *manifold, const double *frame, const double *value, double *tangent,
                      tg_scratch scratch, tg_error *error) {
    const tg_notation *notation = notation_of(manifold);
    tg_chart_at at = inner_chart(manifold, frame);
    double *inner = inner_value(&scratch, manifold, value);
    if (!notation->narrow)
        return tg_pull(&at, inner, tangent, scratch, error);
    double *wide = tg_take(&scratch, at.manifold->tangent_size);
    tg_status status = tg_pull(&at, inner, wide, scratch, error);
    if (status == TG_OK)
        notation->narrow(manifold, wide, tangent);
    if (status == TG_CUT_LOCUS) { /* Not every shortest inner path stays among this manifold's values. */
        tg_zero(tangent, manifold->tangent_size);
        tangent[0] = tg_norm(wide, at.manifold->tangent_size) / notation->ratio;
    }
    return status;
}

static tg_matrix inner_tangent(tg_scratch *scratch, const tg_manifold *manifold, tg_matrix tangent) {
    const tg_notation *notation = notation_of(manifold);
    if (!notation->widen)
        return tangent;
    tg_matrix wide = tg_blank(scratch, 1, tg_inner(manifold)->tangent_size, tangent.dx);
    notation->widen(manifold, tangent.x, wide.x);
    if (tangent.dx)
        notation->widen(manifold, tangent.dx, wide.dx);
    return wide;
}

static void push_inner(const tg_manifold *manifold, const double *frame, tg_matrix tangent, tg_matrix inner,
                       tg_scratch scratch) {
    tg_chart_at at = inner_chart(manifold, frame);
    tg_matrix wide = inner_tangent(&scratch, manifold, tangent);
    at.chart->push(at.manifold, at.frame, wide, inner, scratch);
}

static void push(const tg_manifold *manifold, const double *frame, tg_matrix tangent, tg_matrix value,
                 tg_scratch scratch) {
    tg_matrix inner = tg_blank(&scratch, 1, tg_inner(manifold)->shape.size, tangent.dx);
    push_inner(manifold, frame, tangent, inner, scratch);
    tg_write_inner(manifold, inner, frame, value);
}

static bool mix(const tg_manifold *manifold, tg_matrix a, tg_matrix b, tg_dual weight, tg_matrix value,
                tg_scratch scratch) {
    tg_matrix from = tg_read_inner(&scratch, manifold, a), to = tg_read_inner(&scratch, manifold, b);
    tg_matrix inner = tg_blank(&scratch, 1, from.columns, value.dx);
    tg_matrix near =
        tg_sum(&scratch, 1 - weight.x, tg_view(a.x, 1, a.columns), weight.x, tg_view(b.x, 1, b.columns));
    /* The nearest angles need not make the nearest quaternion. */
    if (tg_inner(manifold)->type == &tg_quaternion)
        tg_align(tg_inner(manifold), to, from, scratch);
    tg_mix_aligned(tg_inner(manifold), from, to, weight, inner, scratch);
    tg_write_inner(manifold, inner, near.x, value);
    return true;
}

static void to_tangent(const tg_manifold *manifold, const double *frame, const double *slope, double *tangent,
                       tg_scratch scratch) {
    const tg_notation *notation = notation_of(manifold);
    tg_chart_at at = inner_chart(manifold, frame);
    tg_matrix inner = tg_read_inner(&scratch, manifold,
                                    (tg_matrix){(double *)frame, (double *)slope, 1, manifold->shape.size});
    double *wide = notation->narrow ? tg_take(&scratch, at.manifold->tangent_size) : tangent;
    tg_tangent_of(at.manifold, at.frame, inner.dx, wide, scratch);
    if (notation->narrow)
        notation->narrow(manifold, wide, tangent);
}

static bool push_along(const tg_manifold *manifold, const double *frame, const tg_pushing *job,
                       tg_scratch scratch) {
    if (notation_of(manifold)->widen)
        return false;
    tg_chart_at at = inner_chart(manifold, frame);
    size_t size = at.manifold->shape.size;
    tg_pushing inner = tg_push_elsewhere(&scratch, job, size);
    tg_push_along(&at, &inner, scratch);
    if (!job->directions)
        write_value(manifold, inner.value, frame, job->value);
    for (size_t i = 0; i < job->directions; i++)
        tg_write_inner(
            manifold, (tg_matrix){inner.value, inner.jacobian + i * size, 1, size}, frame,
            (tg_matrix){job->value, job->jacobian + i * job->jacobian_step, 1, manifold->shape.size});
    return true;
}

static void block_exp(const tg_manifold *manifold, const double *frame, const tg_pushing *job,
                      tg_lanes *beyond, tg_scratch scratch) {
    tg_chart_at at = inner_chart(manifold, frame);
    size_t size = at.manifold->shape.size;
    tg_pushing block = tg_push_elsewhere(&scratch, job, size * TG_BLOCK);
    at.manifold->block_exp(at.manifold, at.frame, &block, beyond, scratch);
    tg_matrix inner = tg_blank(&scratch, 1, size, job->directions),
              value = tg_blank(&scratch, 1, manifold->shape.size, job->directions);
    for (size_t lane = 0; lane < TG_BLOCK; lane++) {
        tg_from_lane(inner.x, block.value + lane, size);
        for (size_t i = 0; i < tg_max(job->directions, 1); i++) {
            if (inner.dx)
                tg_from_lane(inner.dx, block.jacobian + i * block.jacobian_step + lane, size);
            tg_write_inner(manifold, inner, frame, value);
            if (value.dx)
                tg_to_lane(job->jacobian + i * job->jacobian_step + lane, value.dx, value.columns);
        }
        tg_to_lane(job->value + lane, value.x, value.columns);
    }
}

tg_status tg_init_notation(tg_manifold *manifold, const tg_notation *notation, tg_shape shape,
                           const tg_manifold_type *type, const tg_parameters *given, tg_arena *arena,
                           tg_error *error) {
    writing *own = tg_arena_take(arena, 1, sizeof *own);
    if (!own)
        return TG_OUT_OF_MEMORY(error);
    tg_status status = tg_manifold_new(arena, type, given, &own->inner, error);
    if (status == TG_TOO_LARGE)
        tg_error_append(error, ", and this %s is worked on as that %s", manifold->type->name, type->name);
    TG_TRY(status);
    const tg_manifold *inner = own->inner;
    own->notation = *notation;
    own->geometry = (tg_geometry){.origin = notation->origin,
                                  .repair = notation->repair,
                                  .prepare = prepare,
                                  .distance = measure,
                                  .charts = {{"exp", pull, push, .push_along = push_along}},
                                  .align = notation->align,
                                  .mix = mix,
                                  .realign = notation->realign,
                                  .to_tangent = to_tangent,
                                  .push_underlying = push_inner};
    manifold->data = own;
    manifold->geometry = &own->geometry;
    manifold->shape = shape;
    manifold->tangent_size = inner->tangent_size;
    manifold->prepared_size = tg_frame_size(inner);
    manifold->scratch_size = tg_plus(tg_manifold_scratch(inner), tg_room(8, inner->shape.size));
    manifold->curvature = inner->curvature;
    manifold->top_curvature = inner->top_curvature;
    manifold->diameter = inner->diameter;
    manifold->direction_scratch = tg_plus(inner->direction_scratch, tg_padded(inner->shape.size));
    manifold->block_exp = inner->block_exp && !notation->widen ? block_exp : NULL;
    manifold->block_rows = inner->block_rows + 2 * inner->shape.size;
    return TG_OK;
}
