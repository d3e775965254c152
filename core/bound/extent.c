#include "core/bound/extent.h"

#include "core/bound/search.h"

typedef struct {
    const tg_chart_at *chart;
    const tg_poly *poly;
    double epsilon, *tangent;
    tg_scratch scratch;
} probing;

static double norm_at(void *context, const double *t) {
    probing *probe = context;
    tg_poly_reduced(probe->poly, t, TG_NO_INPUT, probe->tangent, probe->scratch);
    return tg_norm(probe->tangent, probe->poly->width);
}

static tg_stretch stretch_at(const probing *probe, const double *t) {
    tg_poly_evaluate(probe->poly, t, TG_NO_INPUT, probe->tangent, probe->scratch);
    return tg_chart_stretch(probe->chart, probe->tangent, tg_norm(probe->tangent, probe->poly->outputs),
                            probe->epsilon, probe->scratch);
}

static double lipschitz_at(void *context, const double *t) {
    return stretch_at(context, t).lipschitz;
}

static double negative_curvature_at(void *context, const double *t) {
    return -stretch_at(context, t).curvature;
}

/* Less thorough where one evaluation is costly. */
static tg_search plan(probing *probe, double (*value)(void *, const double *), size_t cost) {
    const tg_poly *poly = probe->poly;
    size_t probes = TG_FEWEST_PROBES;
    for (size_t i = 0; i < poly->inputs; i++)
        probes += TG_PROBES_PER_NODE * poly->inputs * poly->nodes[i];
    tg_thoroughness how = cost > TG_COSTLY_EVALUATION ? TG_COSTLY_SEARCH
                          : poly->inputs == 1         ? TG_LINE_SEARCH
                                                      : TG_BOX_SEARCH;
    return (tg_search){poly->inputs, value,         probe, tg_min(probes, how.most_probes),
                       how.starts,   how.precision, 0};
}

/* η and ζ at the longest tangent, where a retraction parts most from exp. */
static void compare_with_exp(const probing *probe, const double *t, tg_extent *extent) {
    const tg_manifold *manifold = probe->chart->manifold;
    tg_chart_at exp = {manifold, manifold->geometry->charts, probe->chart->frame};
    tg_scratch scratch = probe->scratch;
    double *retracted = tg_take(&scratch, manifold->shape.size),
           *exact = tg_take(&scratch, manifold->shape.size);
    double *logarithm = tg_take(&scratch, manifold->tangent_size);
    tg_poly_evaluate(probe->poly, t, TG_NO_INPUT, probe->tangent, scratch);
    tg_push(probe->chart, probe->tangent, retracted, scratch);
    tg_push(&exp, probe->tangent, exact, scratch);
    tg_error ignored;
    bool found = tg_pull(&exp, retracted, logarithm, scratch, &ignored) == TG_OK &&
                 tg_distance(manifold, retracted, exact, &extent->zeta, scratch, &ignored) == TG_OK;
    extent->eta = found ? tg_gap(logarithm, probe->tangent, manifold->tangent_size) : NAN;
}

tg_status tg_measure_extent(const tg_chart_at *chart, const tg_poly *poly, tg_accuracy *accuracy,
                            tg_error *error) {
    const tg_manifold *manifold = chart->manifold;
    tg_arena work = {0};
    probing probe = {chart, poly, tg_slack(accuracy), tg_doubles(&work, poly->outputs),
                     tg_scratch_new(&work, tg_poly_scratch(poly) + tg_manifold_scratch(manifold) +
                                               tg_room(3, manifold->shape.size))};
    if (work.failed) {
        tg_arena_free(&work);
        return TG_OUT_OF_MEMORY(error);
    }
    double t[TG_MAX_INPUTS];
    tg_search search = plan(&probe, norm_at, tg_poly_data_size(poly));
    tg_extent extent = {.radius = tg_maximize(&search, t)};
    if (chart->chart != manifold->geometry->charts)
        compare_with_exp(&probe, t, &extent);
    tg_stretch worst = stretch_at(&probe, t);
    if (chart->chart->stretch) {
        search = plan(&probe, lipschitz_at, tg_poly_cost(poly));
        search.probes = tg_max(search.probes / TG_STRETCH_DIVISOR, TG_FEWEST_STRETCH_PROBES);
        search.starts = 1;
        worst.lipschitz = tg_worse(worst.lipschitz, tg_maximize(&search, t));
        search.value = negative_curvature_at;
        if (isnan(manifold->curvature) && !isnan(worst.curvature))
            worst.curvature = fmin(worst.curvature, -tg_maximize(&search, t));
    }
    extent.curvature = isinf(worst.curvature) ? NAN : worst.curvature;
    extent.lipschitz = worst.lipschitz;
    accuracy->extent = extent;
    tg_arena_free(&work);
    return TG_OK;
}
