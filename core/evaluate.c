#include "core/evaluate.h"

#include "core/bound/report.h"

static void differentiate(const tg_surrogate *surrogate, const tg_patch *patch, const double *t,
                          double *tangent, const tg_results *results, tg_scratch scratch) {
    const tg_manifold *manifold = surrogate->manifold;
    size_t size = manifold->shape.size, length = manifold->tangent_size;
    double *slope = tg_take(&scratch, length), *value = tg_take(&scratch, size);
    for (size_t i = 0; i < patch->box.inputs; i++) {
        tg_poly_evaluate(&patch->poly, t, i, slope, scratch);
        tg_scale(slope, 2 / (patch->box.high[i] - patch->box.low[i]), length);
        if (results->tangent_jacobian)
            tg_copy(results->tangent_jacobian + i * length, slope, length);
        if (results->jacobian)
            surrogate->chart->push(manifold, patch->frame, (tg_matrix){tangent, slope, 1, length},
                                   (tg_matrix){value, results->jacobian + i * size, 1, size}, scratch);
    }
}

void tg_evaluate(const tg_surrogate *surrogate, const double *x, const tg_results *results,
                 tg_scratch scratch) {
    size_t index = tg_find_patch(surrogate, x);
    const tg_patch *patch = &surrogate->patches[index];
    tg_chart_at chart = tg_patch_chart(surrogate, patch);
    double t[TG_MAX_INPUTS];
    double *tangent =
        results->tangent ? results->tangent : tg_take(&scratch, surrogate->manifold->tangent_size);
    tg_point_to_unit(&patch->box, x, t);
    tg_poly_evaluate(&patch->poly, t, TG_NO_INPUT, tangent, scratch);
    if (results->value)
        tg_push(&chart, tangent, results->value, scratch);
    if (results->jacobian || results->tangent_jacobian)
        differentiate(surrogate, patch, t, tangent, results, scratch);
    if (results->patch)
        *results->patch = index;
    if (results->bound)
        *results->bound = tg_is_inside(&surrogate->domain, x)
                              ? tg_report_at(surrogate, patch, &patch->accuracy, x, tangent, scratch).bound
                              : NAN;
}
