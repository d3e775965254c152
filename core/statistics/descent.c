/* Karcher's iteration steps by the mean tangent. That is too short where the curvature is positive and too
   long where it is negative, so each step is divided by the stiffness that the one before met. */
#include "core/statistics/descent.h"

/* A cloud that needs more has a nearly level cost, and no mean to speak of. */
enum { MOST_STEPS = 40 };

/* Of a flat space's. It keeps a step finite where the cost is level or concave. */
static const double LEAST_STIFFNESS = 1.0 / 64;

/* Against the spread. The cost of a shorter step is lost in the error of an iterated logarithm. */
static const double SHORTEST_STEP = 1e-6;

/* Times the resolution: what pulling and pushing a value can lose. */
static const double ROUNDINGS = 4;

tg_status tg_begin_walker(tg_walker *walker, tg_design *design) {
    const tg_manifold *manifold = design->study->manifold;
    tg_arena *arena = design->arena;
    size_t length = manifold->tangent_size;
    *walker = (tg_walker){design,
                          tg_block_of_draws(design),
                          {tg_doubles(arena, tg_frame_size(manifold)), tg_doubles(arena, length)},
                          {tg_doubles(arena, tg_frame_size(manifold)), tg_doubles(arena, length)},
                          tg_doubles(arena, length),
                          tg_doubles(arena, length),
                          tg_doubles(arena, manifold->shape.size)};
    return arena->failed ? TG_OUT_OF_MEMORY(design->error) : TG_OK;
}

static tg_chart_at chart_at(const tg_walker *walker, const double *frame) {
    const tg_manifold *manifold = walker->design->study->manifold;
    return (tg_chart_at){manifold, manifold->geometry->charts, frame};
}

double tg_apart(const tg_design *design, const double *a, const double *b) {
    double distance;
    tg_error ignored;
    return tg_distance(design->study->manifold, a, b, &distance, design->scratch, &ignored) == TG_OK
               ? distance
               : INFINITY;
}

/* Into the walker's `tangent`. */
static bool pull(tg_walker *walker, const double *frame, const double *value) {
    tg_chart_at chart = chart_at(walker, frame);
    tg_error ignored;
    return tg_pull(&chart, value, walker->tangent, walker->design->scratch, &ignored) == TG_OK;
}

bool tg_step(tg_walker *walker, const double *frame, double *tangent) {
    tg_chart_at chart = chart_at(walker, frame);
    tg_scratch scratch = walker->design->scratch;
    tg_repair repair;
    tg_error ignored;
    if (tg_check_path(chart.manifold, frame, tangent, scratch, &ignored) != TG_OK)
        return false;
    tg_push(&chart, tangent, walker->value, scratch);
    return tg_admit(chart.manifold, walker->value, INFINITY, &repair, scratch, &ignored) == TG_OK;
}

/* A value to which no distance is found counts as the farthest so far. */
static void look_at(tg_walker *walker, tg_view_point *view, const double *value, double share,
                    double *squares) {
    const tg_manifold *manifold = walker->design->study->manifold;
    bool is_reached = pull(walker, view->frame, value);
    double distance = is_reached ? tg_norm(walker->tangent, manifold->tangent_size) : INFINITY;
    if (is_reached)
        tg_combine(walker->own_pull, 1, walker->own_pull, share, walker->tangent, manifold->tangent_size);
    if (!is_reached || manifold->geometry->distance || distance > manifold->sure_reach)
        distance = tg_apart(walker->design, view->frame, value);
    view->missed += !is_reached;
    view->farthest = isfinite(distance) ? fmax(view->farthest, distance) : view->farthest;
    *squares += tg_square_in_units(walker->design, fmin(distance, view->farthest));
}

static tg_status look_from(tg_walker *walker, const double *point, tg_cloud cloud, tg_view_point *view) {
    tg_design *design = walker->design;
    size_t length = design->study->manifold->tangent_size;
    double own_squares = 0, replicates = (double)cloud.replicates;
    *view = (tg_view_point){view->frame, view->pull};
    TG_TRY(tg_prepare(design->study->manifold, point, view->frame, design->scratch, design->error));
    tg_zero(view->pull, length);
    for (size_t r = cloud.first_replicate; r < cloud.first_replicate + cloud.replicates; r++) {
        tg_zero(walker->own_pull, length);
        for (size_t first = 0; first < cloud.each; first += design->block) {
            size_t count = tg_min(design->block, cloud.each - first);
            TG_TRY(tg_draw(design, r, TG_FIRST_POINT, first, count, &walker->drawn));
            for (size_t row = 0; row < count; row++)
                look_at(walker, view, tg_drawn_value(design, &walker->drawn, row), 1 / (double)cloud.each,
                        &view->squares[r]);
        }
        tg_combine(view->pull, 1, view->pull, 1 / replicates, walker->own_pull, length);
        own_squares += tg_square_in_units(design, tg_norm(walker->own_pull, length)) / replicates;
    }
    view->spread =
        design->unit * sqrt(tg_total(view->squares, TG_REPLICATES) / replicates / (double)cloud.each);
    view->scatter =
        design->unit * sqrt(fmax(0, own_squares - tg_square_in_units(design, tg_norm(view->pull, length))));
    return TG_OK;
}

/* By how much the slope fell over the step from `here` to `trial`, for each unit of its length. */
static double stiffness_met(tg_walker *walker, double slope) {
    size_t length = walker->design->study->manifold->tangent_size;
    double step =
        pull(walker, walker->trial.frame, walker->here.frame) ? tg_norm(walker->tangent, length) : 0;
    if (!(step > DBL_MIN))
        return 1;
    tg_scale(walker->tangent, -1 / step, length);
    return fmax((slope - tg_dot(walker->trial.pull, walker->tangent, length)) / step, LEAST_STIFFNESS);
}

tg_status tg_descend_from(tg_walker *walker, const double *start, tg_cloud cloud, tg_precision precision,
                          bool *has_settled) {
    const tg_design *design = walker->design;
    size_t length = design->study->manifold->tangent_size;
    tg_view_point *here = &walker->here, *trial = &walker->trial;
    double stiffness = 1, caution = 1, blur = ROUNDINGS * design->resolution;
    TG_TRY(look_from(walker, start, cloud, here));
    for (int steps = 0;; steps++) {
        double slope = tg_norm(here->pull, length);
        double enough = fmax(fmax(precision.distance, precision.of_scatter * here->scatter),
                             fmax(fmax(precision.of_spread, SHORTEST_STEP) * here->spread, blur));
        walker->left = slope / fmin(stiffness, 1);
        *has_settled = walker->left <= enough || slope <= blur ||
                       (precision.goal && tg_apart(design, here->frame, precision.goal) <= precision.near);
        if (*has_settled || steps == MOST_STEPS)
            return TG_OK;
        double factor = caution * fmin(1 / stiffness, here->spread / slope);
        tg_combine(walker->tangent, factor, here->pull, 0, here->pull, length);
        bool is_possible = tg_step(walker, here->frame, walker->tangent);
        if (is_possible) {
            TG_TRY(look_from(walker, walker->value, cloud, trial));
            stiffness = stiffness_met(walker, slope);
        }
        bool is_lower =
            is_possible && trial->spread <= here->spread * (1 + SHORTEST_STEP * SHORTEST_STEP) + blur;
        caution = is_lower ? 1 : caution / 2;
        if (is_lower) {
            tg_view_point passed = *here;
            *here = *trial;
            *trial = passed;
        }
    }
}
