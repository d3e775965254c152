#include "core/evaluate/evaluate.h"

#include "core/evaluate/overlap.h"
#include "core/evaluate/patch_point.h"

static void evaluate_overlap(const tg_surrogate *surrogate, int64_t link, const double *x,
                             const tg_results *results, tg_scratch scratch) {
    if (results->tangent || results->tangent_jacobian)
        tg_evaluate_patch(
            surrogate, &surrogate->patches[tg_find_patch(surrogate, link, x)], x,
            &(tg_results){.tangent = results->tangent, .tangent_jacobian = results->tangent_jacobian},
            scratch);
    if (results->bound)
        *results->bound =
            tg_is_inside(&surrogate->domain, x) ? tg_blend_bound(surrogate, link, x, scratch) : NAN;
    if (results->value || results->jacobian) {
        double *value = results->value ? results->value : tg_take(&scratch, surrogate->manifold->shape.size);
        tg_blend_value(surrogate, link, x, value, results->jacobian, scratch);
    }
}

void tg_evaluate(const tg_surrogate *surrogate, const double *x, const tg_results *results,
                 tg_scratch scratch) {
    double room[TG_MAX_INPUTS];
    x = tg_wrapped(surrogate, x, room);
    int64_t link = tg_descend(surrogate, tg_root(surrogate), x);
    if (results->patch)
        *results->patch = tg_find_patch(surrogate, link, x);
    if (link < 0)
        tg_evaluate_patch(surrogate, &surrogate->patches[-1 - link], x, results, scratch);
    else
        evaluate_overlap(surrogate, link, x, results, scratch);
}
