#include "core/bound/validate.h"

#include "core/bound/extent.h"
#include "core/bound/shape.h"
#include "core/evaluate/overlap.h"

/* One patch's share of the samples. */
typedef struct {
    tg_measured measured;
    size_t fresh;
    uint64_t low_seen, high_seen; /* a bit for each input that has a fresh point in its outer third */
    double *t, *errors;           /* each point in the cube, and its tangent error; kept for a grid only */
} tally;

size_t tg_measure_scratch(const tg_manifold *manifold, const tg_patch *patch) {
    size_t spread = patch->spread ? tg_poly_scratch(patch->spread) + tg_padded(patch->spread->width) : 0;
    return tg_manifold_scratch(manifold) + tg_poly_scratch(&patch->poly) + spread +
           tg_room(2, manifold->tangent_size) + tg_room(1, manifold->shape.size);
}

tg_status tg_measure_error(const tg_chart_at *chart, const tg_patch *patch, const double *x,
                           const double *value, tg_measured *measured, tg_scratch scratch, tg_error *error) {
    const tg_manifold *manifold = chart->manifold;
    double *predicted = tg_take(&scratch, manifold->tangent_size),
           *pulled = tg_take(&scratch, manifold->tangent_size);
    double *answer = tg_take(&scratch, manifold->shape.size), t[TG_MAX_INPUTS];
    tg_point_to_unit(&patch->box, x, t);
    tg_poly_evaluate(&patch->poly, t, predicted, scratch);
    tg_push(chart, predicted, answer, scratch);
    /* A value that the chart or the distance cannot reach is an infinite error, not a fault of the request.
     */
    tg_measured one = {1, INFINITY, INFINITY};
    tg_status status = tg_pull(chart, value, pulled, scratch, error);
    if (status == TG_OK)
        one.tangent = tg_gap(pulled, predicted, manifold->tangent_size) / tg_spread_at(patch, x, scratch);
    if (status != TG_NO_MEMORY)
        status = tg_distance(manifold, answer, value, &one.distance, scratch, error);
    tg_add_measured(measured, &one);
    return status == TG_NO_MEMORY ? status : TG_OK;
}

static void count_fresh(tally *share, const tg_box *box, const double *x) {
    share->fresh++;
    for (size_t i = 0; i < box->inputs; i++) {
        double t = tg_to_unit(box, i, x[i]);
        share->low_seen |= (uint64_t)(t < -TG_OUTER_THIRD) << i;
        share->high_seen |= (uint64_t)(t > TG_OUTER_THIRD) << i;
    }
}

/* In an overlap, the distance that is reported is the answer's and not the patch's. */
static void measure_blend(const tg_surrogate *surrogate, const double *x, const double *value,
                          tg_measured *one, tg_scratch scratch) {
    double *answer = tg_take(&scratch, surrogate->manifold->shape.size);
    tg_error ignored;
    tg_blend_value(surrogate, tg_root(surrogate), x, answer, NULL, scratch);
    tg_distance(surrogate->manifold, answer, value, &one->distance, scratch, &ignored);
}

static tg_status measure_all(const tg_surrogate *surrogate, const tg_samples *validation, tg_point_set *seen,
                             tally *shares, tg_scratch scratch, tg_watch watch, tg_error *error) {
    for (size_t i = 0; i < validation->count; i++) {
        TG_TRY(tg_keep_watch(watch));
        double room[TG_MAX_INPUTS];
        const double *x = tg_wrapped(surrogate, validation->points + i * seen->inputs, room);
        size_t index = tg_find_patch(surrogate, tg_root(surrogate), x), known = seen->count;
        const tg_patch *patch = &surrogate->patches[index];
        tg_chart_at chart = tg_patch_chart(surrogate, patch);
        tg_measured one = {0};
        TG_TRY(tg_measure_error(&chart, patch, x, validation->values + i * surrogate->manifold->shape.size,
                                &one, scratch, error));
        if (tg_descend(surrogate, tg_root(surrogate), x) >= 0)
            measure_blend(surrogate, x, validation->values + i * surrogate->manifold->shape.size, &one,
                          scratch);
        tg_add_measured(&shares[index].measured, &one);
        if (shares[index].errors) {
            tg_point_to_unit(&patch->box, x, shares[index].t + i * seen->inputs);
            shares[index].errors[i] = one.tangent;
        }
        if (tg_add_point(seen, x) == TG_ABSENT)
            return TG_OUT_OF_MEMORY(error);
        if (seen->count > known)
            count_fresh(&shares[index], &patch->box, x);
    }
    return TG_OK;
}

static tg_status weigh(const tg_surrogate *surrogate, size_t index, const tally *share, tg_accuracy *accuracy,
                       tg_warnings *warnings, tg_watch watch, tg_error *error) {
    const tg_patch *patch = &surrogate->patches[index];
    size_t inputs = patch->box.inputs, fresh = share->fresh;
    if (fresh >= TG_POINTS_TO_VALIDATE &&
        (share->low_seen & share->high_seen) != ((uint64_t)1 << inputs) - 1) {
        tg_warn(
            warnings,
            "The validation points leave one side of the domain empty, so they cannot validate the bound.");
        fresh = TG_POINTS_TO_VALIDATE - 1;
    }
    if (share->measured.distance > tg_report_patch(surrogate->chart, accuracy).bound)
        tg_warn(warnings, "Validation found errors above the bound that the fitted samples suggest. The "
                          "function has features that they miss, or is noisy.");
    double shaped = NAN;
    if (share->errors && fresh >= TG_POINTS_TO_VALIDATE && !isnan(accuracy->decay))
        TG_TRY(tg_bound_by_shape(&patch->poly, accuracy, tg_view(share->t, share->measured.points, inputs),
                                 share->errors, &shaped, watch, error));
    tg_weigh_validation(accuracy, &share->measured, fresh, inputs, shaped);
    tg_chart_at chart = tg_patch_chart(surrogate, patch);
    return tg_update_extent(&chart, &patch->poly, accuracy, watch, error);
}

tg_status tg_validate(const tg_surrogate *surrogate, const tg_samples *validation, const tg_samples *fitted,
                      tg_accuracy *accuracies, tg_warnings *warnings, tg_watch watch, tg_error *error) {
    size_t scratch_size = surrogate->scratch_size;
    for (size_t i = 0; i < surrogate->patch_count; i++)
        scratch_size = tg_max(scratch_size, tg_measure_scratch(surrogate->manifold, &surrogate->patches[i]));
    tg_arena work = {0};
    tg_scratch scratch = tg_scratch_new(&work, scratch_size);
    tally *shares = tg_arena_take(&work, surrogate->patch_count, sizeof *shares);
    tg_point_set seen = {.inputs = surrogate->domain.inputs};
    if (shares && surrogate->patch_count == 1 && accuracies->grid_kind) {
        shares->t = tg_doubles(&work, tg_times(validation->count, seen.inputs));
        shares->errors = tg_doubles(&work, validation->count);
    }
    bool failed = !shares || work.failed;
    double room[TG_MAX_INPUTS];
    for (size_t i = 0; i < fitted->count && !failed; i++)
        failed =
            tg_add_point(&seen, tg_wrapped(surrogate, fitted->points + i * seen.inputs, room)) == TG_ABSENT;
    size_t before = seen.count;
    tg_status status = failed ? TG_OUT_OF_MEMORY(error)
                              : measure_all(surrogate, validation, &seen, shares, scratch, watch, error);
    if (status == TG_OK && seen.count - before < validation->count)
        tg_warn(
            warnings,
            "%zu of the validation points repeat one another or a fitted point, and do not count as fresh.",
            validation->count - (seen.count - before));
    for (size_t i = 0; i < surrogate->patch_count && status == TG_OK; i++)
        if (shares[i].measured.points > 0)
            status = weigh(surrogate, i, &shares[i], &accuracies[i], warnings, watch, error);
    tg_point_set_free(&seen);
    tg_arena_free(&work);
    return status;
}
