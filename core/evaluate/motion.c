#include "core/evaluate/motion.h"

#include "core/blend.h"
#include "core/evaluate/evaluate.h"

enum { STENCIL = 5 };

/* Differences of the fourth order, at a node that is the first, the middle or the last of five. */
static const double DIFFERENCES[3][STENCIL] = {
    {-25, 48, -36, 16, -3}, {1, -8, 0, 8, -1}, {3, -16, 36, -48, 25}};
static const double DIFFERENCE_DIVISOR = 12;

/* Their step, in widths of a patch. It balances truncation and rounding, near 1e-11 each, for a map that
   turns by 10 rad across the patch. */
static const double STEP = 2.5e-4;

/* Along a stencil, a step this many times as long as another is a change of representative. */
static const double JUMP = 4;

/* exp drifts off the manifold by about its angle times the rounding. A result keeps half its digits. */
static const double MOST_DRIFT = 1e-8;

/* The `underlying` manifold, as one whose chart reads the frames of the written one. */
typedef struct {
    tg_manifold manifold;
    const tg_manifold *written;
} stand_in;

static void push_underlying(const tg_manifold *manifold, const double *frame, tg_matrix tangent,
                            tg_matrix value, tg_scratch scratch) {
    const tg_manifold *written = ((const stand_in *)manifold)->written;
    written->geometry->push_underlying(written, frame, tangent, value, scratch);
}

static void evaluate_underlying(const tg_surrogate *surrogate, const double *x, const tg_results *results,
                                tg_scratch scratch) {
    if (!surrogate->manifold->underlying) {
        tg_evaluate(surrogate, x, results, scratch);
        return;
    }
    static const tg_chart chart = {"exp", .push = push_underlying};
    stand_in manifold = {*surrogate->manifold->underlying, surrogate->manifold};
    tg_surrogate same = *surrogate;
    same.manifold = &manifold.manifold;
    same.chart = &chart;
    tg_evaluate(&same, x, results, scratch);
}

size_t tg_motion_scratch(const tg_surrogate *surrogate) {
    const tg_manifold *written = surrogate->manifold, *underlying = tg_underlying(written);
    size_t size = underlying->shape.size, inputs = surrogate->domain.inputs;
    /* An underlying value is at most a third larger. */
    size_t evaluating = tg_times(written->underlying ? 2 : 1, surrogate->scratch_size);
    size_t geometry = tg_max(tg_manifold_scratch(written), tg_manifold_scratch(underlying));
    size_t held = tg_room(2 * (inputs + 1) + STENCIL, size) + tg_room(2, written->tangent_size) +
                  tg_padded(tg_frame_size(written)) + tg_padded(tg_frame_size(underlying));
    return tg_plus(tg_max(tg_max(evaluating, geometry), tg_velocity_scratch(underlying)), held);
}

static void put_velocities(const tg_surrogate *surrogate, tg_axes axes, size_t size, const tg_results *from,
                           double *velocity, tg_scratch scratch) {
    const tg_manifold *manifold = tg_underlying(surrogate->manifold);
    size_t width = manifold->shape.size;
    for (size_t i = 0; i < surrogate->domain.inputs; i++)
        tg_velocity(manifold, axes, (tg_matrix){from->value, from->jacobian + i * width, 1, width},
                    velocity + i * size, scratch);
}

static tg_results underlying_results(tg_scratch *scratch, const tg_surrogate *surrogate) {
    size_t size = tg_underlying(surrogate->manifold)->shape.size;
    double *value = tg_take(scratch, size);
    return (tg_results){.value = value, .jacobian = tg_take(scratch, surrogate->domain.inputs * size)};
}

void tg_evaluate_velocity(const tg_surrogate *surrogate, const double *x, tg_axes axes, size_t size,
                          double *velocity, tg_scratch scratch) {
    tg_results results = underlying_results(&scratch, surrogate);
    evaluate_underlying(surrogate, x, &results, scratch);
    put_velocities(surrogate, axes, size, &results, velocity, scratch);
}

/* A way out of the domain. */
typedef struct {
    const tg_surrogate *surrogate;
    const tg_manifold *manifold; /* of the results: the surrogate's, or its underlying one */
    const double *x;
    double edge[TG_MAX_INPUTS], beyond[TG_MAX_INPUTS];
} departure;

static departure depart(const tg_surrogate *surrogate, const tg_manifold *manifold, const double *x) {
    const tg_box *domain = &surrogate->domain;
    departure way = {surrogate, manifold, x};
    tg_wrap_point(domain, x, way.edge);
    for (size_t i = 0; i < domain->inputs; i++) {
        double wrapped = way.edge[i];
        way.edge[i] = tg_clamp(wrapped, domain->low[i], domain->high[i]);
        way.beyond[i] = tg_span(domain, i, way.edge[i], wrapped);
    }
    return way;
}

/* The change of an input for a unit of its scale. */
static double unit_at(const departure *way, size_t input, const double *x) {
    return way->surrogate->domain.scales[input] == TG_LOG ? x[input] : 1;
}

static tg_status overflows(tg_error *error) {
    return TG_FAIL(error, TG_NOT_FINITE, "the linear continuation overflows double precision");
}

/* The value, and unless `jacobian` is NULL its rows for the inputs that are outside. */
static tg_status follow(const departure *way, double *value, double *jacobian, tg_scratch scratch,
                        tg_error *error) {
    const tg_manifold *manifold = way->manifold, *underlying = tg_underlying(manifold);
    size_t inputs = way->surrogate->domain.inputs, width = underlying->shape.size;
    size_t size = manifold->shape.size, length = manifold->tangent_size;
    tg_results at_edge = underlying_results(&scratch, way->surrogate);
    tg_surrogate stored = *way->surrogate;
    stored.ignores_tiles = true; /* The way out magnifies an error in the slope without limit. */
    evaluate_underlying(&stored, way->edge, &at_edge, scratch);
    double *underlying_frame = tg_take(&scratch, tg_frame_size(underlying)), *frame = underlying_frame;
    TG_TRY(tg_prepare(underlying, at_edge.value, underlying_frame, scratch, error));
    if (manifold != underlying) {
        frame = tg_take(&scratch, tg_frame_size(manifold));
        tg_evaluate(&stored, way->edge, &(tg_results){.value = value}, scratch);
        TG_TRY(tg_prepare(manifold, value, frame, scratch, error));
    }

    tg_matrix tangent = tg_zeros(&scratch, 1, length, true);
    for (size_t i = 0; i < inputs; i++) {
        if (way->beyond[i] == 0)
            continue;
        tg_tangent_of(underlying, underlying_frame, at_edge.jacobian + i * width, tangent.dx, scratch);
        tg_combine(tangent.x, 1, tangent.x, way->beyond[i] * unit_at(way, i, way->edge), tangent.dx, length);
    }
    if (!isfinite(tg_frobenius(tangent)))
        return overflows(error);
    TG_TRY(tg_check_path(manifold, frame, tangent.x, scratch, error));
    const tg_chart *chart = manifold->geometry->charts;
    tg_push(&(tg_chart_at){manifold, chart, frame}, tangent.x, value, scratch);
    for (size_t i = 0; jacobian && i < inputs; i++) {
        if (way->beyond[i] == 0)
            continue;
        tg_tangent_of(underlying, underlying_frame, at_edge.jacobian + i * width, tangent.dx, scratch);
        tg_scale(tangent.dx, unit_at(way, i, way->edge) / unit_at(way, i, way->x), length);
        tg_matrix again = {at_edge.value, jacobian + i * size, 1, size};
        chart->push(manifold, frame, tangent, again, scratch);
    }
    return TG_OK;
}

static size_t patch_at_edge(const departure *way) {
    return tg_find_patch(way->surrogate, tg_root(way->surrogate), way->edge);
}

static bool stays_in_patch(departure way, size_t input, double move) {
    const tg_box *domain = &way.surrogate->domain;
    size_t patch = patch_at_edge(&way);
    way.edge[input] += move;
    return way.edge[input] >= domain->low[input] && way.edge[input] < domain->high[input] &&
           patch_at_edge(&way) == patch;
}

/* A power of two, so that the nodes are exact. The farther out, the faster the value swings. */
static double step_for(const departure *way, size_t input) {
    const tg_box *box = &way->surrogate->patches[patch_at_edge(way)].box;
    double widths = 1;
    for (size_t i = 0; i < box->inputs; i++)
        widths += fabs(way->beyond[i]) / tg_box_span(box, i);
    double step = STEP * tg_box_span(box, input) * unit_at(way, input, way->edge) / widths;
    return exp2(ceil(log2(fmax(step, fmax(DBL_EPSILON * fabs(way->edge[input]), DBL_MIN)))));
}

static bool has_jump(tg_matrix nodes) {
    double least = INFINITY, most = 0;
    for (size_t k = 1; k < nodes.rows; k++) {
        double gap = tg_gap(&TG_AT(nodes, k, 0), &TG_AT(nodes, k - 1, 0), nodes.columns);
        least = fmin(least, gap);
        most = fmax(most, gap);
    }
    return most > JUMP * least;
}

/* Moving along the edge changes its velocity too. Charts give no second derivative, so this takes
   differences, on one side where a patch ends: a kink or a jump may lie there. */
static tg_status differentiate_along_edge(const departure *way, size_t input, const double *value,
                                          double *slope, tg_scratch scratch, tg_error *error) {
    size_t size = way->manifold->shape.size;
    double step = step_for(way, input);
    size_t kind = !stays_in_patch(*way, input, -2 * step) ? 0 : stays_in_patch(*way, input, 2 * step) ? 1 : 2;
    tg_matrix nodes = tg_blank(&scratch, STENCIL, size, false);
    departure beside = *way;
    for (size_t k = 0; k < STENCIL; k++) {
        beside.edge[input] = way->edge[input] + ((double)k - 2 * (double)kind) * step;
        if (k == 2 * kind)
            tg_copy(&TG_AT(nodes, k, 0), value, size);
        else
            TG_TRY(follow(&beside, &TG_AT(nodes, k, 0), NULL, scratch, error));
    }
    bool jumps = has_jump(nodes);
    tg_zero(slope, size);
    for (size_t k = 0; k < STENCIL; k++) {
        tg_matrix node = tg_slice(nodes, k * size, 1, size);
        if (jumps)
            tg_align(way->manifold, node, tg_view(value, 1, size), scratch);
        tg_combine(node.x, 1, node.x, -1, value, size);
        tg_combine(slope, 1, slope, DIFFERENCES[kind][k] / DIFFERENCE_DIVISOR / step, node.x, size);
    }
    return TG_OK;
}

static tg_status check_arrival(const tg_manifold *manifold, const double *value, tg_scratch scratch,
                               tg_error *error) {
    size_t size = manifold->shape.size;
    if (!tg_all_finite(value, size))
        return overflows(error);
    double *admitted = tg_take(&scratch, size);
    tg_copy(admitted, value, size);
    tg_status status = tg_admit(manifold, admitted, INFINITY, &(tg_repair){0}, scratch, error);
    if (status == TG_NO_MEMORY ||
        (status == TG_OK && tg_gap(admitted, value, size) <= MOST_DRIFT * tg_norm(value, size)))
        return status;
    return TG_FAIL(error, TG_OFF_MANIFOLD,
                   "this far out, double precision cannot keep the linear continuation on the %s manifold",
                   manifold->type->name);
}

static tg_status go_on(const departure *way, double *value, double *jacobian, tg_scratch scratch,
                       tg_error *error) {
    size_t size = way->manifold->shape.size, inputs = way->surrogate->domain.inputs;
    TG_TRY(follow(way, value, jacobian, scratch, error));
    TG_TRY(check_arrival(way->manifold, value, scratch, error));
    for (size_t i = 0; jacobian && i < inputs; i++)
        if (way->beyond[i] == 0)
            TG_TRY(differentiate_along_edge(way, i, value, jacobian + i * size, scratch, error));
    return !jacobian || tg_all_finite(jacobian, inputs * size) ? TG_OK : overflows(error);
}

tg_status tg_continue(const tg_surrogate *surrogate, const double *x, double *value, double *jacobian,
                      tg_scratch scratch, tg_error *error) {
    departure way = depart(surrogate, surrogate->manifold, x);
    return go_on(&way, value, jacobian, scratch, error);
}

tg_status tg_continue_velocity(const tg_surrogate *surrogate, const double *x, tg_axes axes, size_t size,
                               double *velocity, tg_scratch scratch, tg_error *error) {
    departure way = depart(surrogate, tg_underlying(surrogate->manifold), x);
    tg_results results = underlying_results(&scratch, surrogate);
    TG_TRY(go_on(&way, results.value, results.jacobian, scratch, error));
    put_velocities(surrogate, axes, size, &results, velocity, scratch);
    return TG_OK;
}
