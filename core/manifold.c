#include "core/manifold.h"

#include "core/bound/formulas.h"

/* Keeps every size formula far from overflow, and every matrix within LAPACK's 32-bit indices. */
static const size_t LARGEST_VALUE = (size_t)1 << 26;

/* Moves this small are rounding: they are always allowed. */
static const double ALWAYS_ALLOWED = 1e-12;

tg_status tg_manifold_new(tg_arena *arena, const tg_manifold_type *type, const tg_parameters *given,
                          const tg_manifold **made, tg_error *error) {
    tg_manifold *manifold = tg_arena_take(arena, 1, sizeof *manifold);
    if (!manifold)
        return TG_OUT_OF_MEMORY(error);
    *manifold = (tg_manifold){.type = type,
                              .given = *given,
                              .diameter = INFINITY,
                              .sure_reach = INFINITY,
                              .trusted_reach = INFINITY};
    TG_TRY(type->init(manifold, arena, error));
    if (manifold->shape.size > LARGEST_VALUE)
        return TG_FAIL(error, TG_TOO_LARGE,
                       "a value of this %s has the shape %s; the manifold size limit is %zu numbers",
                       type->name, tg_shape_label(&manifold->shape).text, LARGEST_VALUE);
    /* A single point gets one coordinate, always 0, so that no array is empty. */
    manifold->tangent_size = tg_max(manifold->tangent_size, 1);
    *made = manifold;
    return TG_OK;
}

size_t tg_manifold_scratch(const tg_manifold *manifold) {
    size_t to_measure = tg_padded(tg_frame_size(manifold)) + tg_padded(manifold->tangent_size);
    size_t to_blend = tg_room(3, manifold->shape.size);
    return manifold->scratch_size + tg_max(to_measure, to_blend);
}

tg_status tg_find_chart(const tg_manifold *manifold, const char *name, const tg_chart **chart,
                        tg_error *error) {
    const tg_chart *charts = manifold->geometry->charts;
    for (size_t i = 0; i < TG_MAX_CHARTS && charts[i].name; i++) {
        if (!name || strcmp(name, charts[i].name) == 0) {
            *chart = &charts[i];
            return TG_OK;
        }
    }
    tg_error_set(error, TG_INVALID, "", "%s has no chart \"%.40s\"; it has", manifold->type->name,
                 name ? name : "");
    for (size_t i = 0; i < TG_MAX_CHARTS && charts[i].name; i++)
        tg_error_append(error, "%s %s", i ? "," : "", charts[i].name);
    return TG_INVALID;
}

void tg_origin(const tg_manifold *manifold, double *value) {
    tg_zero(value, manifold->shape.size);
    if (manifold->geometry->origin)
        manifold->geometry->origin(manifold, value);
}

tg_status tg_admit(const tg_manifold *manifold, double *value, double allowed, tg_repair *repair,
                   tg_scratch scratch, tg_error *error) {
    if (!tg_all_finite(value, manifold->shape.size))
        return TG_FAIL(error, TG_NOT_FINITE, "the value holds a number that is not finite");
    *repair = (tg_repair){.resolution = DBL_EPSILON};
    TG_TRY(manifold->geometry->repair(manifold, value, repair, scratch, error));
    if (!(repair->relative <= fmax(allowed, ALWAYS_ALLOWED)))
        return TG_FAIL(error, TG_OFF_MANIFOLD,
                       "the value is off the %s manifold by %.3g of its size; `repair` allows %.3g",
                       manifold->type->name, repair->relative, allowed);
    if (!tg_all_finite(value, manifold->shape.size) || !isfinite(repair->resolution))
        return TG_FAIL(error, TG_NOT_FINITE, "the value is too large or too small for double precision");
    return TG_OK;
}

tg_status tg_prepare(const tg_manifold *manifold, const double *base, double *frame, tg_scratch scratch,
                     tg_error *error) {
    tg_copy(frame, base, manifold->shape.size);
    return manifold->geometry->prepare ? manifold->geometry->prepare(manifold, frame, scratch, error) : TG_OK;
}

tg_status tg_pull(const tg_chart_at *at, const double *value, double *tangent, tg_scratch scratch,
                  tg_error *error) {
    tangent[0] = 0;
    TG_TRY(at->chart->pull(at->manifold, at->frame, value, tangent, scratch, error));
    if (!tg_all_finite(tangent, at->manifold->tangent_size))
        return TG_FAIL(error, TG_NOT_FINITE, "the values are too far apart for double precision");
    return TG_OK;
}

void tg_tangent_of(const tg_manifold *manifold, const double *frame, const double *slope, double *tangent,
                   tg_scratch scratch) {
    const tg_geometry *geometry = manifold->geometry;
    size_t size = manifold->shape.size;
    if (geometry->align) {
        tg_matrix moving = tg_scaled(&scratch, 1, (tg_matrix){(double *)frame, (double *)slope, 1, size});
        geometry->align(manifold, moving, tg_view(frame, 1, size), scratch);
        slope = moving.dx;
    }
    tangent[0] = 0;
    if (geometry->to_tangent)
        geometry->to_tangent(manifold, frame, slope, tangent, scratch);
    else
        tg_copy(tangent, slope, tg_min(size, manifold->tangent_size));
}

tg_status tg_check_path(const tg_manifold *manifold, const double *frame, const double *tangent,
                        tg_scratch scratch, tg_error *error) {
    const tg_geometry *geometry = manifold->geometry;
    return geometry->check_path ? geometry->check_path(manifold, frame, tangent, scratch, error) : TG_OK;
}

static tg_status length_of_pull(const tg_manifold *manifold, const double *a, const double *b,
                                double *distance, tg_scratch scratch, tg_error *error) {
    double *frame = tg_take(&scratch, tg_frame_size(manifold)),
           *tangent = tg_take(&scratch, manifold->tangent_size);
    TG_TRY(tg_prepare(manifold, a, frame, scratch, error));
    tg_status status =
        tg_pull(&(tg_chart_at){manifold, manifold->geometry->charts, frame}, b, tangent, scratch, error);
    if (status != TG_OK && status != TG_CUT_LOCUS)
        return status;
    *distance = tg_norm(tangent, manifold->tangent_size);
    return TG_OK;
}

tg_status tg_distance(const tg_manifold *manifold, const double *a, const double *b, double *distance,
                      tg_scratch scratch, tg_error *error) {
    *distance = INFINITY;
    tg_status status = (manifold->geometry->distance ? manifold->geometry->distance : length_of_pull)(
        manifold, a, b, distance, scratch, error);
    bool is_iterated = !manifold->geometry->distance && isfinite(manifold->sure_reach);
    if (is_iterated &&
        (status == TG_NO_CONVERGENCE || (status == TG_OK && *distance > manifold->sure_reach))) {
        double back = INFINITY;
        tg_error ignored;
        if (length_of_pull(manifold, b, a, &back, scratch, &ignored) == TG_OK) {
            *distance = fmin(*distance, back);
            return TG_OK;
        }
    }
    return status == TG_OTHER_COMPONENT ? TG_OK : status;
}

bool tg_is_distance_sure(const tg_manifold *manifold, const double *a, const double *b, tg_scratch scratch) {
    if (isinf(manifold->sure_reach))
        return true;
    if (manifold->plain)
        return tg_is_distance_sure(manifold->plain, a, b, scratch);
    if (manifold->factors) {
        bool is_sure = true;
        for (size_t i = 0, at = 0; i < manifold->given.factor_count; at += manifold->factors[i++]->shape.size)
            is_sure = is_sure && tg_is_distance_sure(manifold->factors[i], a + at, b + at, scratch);
        return is_sure;
    }
    double distance;
    tg_error ignored;
    return tg_distance(manifold, a, b, &distance, scratch, &ignored) == TG_OK &&
           (distance <= manifold->sure_reach || isinf(distance));
}

tg_jet tg_spread_jet(tg_scratch *scratch, const tg_pushing *job, size_t n,
                     void (*spread)(const double *tangent, double *matrix, size_t n)) {
    tg_jet jet = tg_blank_jet(scratch, n, job->directions);
    for (size_t i = 0; i < job->directions; i++) { /* Through the matrix's own place. */
        spread(job->slopes + i * job->slope_step, jet.x, n);
        tg_set_jet_slope(jet, i, jet.x);
    }
    spread(job->tangent, jet.x, n);
    return jet;
}

void tg_push_along(const tg_chart_at *at, const tg_pushing *job, tg_scratch scratch) {
    const tg_manifold *manifold = at->manifold;
    if (at->chart->push_along && at->chart->push_along(manifold, at->frame, job, scratch))
        return;
    if (!job->directions)
        tg_push(at, job->tangent, job->value, scratch);
    for (size_t i = 0; i < job->directions; i++)
        at->chart->push(
            manifold, at->frame,
            (tg_matrix){(double *)job->tangent, (double *)job->slopes + i * job->slope_step, 1,
                        manifold->tangent_size},
            (tg_matrix){job->value, job->jacobian + i * job->jacobian_step, 1, manifold->shape.size},
            scratch);
}

static void visit_factors(tg_factor whole, void (*visit)(void *, const tg_factor *), void *context) {
    const tg_manifold *manifold = whole.chart.manifold;
    if (manifold->plain && whole.chart.chart == manifold->geometry->charts) {
        whole.chart = (tg_chart_at){manifold->plain, manifold->plain->geometry->charts,
                                    whole.chart.frame + manifold->plain_frame};
        whole.weight *= manifold->weight;
        visit_factors(whole, visit, context);
    } else if (manifold->factors) {
        tg_factor part = whole;
        const double *frame = whole.chart.frame + manifold->shape.size;
        for (size_t i = 0; i < manifold->given.factor_count; i++) {
            const tg_manifold *factor = manifold->factors[i];
            part.chart = (tg_chart_at){factor, factor->geometry->charts, frame};
            visit_factors(part, visit, context);
            part.tangent += factor->tangent_size;
            frame += tg_frame_size(factor);
        }
    } else {
        visit(context, &whole);
    }
}

void tg_each_factor(const tg_chart_at *at, void (*visit)(void *context, const tg_factor *factor),
                    void *context) {
    visit_factors((tg_factor){.chart = *at, .weight = 1}, visit, context);
}

/* Nested weights can take it out of range, and it must stay a lower bound. */
double tg_weighted_curvature(double curvature, double weight) {
    double scaled = curvature / weight / weight;
    return isinf(scaled) && curvature < 0 ? NAN : curvature < 0 ? fmin(scaled, -DBL_MIN) : scaled;
}

tg_stretch tg_chart_stretch(const tg_chart_at *at, const double *tangent, double norm, double radius,
                            tg_scratch scratch) {
    if (at->chart->stretch)
        return at->chart->stretch(at->manifold, at->frame, tangent, radius, scratch);
    double curvature = at->manifold->curvature;
    return (tg_stretch){curvature, at->chart->lipschitz > 0 ? at->chart->lipschitz
                                                            : tg_condition(norm + radius, curvature)};
}
