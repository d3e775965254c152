#include "core/evaluate/overlap.h"

#include "core/blend.h"
#include "core/evaluate/patch_point.h"

/* A central difference's step, against the size of the value: near the cube root of the rounding. */
static const double DIFFERENCE_STEP = 4e-6;

/* A point in an overlap, as each side sees it. */
typedef struct {
    double below[TG_MAX_INPUTS], above[TG_MAX_INPUTS];
    double weight, slope; /* of the side above */
} share;

static void find_share(const tg_box *domain, const tg_cut *cut, const double *x, share *found) {
    size_t input = cut->input;
    double at = x[input], low = domain->low[input], high = domain->high[input], s, rate;
    memcpy(found->below, x, domain->inputs * sizeof *x);
    memcpy(found->above, x, domain->inputs * sizeof *x);
    if (at >= cut->from && at < cut->to) {
        rate = 1 / tg_span(domain, input, cut->from, cut->to);
        s = rate * tg_span(domain, input, cut->from, at);
        rate /= domain->scales[input] == TG_LOG ? at : 1;
    } else { /* Across the seam, the side above comes first. */
        double past = at < cut->at ? at - low : at - high;
        found->below[input] = low + past;
        found->above[input] = high + past;
        rate = -0.5 / cut->wrap;
        s = 0.5 + rate * past;
    }
    found->weight = tg_clamp(s * s * s * (10 + s * (6 * s - 15)), 0, 1);
    found->slope = 30 * s * s * (1 - s) * (1 - s) * rate;
}

void tg_blend_value(const tg_surrogate *surrogate, int64_t link, const double *x, double *value,
                    double *jacobian, tg_scratch scratch) {
    link = tg_descend(surrogate, link, x);
    if (link < 0) {
        tg_evaluate_patch(surrogate, &surrogate->patches[-1 - link], x,
                          &(tg_results){.value = value, .jacobian = jacobian}, scratch);
        return;
    }
    const tg_split *split = &surrogate->splits[link];
    size_t size = surrogate->manifold->shape.size, directions = jacobian ? surrogate->domain.inputs : 0;
    share both;
    find_share(&surrogate->domain, &split->cut, x, &both);
    double *below = tg_take(&scratch, (1 + directions) * size),
           *above = tg_take(&scratch, (1 + directions) * size);
    tg_blend_value(surrogate, split->below, both.below, below, jacobian ? below + size : NULL, scratch);
    tg_blend_value(surrogate, split->above, both.above, above, jacobian ? above + size : NULL, scratch);
    if (!jacobian)
        tg_blend(surrogate->manifold, tg_view(below, 1, size), tg_view(above, 1, size),
                 tg_view(&both.weight, 1, 1), tg_view(value, 1, size), scratch);
    for (size_t i = 0; i < directions; i++) {
        double slope = i == split->cut.input ? both.slope : 0;
        tg_blend(surrogate->manifold, (tg_matrix){below, below + (1 + i) * size, 1, size},
                 (tg_matrix){above, above + (1 + i) * size, 1, size}, (tg_matrix){&both.weight, &slope, 1, 1},
                 (tg_matrix){value, jacobian + i * size, 1, size}, scratch);
    }
}

/* A ball that holds both answers holds the geodesic between them. */
tg_report tg_blend_report(const tg_surrogate *surrogate, const tg_accuracy *accuracies, int64_t link,
                          const double *x, tg_scratch scratch) {
    link = tg_descend(surrogate, link, x);
    if (link < 0) {
        const tg_patch *patch = &surrogate->patches[-1 - link];
        double *tangent = tg_take(&scratch, surrogate->manifold->tangent_size);
        tg_evaluate_patch(surrogate, patch, x, &(tg_results){.tangent = tangent}, scratch);
        return tg_report_at(surrogate, patch, accuracies ? &accuracies[-1 - link] : &patch->accuracy, x,
                            tangent, scratch);
    }
    const tg_split *split = &surrogate->splits[link];
    share both;
    find_share(&surrogate->domain, &split->cut, x, &both);
    tg_report report = tg_blend_report(surrogate, accuracies, split->below, both.below, scratch),
              other = tg_blend_report(surrogate, accuracies, split->above, both.above, scratch);
    tg_merge_reports(&report, &other);
    tg_add_joining(&report, split->joining, surrogate->manifold->diameter);
    return report;
}

double tg_blend_bound(const tg_surrogate *surrogate, int64_t link, const double *x, tg_scratch scratch) {
    link = tg_descend(surrogate, link, x);
    if (link < 0)
        return tg_patch_bound(surrogate, &surrogate->patches[-1 - link], x, scratch);
    const tg_split *split = &surrogate->splits[link];
    share both;
    find_share(&surrogate->domain, &split->cut, x, &both);
    return tg_joined_bound(tg_worse(tg_blend_bound(surrogate, split->below, both.below, scratch),
                                    tg_blend_bound(surrogate, split->above, both.above, scratch)),
                           split->joining, surrogate->manifold->diameter);
}

/* The tangent of the value, moved by `step` times its derivative. */
static bool pull_moved(const tg_chart_at *chart, tg_matrix value, double step, double *tangent,
                       tg_scratch scratch) {
    double *moved = tg_take(&scratch, value.columns);
    tg_repair repair;
    tg_error ignored;
    tg_combine(moved, 1, value.x, step, value.dx ? value.dx : value.x, value.columns);
    return tg_admit(chart->manifold, moved, INFINITY, &repair, scratch, &ignored) == TG_OK &&
           tg_pull(chart, moved, tangent, scratch, &ignored) == TG_OK;
}

/* A step along which neither the value nor its tangent changes much, as where small parts lie beside large
   ones. */
static double short_step(const tg_patch *patch, tg_matrix value, double speed, double per_box) {
    double step = fmin(tg_frobenius(value) / tg_frobenius(tg_slope(value)), per_box);
    return DIFFERENCE_STEP * fmin(step > 0 ? step : per_box, patch->accuracy.extent.radius / speed);
}

void tg_blend_tangent(const tg_surrogate *surrogate, const tg_patch *patch, const double *x, double *tangent,
                      double *jacobian, tg_scratch scratch) {
    double room[TG_MAX_INPUTS];
    x = tg_wrapped(surrogate, x, room);
    if (tg_descend(surrogate, tg_root(surrogate), x) < 0)
        return;
    size_t size = surrogate->manifold->shape.size, length = surrogate->manifold->tangent_size;
    tg_chart_at chart = tg_patch_chart(surrogate, patch);
    double *blended = tg_take(&scratch, (1 + patch->box.inputs) * size);
    double *ahead = tg_take(&scratch, length), *behind = tg_take(&scratch, length);
    tg_blend_value(surrogate, tg_root(surrogate), x, blended, jacobian ? blended + size : NULL, scratch);
    if (pull_moved(&chart, tg_view(blended, 1, size), 0, ahead, scratch))
        tg_copy(tangent, ahead, length);
    for (size_t i = 0; jacobian && i < patch->box.inputs; i++, jacobian += length) {
        tg_matrix value = {blended, blended + (1 + i) * size, 1, size};
        double step =
            short_step(patch, value, tg_norm(jacobian, length), 1 / tg_unit_slope(&patch->box, i, x[i]));
        if (step > 0 && pull_moved(&chart, value, step, ahead, scratch) &&
            pull_moved(&chart, value, -step, behind, scratch))
            tg_combine(jacobian, 0.5 / step, ahead, -0.5 / step, behind, length);
    }
}
