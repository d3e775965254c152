#include "core/bound/extent.h"

#include "core/bound/enclose.h"
#include "core/bound/search.h"
#include "core/bound/stretch.h"

/* All of these decide only the cost, and how far below the promised slack a figure comes. By judgement. */

/* Where σ enters the bound, it may add this share to it, and be off by between these shares itself. */
static const double COST_OF_SLACK = 0.01, FINEST_TOLERANCE = 1e-3, COARSEST_TOLERANCE = 0.02;

/* Where σ is only reported: its tolerance, and what the work is divided by. */
static const double REPORTED_TOLERANCE = 0.02;
enum { REPORTED_DIVISOR = 30 };

/* The most coefficients that a decomposition is expanded to: a gigabyte. */
static const size_t LARGEST_EXPANSION = (size_t)1 << 27;

/* The search for the longest tangent, at which a retraction is compared with exp. */
enum { PROBES_PER_INPUT = 32 };
static const double PROBE_PRECISION = 1e-3;

/* A file can hold a decomposition too large to expand. No reduced coordinate exceeds that of the same form
   with every number made positive, at the corner where all basis functions are 1. */
static double crude_radius(tg_arena *work, const tg_poly *poly) {
    size_t size = tg_poly_data_size(poly);
    double *data = tg_doubles(work, size), *reduced = tg_doubles(work, poly->width), corner[TG_MAX_INPUTS];
    tg_scratch scratch = tg_scratch_new(work, tg_poly_scratch(poly));
    if (work->failed)
        return INFINITY;
    for (size_t i = 0; i < size; i++)
        data[i] = fabs(poly->data[i]);
    for (size_t i = 0; i < poly->inputs; i++)
        corner[i] = 1;
    tg_poly positive = *poly;
    positive.data = data;
    positive.periodic = 0;
    tg_poly_reduced(&positive, corner, reduced, scratch);
    double radius = tg_norm(reduced, poly->width) * (1 + DBL_EPSILON * (double)(size + TG_MAX_NODES));
    return isnan(radius) ? INFINITY : radius;
}

typedef struct {
    tg_arena arena;
    tg_poly poly;  /* has rows, unless `crude` is set */
    double crude;  /* a bound on the norm of a polynomial that is too large to expand; else NAN */
    double radius; /* of the whole tangent, once it is known; else NAN */
    double epsilon;
    tg_stretch stretch;
    double shot;
    bool is_product;
    tg_watch watch;
    tg_status status;
    tg_error *error;
} survey;

/* At least the largest array that expanding a decomposition makes, or for CP goes through. */
static size_t expansion_size(const tg_poly *poly) {
    size_t rows = 1, largest = 0;
    for (size_t i = 0; i < poly->inputs; i++) {
        rows = tg_times(rows, tg_max(poly->nodes[i], poly->form == TG_TUCKER ? poly->ranks[i] : 0));
        if (poly->form != TG_TUCKER)
            largest = tg_max(largest, tg_times(rows, poly->ranks[poly->form == TG_CP ? 0 : i]));
    }
    return tg_max(largest, tg_times(rows, poly->width));
}

static tg_status begin_survey(survey *all, const tg_poly *poly, double epsilon, tg_watch watch,
                              tg_error *error) {
    *all = (survey){
        .poly = *poly, .crude = NAN, .radius = NAN, .epsilon = epsilon, .watch = watch, .error = error};
    if (tg_has_rows(poly))
        return TG_OK;
    if (expansion_size(poly) > LARGEST_EXPANSION) {
        all->crude = crude_radius(&all->arena, poly);
    } else {
        all->poly.form = TG_DENSE;
        all->poly.data = tg_poly_expand(&all->arena, poly).x;
    }
    return all->arena.failed ? TG_OUT_OF_MEMORY(error) : tg_keep_watch(watch);
}

/* The bound grows as e^(κσ), for a κ that is 0 where σ is only reported. */
static tg_status enclose_norm(const survey *all, size_t first, size_t count, double kappa, double *radius) {
    *radius = all->crude;
    if (!isnan(*radius))
        return TG_OK;
    tg_arena work = {0};
    tg_portion part = {0};
    tg_status status = tg_take_portion(&work, &all->poly, first, count, &part, all->error);
    double relative = 1;
    if (status == TG_OK && part.unit > 0 && isfinite(part.unit)) {
        tg_effort effort = tg_effort_for(&part.poly, REPORTED_TOLERANCE, REPORTED_DIVISOR);
        if (kappa > 0) {
            double rate = kappa * part.unit;
            effort = tg_effort_for(&part.poly,
                                   tg_clamp(COST_OF_SLACK / rate, FINEST_TOLERANCE, COARSEST_TOLERANCE), 1);
            effort.rate = rate;
        }
        status = tg_enclose(&part.poly, NULL, effort, &relative, all->watch, all->error);
    }
    *radius = relative * part.unit;
    tg_arena_free(&work);
    return status;
}

static tg_status enclose_stretch(tg_arena *work, const survey *all, const tg_factor *factor,
                                 tg_stretch *stretch) {
    const tg_manifold *manifold = factor->chart.manifold;
    double epsilon = all->epsilon / factor->weight;
    if (!isnan(all->crude)) {
        double *zero = tg_doubles(work, manifold->tangent_size);
        tg_scratch scratch = tg_scratch_new(work, tg_manifold_scratch(manifold));
        if (work->failed)
            return TG_OUT_OF_MEMORY(all->error);
        *stretch = tg_chart_stretch(&factor->chart, zero, 0, epsilon + all->crude / factor->weight, scratch);
        return TG_OK;
    }
    tg_portion part = {0};
    TG_TRY(tg_take_portion(work, &all->poly, factor->tangent, manifold->tangent_size, &part, all->error));
    part.unit /= factor->weight;
    return tg_enclose_stretch(work, &factor->chart, &part, epsilon, stretch, all->watch, all->error);
}

/* The κ of a chart whose stretch grows with the norm alone; else 0. */
static double growth_of(const tg_chart_at *at) {
    bool grows = !at->chart->stretch && at->chart->lipschitz == 0 && at->manifold->curvature < 0;
    return grows ? sqrt(-at->manifold->curvature) : 0;
}

static tg_status survey_factor(survey *all, const tg_factor *factor, tg_stretch *stretch) {
    const tg_chart_at *at = &factor->chart;
    if (at->chart->stretch) {
        tg_arena work = {0};
        tg_status status = enclose_stretch(&work, all, factor, stretch);
        tg_arena_free(&work);
        return status;
    }
    size_t size = at->manifold->tangent_size;
    double radius = all->radius, kappa = growth_of(at) / factor->weight;
    if (kappa > 0 && all->is_product)
        TG_TRY(enclose_norm(all, factor->tangent, size, kappa, &radius));
    double norm = fmin(radius, all->radius) / factor->weight, epsilon = all->epsilon / factor->weight;
    *stretch = tg_chart_stretch(at, NULL, norm, epsilon, (tg_scratch){0});
    all->shot = fmax(all->shot, tg_untrusted_length(at->manifold, norm + epsilon));
    return TG_OK;
}

static void visit_factor(void *context, const tg_factor *factor) {
    survey *all = context;
    tg_stretch own = {NAN, INFINITY};
    if (all->status == TG_OK)
        all->status = survey_factor(all, factor, &own);
    all->stretch.curvature =
        -tg_worse(-all->stretch.curvature, -tg_weighted_curvature(own.curvature, factor->weight));
    all->stretch.lipschitz = tg_worse(all->stretch.lipschitz, own.lipschitz);
}

static tg_status survey_factors(survey *all, const tg_chart_at *chart, tg_extent *extent) {
    all->radius = extent->radius;
    all->is_product = chart->manifold->factors;
    all->stretch = (tg_stretch){all->is_product ? 0 : INFINITY, 0};
    tg_each_factor(chart, visit_factor, all);
    extent->curvature = isinf(all->stretch.curvature) ? NAN : all->stretch.curvature;
    extent->lipschitz = all->stretch.lipschitz;
    extent->shot = all->shot;
    return all->status;
}

typedef struct {
    const tg_poly *poly;
    double *tangent;
    tg_scratch scratch;
} probing;

static double norm_at(void *context, const double *t) {
    probing *probe = context;
    tg_poly_reduced(probe->poly, t, probe->tangent, probe->scratch);
    return tg_norm(probe->tangent, probe->poly->width);
}

/* η and ζ at the longest tangent that a search finds. They are measurements, on which no bound rests. */
static tg_status compare_with_exp(tg_arena *work, const tg_chart_at *chart, const tg_poly *poly,
                                  tg_extent *extent, tg_error *error) {
    const tg_manifold *manifold = chart->manifold;
    tg_chart_at exp = {manifold, manifold->geometry->charts, chart->frame};
    double *retracted = tg_doubles(work, manifold->shape.size),
           *exact = tg_doubles(work, manifold->shape.size);
    double *tangent = tg_doubles(work, poly->outputs), *logarithm = tg_doubles(work, poly->outputs);
    tg_scratch scratch = tg_scratch_new(work, tg_plus(tg_poly_scratch(poly), tg_manifold_scratch(manifold)));
    if (work->failed)
        return TG_OUT_OF_MEMORY(error);
    double t[TG_MAX_INPUTS];
    tg_maximize(&(tg_search){poly->inputs, norm_at, &(probing){poly, tangent, scratch},
                             PROBES_PER_INPUT * poly->inputs, 1, PROBE_PRECISION, 0},
                t);
    tg_poly_evaluate(poly, t, tangent, scratch);
    tg_push(chart, tangent, retracted, scratch);
    tg_push(&exp, tangent, exact, scratch);
    tg_error ignored;
    bool found = tg_pull(&exp, retracted, logarithm, scratch, &ignored) == TG_OK &&
                 tg_distance(manifold, retracted, exact, &extent->zeta, scratch, &ignored) == TG_OK;
    extent->eta = found ? tg_gap(logarithm, tangent, manifold->tangent_size) : NAN;
    return TG_OK;
}

tg_status tg_measure_extent(const tg_chart_at *chart, const tg_poly *poly, tg_accuracy *accuracy,
                            tg_watch watch, tg_error *error) {
    tg_extent *extent = &accuracy->extent;
    *extent = (tg_extent){.diameter = chart->manifold->diameter};
    survey all;
    tg_status status = begin_survey(&all, poly, tg_slack(accuracy), watch, error);
    if (status == TG_OK)
        status = enclose_norm(&all, 0, poly->outputs, growth_of(chart), &extent->radius);
    if (status == TG_OK)
        status = survey_factors(&all, chart, extent);
    if (status == TG_OK && chart->chart != chart->manifold->geometry->charts)
        status = compare_with_exp(&all.arena, chart, poly, extent, error);
    tg_arena_free(&all.arena);
    return status;
}

tg_status tg_update_extent(const tg_chart_at *chart, const tg_poly *poly, tg_accuracy *accuracy,
                           tg_watch watch, tg_error *error) {
    /* The radius is all that a chart without a `stretch` asks for. */
    survey all = {.poly = *poly, .epsilon = tg_slack(accuracy), .watch = watch, .error = error};
    tg_status status = chart->chart->stretch ? begin_survey(&all, poly, all.epsilon, watch, error) : TG_OK;
    if (status == TG_OK)
        status = survey_factors(&all, chart, &accuracy->extent);
    tg_arena_free(&all.arena);
    return status;
}
