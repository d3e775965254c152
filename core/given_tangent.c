/* A pull lies in the tangent space, so a tangent lies there if it comes back from its own push. One that
   reaches past the chart's inverse comes back once it is shortened. */
#include "core/given_tangent.h"

/* Of its length, or of the base point's size: the error of an iterated logarithm, or of printing 7 digits. */
static const double ALWAYS_ALLOWED = 1e-6;

static const double SHORTENING = 0.125;

/* A shortened tangent says nothing once what it may miss by is within this many resolutions. */
static const double ROUNDINGS = 16;

size_t tg_given_tangent_scratch(const tg_manifold *manifold) {
    return tg_plus(tg_manifold_scratch(manifold),
                   tg_room(2, manifold->tangent_size) + tg_padded(manifold->shape.size));
}

static tg_status push_and_admit(const tg_chart_at *at, const double *tangent, double *value,
                                tg_repair *repair, tg_scratch scratch, tg_error *error) {
    tg_push(at, tangent, value, scratch);
    return tg_admit(at->manifold, value, INFINITY, repair, scratch, error);
}

/* How far the pull of `value` is from the tangent; INFINITY if it has none. */
static double miss_of(const tg_chart_at *at, const double *tangent, const double *value, tg_scratch scratch) {
    size_t length = at->manifold->tangent_size;
    double *back = tg_take(&scratch, length);
    tg_error ignored;
    return tg_pull(at, value, back, scratch, &ignored) == TG_OK ? tg_gap(back, tangent, length) : INFINITY;
}

/* The least share of its length by which a shortened tangent misses; the search ends within `allowed`. */
static double share_missed(const tg_chart_at *at, double resolution, const double *tangent, double allowed,
                           tg_scratch scratch) {
    size_t length = at->manifold->tangent_size;
    double *shorter = tg_take(&scratch, length), *value = tg_take(&scratch, at->manifold->shape.size);
    double least = INFINITY, norm, shortest = fmax(ROUNDINGS * resolution, DBL_MIN) / allowed;
    tg_error ignored;
    tg_copy(shorter, tangent, length);
    do {
        tg_scale(shorter, SHORTENING, length);
        norm = tg_norm(shorter, length);
        if (push_and_admit(at, shorter, value, &(tg_repair){0}, scratch, &ignored) == TG_OK)
            least = fmin(least, miss_of(at, shorter, value, scratch) / norm);
    } while (least > allowed && SHORTENING * norm > shortest);
    return least;
}

static tg_status check_tangent(const tg_chart_at *at, double resolution, const double *tangent,
                               double allowed, const double *value, tg_scratch scratch, tg_error *error) {
    double norm = tg_norm(tangent, at->manifold->tangent_size), share = fmax(allowed, ALWAYS_ALLOWED);
    double negligible = ALWAYS_ALLOWED * fmin(resolution / DBL_EPSILON, 1) + ROUNDINGS * resolution;
    if (value && miss_of(at, tangent, value, scratch) <= share * norm + negligible)
        return TG_OK;
    double missed = share_missed(at, resolution, tangent, share, scratch);
    if (missed <= share || (!value && isinf(missed)))
        return TG_OK;
    return TG_FAIL(error, TG_OFF_MANIFOLD,
                   "the tangent is off the %s manifold's tangent space at the base point by %.3g of its "
                   "length; `repair` allows %.3g",
                   at->manifold->type->name, fmin(missed, 1), allowed);
}

tg_status tg_push_given(const tg_chart_at *at, double resolution, const double *tangent, double allowed,
                        double *value, tg_scratch scratch, tg_error *error) {
    const tg_manifold *manifold = at->manifold;
    double norm = tg_norm(tangent, manifold->tangent_size);
    tg_repair repair;
    if (!isfinite(norm))
        return TG_FAIL(error, TG_NOT_FINITE, "the tangent's length overflows double precision");
    if (at->chart == manifold->geometry->charts)
        TG_TRY(tg_check_path(manifold, at->frame, tangent, scratch, error));
    bool has_value = push_and_admit(at, tangent, value, &repair, scratch, error) == TG_OK &&
                     repair.relative <= fmax(allowed, ALWAYS_ALLOWED);
    TG_TRY(check_tangent(at, resolution, tangent, allowed, has_value ? value : NULL, scratch, error));
    return has_value ? TG_OK
                     : TG_FAIL(error, TG_NOT_FINITE,
                               "the tangent, of length %.3g, leads to no value that double precision can "
                               "hold on the %s manifold",
                               norm, manifold->type->name);
}
