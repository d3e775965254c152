#include "core/bound/stretch.h"

#include "core/bound/enclose.h"
#include "core/bound/fractions.h"
#include "core/bound/margins.h"

/* The Lipschitz constant's tolerance, and what the work on a figure is divided by. By judgement. */
static const double LIPSCHITZ_TOLERANCE = 0.005;
enum { WORK_DIVISOR = 5 };

/* What a chart spends on a term beside its numbers, for each column of its matrices, in multiplications. */
enum { WORK_PER_TERM = 40 };

/* One figure of a chart that has a `stretch` of its own, as a function of a portion's value. */
typedef struct {
    const tg_chart_at *chart;
    tg_portion part;
    double epsilon;
    bool is_curvature;
    double *tangent;
    tg_scratch scratch;
    tg_watch watch;
} figure;

static double figure_in(const figure *of, tg_stretch stretch) {
    double worst = of->is_curvature ? -stretch.curvature : stretch.lipschitz;
    return isnan(worst) ? INFINITY : worst;
}

static double figure_on_ball(const figure *of, const double *value, double radius) {
    tg_portion_tangents(&of->part, value, 1, of->tangent);
    return figure_in(
        of, tg_chart_stretch(of->chart, of->tangent, 0, of->epsilon + radius * of->part.unit, of->scratch));
}

static double figure_at_value(void *context, const double *value) {
    return figure_on_ball(context, value, 0);
}

static double figure_on_piece(void *context, const tg_piece *piece, size_t *work) {
    const figure *of = context;
    const tg_chart_at *at = of->chart;
    size_t size = at->manifold->tangent_size;
    double bound = figure_on_ball(of, piece->rows, tg_piece_swing(piece) + piece->tail);
    *work += size * (piece->width + at->manifold->given.k);
    if (bound <= (1 + LIPSCHITZ_TOLERANCE) * figure_on_ball(of, piece->rows, 0))
        return bound;
    /* Without the memory for it, the ball's bound stands. */
    tg_matrix terms = tg_view(tg_allocate(tg_times(piece->count, size), sizeof(double)), piece->count, size);
    if (terms.x) {
        tg_portion_tangents(&of->part, piece->rows, piece->count, terms.x);
        double radius = of->epsilon + piece->tail * of->part.unit;
        bound = fmin(bound, figure_in(of, at->chart->stretch_on_terms(at->manifold, at->frame, terms, radius,
                                                                      of->scratch)));
    }
    *work += piece->count * (size * piece->width / 4 + (size + WORK_PER_TERM) * (at->manifold->given.k + 1));
    free(terms.x);
    return bound;
}

static tg_status enclose_figure(figure *of, tg_effort effort, double *bound, tg_error *error) {
    const double *middle = of->part.poly.data;
    double usual = figure_at_value(of, middle), scale = 1;
    while (scale > DBL_EPSILON && figure_on_ball(of, middle, scale) > 2 * usual)
        scale /= 2;
    return tg_enclose(&of->part.poly, &(tg_objective){figure_on_piece, figure_at_value, of, scale}, effort,
                      bound, of->watch, error);
}

/* Multiplying fractions out costs more than the usual effort, and far less than going on without them. */
static tg_status enclose_lipschitz(figure *of, double *bound, tg_error *error) {
    tg_effort effort = tg_effort_for(&of->part.poly, LIPSCHITZ_TOLERANCE, WORK_DIVISOR);
    effort.gives_up = of->chart->chart->fractions;
    TG_TRY(enclose_figure(of, effort, bound, error));
    if (isnan(*bound))
        TG_TRY(tg_enclose_fractions(of->chart, &of->part, of->epsilon, bound, of->watch, error));
    effort.gives_up = false;
    return isnan(*bound) ? enclose_figure(of, effort, bound, error) : TG_OK;
}

tg_status tg_enclose_stretch(tg_arena *work, const tg_chart_at *chart, const tg_portion *part, double epsilon,
                             tg_stretch *stretch, tg_watch watch, tg_error *error) {
    figure of = {.chart = chart,
                 .part = *part,
                 .epsilon = epsilon,
                 .watch = watch,
                 .tangent = tg_doubles(work, chart->manifold->tangent_size),
                 .scratch = tg_scratch_new(work, tg_manifold_scratch(chart->manifold))};
    if (work->failed)
        return TG_OUT_OF_MEMORY(error);
    *stretch = (tg_stretch){NAN, INFINITY};
    if (!isfinite(part->unit))
        return TG_OK;
    TG_TRY(enclose_lipschitz(&of, &stretch->lipschitz, error));
    double bend = tg_is_exp(chart->chart) ? INFINITY : -chart->manifold->curvature;
    of.is_curvature = true;
    if (tg_is_exp(chart->chart))
        TG_TRY(
            enclose_figure(&of, tg_effort_for(&part->poly, TG_PROMISED_SLACK, WORK_DIVISOR), &bend, error));
    stretch->curvature = isinf(bend) ? NAN : -bend;
    return TG_OK;
}
