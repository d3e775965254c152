#include "core/bound/extent.h"

#include "core/bound/enclose.h"
#include "core/bound/formulas.h"
#include "core/bound/search.h"
#include "core/linalg/factor.h"

/* All of these decide only the cost, and how far below the promised slack a figure comes. By judgement. */

/* Where σ enters the bound, it may add this share to it, and be off by between these shares itself. */
static const double COST_OF_SLACK = 0.01, FINEST_TOLERANCE = 1e-3, COARSEST_TOLERANCE = 0.02;

/* The tolerances for a figure that is only reported, and for a Lipschitz constant. */
static const double REPORTED_TOLERANCE = 0.02, LIPSCHITZ_TOLERANCE = 0.005;

/* The work for each coefficient and in all: for σ where it enters the bound, and what the others divide it
 * by.
 */
enum { WORK_PER_COEFFICIENT = 3000, MOST_WORK = 60000000, LIPSCHITZ_DIVISOR = 5, REPORTED_DIVISOR = 30 };

/* What a chart spends on a term beside its numbers, for each column of its matrices, in multiplications. */
enum { WORK_PER_TERM = 40 };

/* The most coefficients that a decomposition is expanded to; no fit makes more. */
static const size_t LARGEST_EXPANSION = (size_t)1 << 27;

/* The search for the longest tangent, at which a retraction is compared with exp. */
enum { PROBES_PER_INPUT = 32 };
static const double PROBE_PRECISION = 1e-3;

/* Some columns of the tangent, as `unit` times a dense or sparse polynomial whose longest coefficient is 1.
 */
typedef struct {
    tg_poly poly;
    double unit;
} portion;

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
    tg_poly_reduced(&positive, corner, TG_NO_INPUT, reduced, scratch);
    double radius = tg_norm(reduced, poly->width) * (1 + DBL_EPSILON * (double)(size + TG_MAX_NODES));
    return isnan(radius) ? INFINITY : radius;
}

typedef struct {
    tg_arena arena;
    tg_poly poly;  /* dense or sparse, unless `crude` is set */
    double crude;  /* a bound on the norm of a polynomial that is too large to expand; else NAN */
    double radius; /* of the whole tangent, once it is known; else NAN */
    double epsilon;
    tg_stretch stretch;
    double shot;
    bool is_product;
    tg_status status;
    tg_error *error;
} survey;

static tg_status begin_survey(survey *all, const tg_poly *poly, double epsilon, tg_error *error) {
    *all = (survey){.poly = *poly, .crude = NAN, .radius = NAN, .epsilon = epsilon, .error = error};
    if (poly->form == TG_DENSE || poly->form == TG_SPARSE)
        return TG_OK;
    size_t size = poly->width;
    for (size_t i = 0; i < poly->inputs; i++) /* No step of the expansion is larger. */
        size = tg_max(size, poly->form == TG_TUCKER ? 0 : poly->ranks[i]);
    for (size_t i = 0; i < poly->inputs; i++)
        size = tg_times(size, tg_max(poly->nodes[i], poly->form == TG_TUCKER ? poly->ranks[i] : 0));
    if (size > LARGEST_EXPANSION) {
        all->crude = crude_radius(&all->arena, poly);
    } else {
        all->poly.form = TG_DENSE;
        all->poly.data = tg_poly_expand(&all->arena, poly).x;
    }
    return all->arena.failed ? TG_OUT_OF_MEMORY(error) : TG_OK;
}

static tg_matrix columns_of(tg_arena *work, tg_matrix from, size_t first, size_t count) {
    tg_matrix out = tg_view(tg_doubles(work, tg_times(from.rows, count)), from.rows, count);
    for (size_t i = 0; out.x && i < from.rows; i++)
        tg_copy(&TG_AT(out, i, 0), &TG_AT(from, i, first), count);
    return out;
}

/* Some columns of a basis are no longer orthonormal, so the rows take up what that changes. */
static tg_status rebase(tg_arena *work, tg_matrix basis, tg_matrix *rows, tg_poly *poly, tg_error *error) {
    tg_svd svd;
    if (!basis.x)
        return TG_OUT_OF_MEMORY(error);
    TG_TRY(tg_factor_svd_in(work, basis, &svd, error));
    tg_scale_columns(svd.u, svd.s);
    tg_matrix mapped = tg_view(tg_doubles(work, tg_times(rows->rows, svd.count)), rows->rows, svd.count);
    if (mapped.x)
        tg_multiply(mapped.x, rows->x, svd.u.x, rows->rows, rows->columns, svd.count);
    *rows = mapped;
    poly->basis = svd.vt.x;
    return TG_OK;
}

static tg_status take_portion(tg_arena *work, const tg_poly *poly, size_t first, size_t count, portion *part,
                              tg_error *error) {
    tg_matrix rows = tg_view(poly->data, tg_poly_data_size(poly) / poly->width, poly->width);
    part->poly = *poly;
    if (poly->basis && count < poly->outputs)
        TG_TRY(rebase(work, columns_of(work, tg_view(poly->basis, poly->width, poly->outputs), first, count),
                      &rows, &part->poly, error));
    else
        rows = columns_of(work, rows, poly->basis ? 0 : first, poly->basis ? poly->width : count);
    if (!rows.x)
        return TG_OUT_OF_MEMORY(error);
    part->unit = tg_largest_row(rows.x, rows.rows, rows.columns);
    part->unit = isnan(part->unit) ? INFINITY : fmax(part->unit, part->unit > 0 ? DBL_MIN : 0);
    if (part->unit > 0)
        tg_scale(rows.x, 1 / part->unit, tg_entries(rows));
    part->poly.data = rows.x;
    part->poly.width = rows.columns;
    part->poly.outputs = count;
    return TG_OK;
}

static tg_effort effort_for(const tg_poly *poly, double tolerance, size_t divisor) {
    size_t coefficients = tg_poly_data_size(poly) / poly->width * (poly->width + poly->inputs);
    return (tg_effort){tolerance, tg_min(tg_times(coefficients, WORK_PER_COEFFICIENT), MOST_WORK) / divisor};
}

/* The bound grows as e^(κσ), for a κ that is 0 where σ is only reported. */
static tg_status enclose_norm(const survey *all, size_t first, size_t count, double kappa, double *radius) {
    *radius = all->crude;
    if (!isnan(*radius))
        return TG_OK;
    tg_arena work = {0};
    portion part = {0};
    tg_status status = take_portion(&work, &all->poly, first, count, &part, all->error);
    double relative = 1;
    if (status == TG_OK && part.unit > 0 && isfinite(part.unit)) {
        tg_effort effort = effort_for(&part.poly, REPORTED_TOLERANCE, REPORTED_DIVISOR);
        if (kappa > 0) {
            double rate = kappa * part.unit;
            effort = effort_for(&part.poly,
                                tg_clamp(COST_OF_SLACK / rate, FINEST_TOLERANCE, COARSEST_TOLERANCE), 1);
            effort.rate = rate;
        }
        status = tg_enclose(&part.poly, NULL, effort, &relative, all->error);
    }
    *radius = relative * part.unit;
    tg_arena_free(&work);
    return status;
}

/* One figure of a chart that has a `stretch` of its own, as a function of a portion's value. */
typedef struct {
    const tg_chart_at *chart;
    portion part;
    double epsilon;
    bool is_curvature;
    double *tangent;
    tg_scratch scratch;
} figure;

static void to_tangents(const figure *of, const double *rows, size_t count, double *tangents) {
    const tg_poly *poly = &of->part.poly;
    if (poly->basis)
        tg_multiply(tangents, rows, poly->basis, count, poly->width, poly->outputs);
    else
        tg_copy(tangents, rows, count * poly->outputs);
    tg_scale(tangents, of->part.unit, count * poly->outputs);
}

static double figure_in(const figure *of, tg_stretch stretch) {
    double worst = of->is_curvature ? -stretch.curvature : stretch.lipschitz;
    return isnan(worst) ? INFINITY : worst;
}

static double figure_on_ball(const figure *of, const double *value, double radius) {
    to_tangents(of, value, 1, of->tangent);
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
        to_tangents(of, piece->rows, piece->count, terms.x);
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
                      bound, error);
}

static tg_status enclose_stretch(tg_arena *work, const survey *all, const tg_factor *factor,
                                 tg_stretch *stretch) {
    const tg_manifold *manifold = factor->chart.manifold;
    figure of = {.chart = &factor->chart,
                 .epsilon = all->epsilon / factor->weight,
                 .tangent = tg_doubles(work, manifold->tangent_size),
                 .scratch = tg_scratch_new(work, tg_manifold_scratch(manifold))};
    if (work->failed)
        return TG_OUT_OF_MEMORY(all->error);
    if (!isnan(all->crude)) {
        *stretch =
            tg_chart_stretch(of.chart, of.tangent, 0, of.epsilon + all->crude / factor->weight, of.scratch);
        return TG_OK;
    }
    TG_TRY(take_portion(work, &all->poly, factor->tangent, manifold->tangent_size, &of.part, all->error));
    of.part.unit /= factor->weight;
    *stretch = (tg_stretch){NAN, INFINITY};
    if (!isfinite(of.part.unit))
        return TG_OK;
    const tg_poly *poly = &of.part.poly;
    TG_TRY(enclose_figure(&of, effort_for(poly, LIPSCHITZ_TOLERANCE, LIPSCHITZ_DIVISOR), &stretch->lipschitz,
                          all->error));
    double bend = INFINITY;
    of.is_curvature = true;
    if (tg_is_exp(of.chart->chart))
        TG_TRY(
            enclose_figure(&of, effort_for(poly, TG_PROMISED_SLACK, LIPSCHITZ_DIVISOR), &bend, all->error));
    stretch->curvature = isinf(bend) ? NAN : -bend;
    return TG_OK;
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
    tg_poly_reduced(probe->poly, t, TG_NO_INPUT, probe->tangent, probe->scratch);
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
    tg_poly_evaluate(poly, t, TG_NO_INPUT, tangent, scratch);
    tg_push(chart, tangent, retracted, scratch);
    tg_push(&exp, tangent, exact, scratch);
    tg_error ignored;
    bool found = tg_pull(&exp, retracted, logarithm, scratch, &ignored) == TG_OK &&
                 tg_distance(manifold, retracted, exact, &extent->zeta, scratch, &ignored) == TG_OK;
    extent->eta = found ? tg_gap(logarithm, tangent, manifold->tangent_size) : NAN;
    return TG_OK;
}

tg_status tg_measure_extent(const tg_chart_at *chart, const tg_poly *poly, tg_accuracy *accuracy,
                            tg_error *error) {
    tg_extent *extent = &accuracy->extent;
    *extent = (tg_extent){.diameter = chart->manifold->diameter};
    survey all;
    tg_status status = begin_survey(&all, poly, tg_slack(accuracy), error);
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
                           tg_error *error) {
    /* The radius is all that a chart without a `stretch` asks for. */
    survey all = {.poly = *poly, .epsilon = tg_slack(accuracy), .error = error};
    tg_status status = chart->chart->stretch ? begin_survey(&all, poly, all.epsilon, error) : TG_OK;
    if (status == TG_OK)
        status = survey_factors(&all, chart, &accuracy->extent);
    tg_arena_free(&all.arena);
    return status;
}
