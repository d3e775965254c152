#include "core/evaluate/patch_point.h"

#include "core/bound/report.h"
#include "core/guide.h"

/* The reduced coordinates, and after them their slopes in that many inputs: none or all. True if tiles have
   shown that the point is in the patch's box. */
static bool reduce(const tg_surrogate *surrogate, const tg_patch *patch, const tg_poly *poly, const double *x,
                   size_t directions, double *reduced, tg_scratch scratch) {
    const tg_tiles *tiles = surrogate->ignores_tiles ? NULL : patch->tiles;
    size_t width = poly->width;
    if (tiles && !tiles->is_on_cube &&
        tg_evaluate_tiles(tiles, x, reduced, directions ? reduced + width : NULL) == 0)
        return true;
    double t[TG_MAX_INPUTS];
    tg_point_to_unit(&patch->box, x, t);
    if (!tiles || !tiles->is_on_cube ||
        tg_evaluate_tiles(tiles, t, reduced, directions ? reduced + width : NULL) != 0)
        (directions ? tg_poly_with_slopes : tg_poly_reduced)(poly, t, reduced, scratch);
    for (size_t i = 0; i < directions; i++)
        tg_scale(reduced + (1 + i) * width, tg_unit_slope(&patch->box, i, x[i]), width);
    return false;
}

/* ΔᵀΔ and its derivatives, from the reduced coordinates. */
static tg_jet gram_of(tg_scratch *scratch, const tg_patch *patch, size_t k, const double *reduced,
                      size_t directions) {
    size_t width = patch->poly.width;
    tg_jet gram = tg_blank_jet(scratch, k, directions);
    tg_scratch rest = *scratch;
    double *partial = tg_take(&rest, width * k * k);
    tg_multiply(partial, reduced, patch->grams, 1, width, width * k * k);
    for (size_t i = 0; i < directions; i++) { /* Through the matrix's own place. */
        tg_multiply(gram.x, reduced + (1 + i) * width, partial, 1, width, k * k);
        tg_set_jet_slope_twice(gram, i, gram.x);
    }
    tg_multiply(gram.x, reduced, partial, 1, width, k * k);
    return gram;
}

/* A guide rewrites a value and one derivative together, so each direction starts from the same value. */
static void follow_guides(const tg_patch *patch, const double *x, const tg_pushing *job, tg_scratch scratch) {
    size_t size = job->jacobian_step;
    double *unguided = tg_take(&scratch, size);
    tg_copy(unguided, job->value, size);
    for (size_t i = 0; i < tg_max(job->directions, 1); i++) {
        tg_copy(job->value, unguided, size);
        tg_follow_guides(patch, x,
                         (tg_matrix){job->value, job->directions ? job->jacobian + i * size : NULL, 1, size},
                         scratch);
    }
}

static void push(const tg_surrogate *surrogate, const tg_patch *patch, const double *x, const double *reduced,
                 const double *tangents, const tg_results *results, tg_scratch scratch) {
    const tg_manifold *manifold = surrogate->manifold;
    size_t size = manifold->shape.size, length = manifold->tangent_size;
    tg_chart_at chart = tg_patch_chart(surrogate, patch);
    tg_pushing job = {tangents,
                      results->value ? results->value : tg_take(&scratch, size),
                      results->jacobian ? patch->box.inputs : 0,
                      tangents + length,
                      results->jacobian,
                      length,
                      size};
    tg_jet gram;
    if (patch->grams) {
        gram = gram_of(&scratch, patch, manifold->given.k, reduced, job.directions);
        job.gram = &gram;
    }
    tg_push_along(&chart, &job, scratch);
    if (patch->guides && manifold->underlying) /* Not while core/evaluate/motion.c stands in for it. */
        follow_guides(patch, x, &job, scratch);
}

/* The reduced coordinates and the tangent need be there only if the rule reads them. */
static double bound_at(const tg_surrogate *surrogate, const tg_patch *patch, const double *x, bool has_spread,
                       const double *reduced, const double *tangent, tg_scratch scratch) {
    const tg_bound_rule *rule = &patch->bound_rule;
    size_t width = patch->poly.width;
    if (rule->kind == TG_BY_REPORT)
        return tg_report_at(surrogate, patch, &patch->accuracy, x, tangent, scratch).bound;
    double spread = has_spread      ? tg_spread_of_log(reduced[width])
                    : patch->spread ? tg_spread_at(patch, x, scratch)
                                    : 1,
           bound;
    spread = spread < patch->accuracy.spread ? spread : patch->accuracy.spread;
    if (rule->kind == TG_BY_EPSILON)
        return tg_bound_by_epsilon(rule, spread);
    tg_bound_by_length(rule, spread, reduced, width, &bound);
    return bound;
}

/* Takes the reduced coordinates and their slopes to the tangent's. */
static const double *widen(tg_scratch *scratch, const tg_poly *poly, const double *reduced,
                           size_t directions) {
    if (!poly->basis)
        return reduced;
    double *tangents = tg_take(scratch, (1 + directions) * poly->outputs);
    tg_multiply(tangents, reduced, poly->basis, 1 + directions, poly->width, poly->outputs);
    return tangents;
}

double tg_patch_bound(const tg_surrogate *surrogate, const tg_patch *patch, const double *x,
                      tg_scratch scratch) {
    double *reduced = tg_take(&scratch, patch->poly.width);
    if (patch->bound_rule.kind != TG_BY_EPSILON)
        reduce(surrogate, patch, &patch->poly, x, 0, reduced, scratch);
    const double *tangent =
        patch->bound_rule.kind == TG_BY_REPORT ? widen(&scratch, &patch->poly, reduced, 0) : NULL;
    return bound_at(surrogate, patch, x, false, reduced, tangent, scratch);
}

void tg_evaluate_patch(const tg_surrogate *surrogate, const tg_patch *patch, const double *x,
                       const tg_results *results, tg_scratch scratch) {
    size_t directions = results->jacobian || results->tangent_jacobian ? patch->box.inputs : 0;
    if (!directions && !results->value && !results->tangent) {
        if (results->bound)
            *results->bound =
                tg_is_inside(&surrogate->domain, x) ? tg_patch_bound(surrogate, patch, x, scratch) : NAN;
        return;
    }
    size_t length = patch->poly.outputs;
    bool has_spread = results->bound && patch->with_spread && !directions;
    const tg_poly *poly = has_spread ? patch->with_spread : &patch->poly;
    double *reduced = tg_take(&scratch, (1 + directions) * poly->width);
    bool is_inside = reduce(surrogate, patch, poly, x, directions, reduced, scratch) && !surrogate->wraps;
    const double *tangents = widen(&scratch, &patch->poly, reduced, directions);
    if (results->bound)
        *results->bound = is_inside || tg_is_inside(&surrogate->domain, x)
                              ? bound_at(surrogate, patch, x, has_spread, reduced, tangents, scratch)
                              : NAN;
    if (results->tangent)
        tg_copy(results->tangent, tangents, length);
    if (results->tangent_jacobian)
        tg_copy(results->tangent_jacobian, tangents + length, directions * length);
    if (results->value || results->jacobian)
        push(surrogate, patch, x, reduced, tangents, results, scratch);
}
