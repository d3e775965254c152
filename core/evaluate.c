#include "core/evaluate.h"

#include "core/overlap.h"

static void differentiate(const tg_surrogate *surrogate, const tg_patch *patch, const double *x,
                          const double *t, double *tangent, const tg_results *results, tg_scratch scratch) {
    const tg_manifold *manifold = surrogate->manifold;
    size_t size = manifold->shape.size, length = manifold->tangent_size;
    double *slope = tg_take(&scratch, length), *value = tg_take(&scratch, size);
    for (size_t i = 0; i < patch->box.inputs; i++) {
        tg_poly_evaluate(&patch->poly, t, i, slope, scratch);
        tg_scale(slope, tg_unit_slope(&patch->box, i, x[i]), length);
        if (results->tangent_jacobian)
            tg_copy(results->tangent_jacobian + i * length, slope, length);
        if (results->jacobian)
            surrogate->chart->push(manifold, patch->frame, (tg_matrix){tangent, slope, 1, length},
                                   (tg_matrix){value, results->jacobian + i * size, 1, size}, scratch);
    }
}

static void push(const tg_chart_at *chart, const tg_patch *patch, const double *reduced,
                 const double *tangent, double *value, tg_scratch scratch) {
    size_t width = patch->poly.width, k = chart->manifold->given.k;
    if (!patch->grams || !(tg_dot(reduced, reduced, width) <= 4)) {
        tg_push(chart, tangent, value, scratch);
        return;
    }
    tg_matrix gram = tg_blank(&scratch, k, k, false);
    tg_scratch rest = scratch;
    double *partial = tg_take(&rest, width * k * k);
    tg_multiply(partial, reduced, patch->grams, 1, width, width * k * k);
    tg_multiply(gram.x, reduced, partial, 1, width, k * k);
    chart->chart->push_by_gram(chart->manifold, chart->frame, tangent, gram, value, scratch);
}

static void evaluate_patch(const tg_surrogate *surrogate, size_t index, const double *x,
                           const tg_results *results, tg_scratch scratch) {
    const tg_patch *patch = &surrogate->patches[index];
    tg_chart_at chart = tg_patch_chart(surrogate, patch);
    double t[TG_MAX_INPUTS];
    double *tangent =
        results->tangent ? results->tangent : tg_take(&scratch, surrogate->manifold->tangent_size);
    tg_point_to_unit(&patch->box, x, t);
    const tg_poly *poly = &patch->poly;
    double *reduced = poly->basis ? tg_take(&scratch, poly->width) : tangent;
    tg_poly_reduced(poly, t, TG_NO_INPUT, reduced, scratch);
    if (poly->basis)
        tg_multiply(tangent, reduced, poly->basis, 1, poly->width, poly->outputs);
    if (results->value)
        push(&chart, patch, reduced, tangent, results->value, scratch);
    if (results->jacobian || results->tangent_jacobian)
        differentiate(surrogate, patch, x, t, tangent, results, scratch);
    if (results->patch)
        *results->patch = index;
    if (results->bound)
        *results->bound = tg_is_inside(&surrogate->domain, x)
                              ? tg_report_at(surrogate, patch, &patch->accuracy, x, tangent, scratch).bound
                              : NAN;
}

static void evaluate_overlap(const tg_surrogate *surrogate, int64_t link, const double *x,
                             const tg_results *results, tg_scratch scratch) {
    size_t size = surrogate->manifold->shape.size;
    tg_results own = {
        .tangent = results->tangent, .tangent_jacobian = results->tangent_jacobian, .patch = results->patch};
    if (own.tangent || own.tangent_jacobian || own.patch)
        evaluate_patch(surrogate, tg_find_patch(surrogate, link, x), x, &own, scratch);
    double *value = tg_take(&scratch, size);
    if (results->value)
        tg_blend_value(surrogate, link, x, TG_NO_INPUT, tg_view(results->value, 1, size), scratch);
    for (size_t i = 0; results->jacobian && i < surrogate->domain.inputs; i++)
        tg_blend_value(surrogate, link, x, i, (tg_matrix){value, results->jacobian + i * size, 1, size},
                       scratch);
    if (results->bound)
        *results->bound = tg_is_inside(&surrogate->domain, x)
                              ? tg_blend_report(surrogate, NULL, link, x, scratch).bound
                              : NAN;
}

void tg_evaluate(const tg_surrogate *surrogate, const double *x, const tg_results *results,
                 tg_scratch scratch) {
    double room[TG_MAX_INPUTS];
    x = tg_wrapped(surrogate, x, room);
    int64_t link = tg_descend(surrogate, tg_root(surrogate), x);
    if (link < 0 && !surrogate->patches[-1 - link].guides)
        evaluate_patch(surrogate, (size_t)(-1 - link), x, results, scratch);
    else
        evaluate_overlap(surrogate, link, x, results, scratch);
}
