#include "core/fit/sampled/zoom.h"

#include "core/fit/sampled/leja.h"

enum { STENCIL = 6, PARTS = 8 };

/* Against the width of the box. */
static const double NARROWEST = 2e-10;

static tg_status request_at(tg_zoom *zoom, tg_pool *pool, double position, tg_error *error) {
    zoom->x[zoom->input] = position;
    return tg_request(pool, zoom->x, &zoom->samples, error);
}

tg_status tg_zoom_begin(tg_zoom *zoom, tg_pool *pool, const tg_box *box, const double *x, size_t input,
                        size_t count, tg_error *error) {
    *zoom =
        (tg_zoom){.input = input, .low = box->low[input], .high = box->high[input], .samples = zoom->samples};
    zoom->samples.count = 0;
    tg_copy(zoom->x, x, box->inputs);
    for (size_t j = 0; j < count; j++)
        TG_TRY(request_at(zoom, pool, tg_from_unit(box, input, tg_leja_node(j)), error));
    return TG_OK;
}

static double position(const tg_zoom *zoom, const tg_pool *pool, size_t k) {
    return tg_pool_point(pool, zoom->samples.items[k])[zoom->input];
}

/* Sorts along the line, without repeats. */
static void put_in_order(tg_zoom *zoom, const tg_pool *pool) {
    size_t *items = zoom->samples.items, kept = 0;
    for (size_t next = 0; next < zoom->samples.count; next++) {
        size_t item = items[next], place = kept;
        while (place > 0 && position(zoom, pool, place - 1) > tg_pool_point(pool, item)[zoom->input])
            place--;
        if (place > 0 && items[place - 1] == item)
            continue;
        memmove(items + place + 1, items + place, (kept++ - place) * sizeof *items);
        items[place] = item;
    }
    zoom->samples.count = kept;
}

static double step_across(tg_matrix rows, size_t k) {
    return tg_gap(&TG_AT(rows, k, 0), &TG_AT(rows, k + 1, 0), rows.columns);
}

/* The size of a jump between samples k and k + 1 that would explain the divided difference around them, which
   polynomials do not show in (Archibald, Gelb and Yoon). The plain step limits it, since a jump also disturbs
   the differences beside it. */
static double roughness_at(const tg_zoom *zoom, const tg_pool *pool, tg_matrix rows, size_t k, double *sum) {
    size_t first = tg_min(k - tg_min(k, STENCIL / 2 - 1), rows.rows - STENCIL);
    double width = position(zoom, pool, k + 1) - position(zoom, pool, k), response = 0;
    tg_zero(sum, rows.columns);
    for (size_t j = first; j < first + STENCIL; j++) {
        double weight = 1;
        for (size_t l = first; l < first + STENCIL; l++)
            weight *= l == j ? 1 : width / (position(zoom, pool, j) - position(zoom, pool, l));
        tg_combine(sum, 1, sum, weight, &TG_AT(rows, j, 0), rows.columns);
        response += j > k ? weight : 0;
    }
    return fmin(tg_norm(sum, rows.columns) / fabs(response), step_across(rows, k));
}

/* At the narrowest width, with roughness left. */
static tg_finding name_roughness(const tg_zoom *zoom, tg_fitter *fitter, const tg_pool *pool,
                                 const tg_tangents *tangents, size_t k) {
    double roughness = tg_last_roughness(zoom), distance = INFINITY;
    if (roughness < zoom->roughness[zoom->rounds - tg_min(zoom->rounds, 4)] / 5)
        return TG_KINK;
    tg_error ignored;
    tg_distance(fitter->manifold, tg_value_of(fitter, &tangents->subset, k),
                tg_value_of(fitter, &tangents->subset, k + 1), &distance, fitter->scratch, &ignored);
    if (distance < 1e-3 * roughness)
        return TG_CHART_EDGE;
    size_t rough_steps = 0;
    for (size_t j = 0; j + 1 < zoom->samples.count; j++)
        rough_steps += position(zoom, pool, j) >= zoom->low && position(zoom, pool, j + 1) <= zoom->high &&
                       step_across(tangents->rows, j) > 0.05 * roughness;
    return rough_steps > 3 ? TG_NOISE : TG_JUMP;
}

static tg_status narrow(tg_zoom *zoom, tg_pool *pool, size_t k, tg_error *error) {
    double from = position(zoom, pool, k), to = position(zoom, pool, k + 1), step = (to - from) / PARTS;
    zoom->low = position(zoom, pool, k - (k > 0));
    zoom->high = position(zoom, pool, k + 1 + (k + 2 < zoom->samples.count));
    for (int part = -1; part <= PARTS + 1; part++) {
        double at = from + part * step;
        if (part != 0 && part != PARTS && at > zoom->low && at < zoom->high)
            TG_TRY(request_at(zoom, pool, at, error));
    }
    return TG_OK;
}

static tg_status examine(tg_zoom *zoom, tg_fitter *fitter, tg_pool *pool, const tg_box *box,
                         const tg_tangents *tangents, double negligible, tg_finding *finding) {
    tg_scratch scratch = fitter->scratch;
    double *sum = tg_take(&scratch, tangents->rows.columns), roughness = -1;
    size_t roughest = 0;
    for (size_t k = 0; k + 1 < zoom->samples.count; k++) {
        double own = position(zoom, pool, k) >= zoom->low && position(zoom, pool, k + 1) <= zoom->high
                         ? roughness_at(zoom, pool, tangents->rows, k, sum)
                         : -1;
        roughest = own > roughness ? k : roughest;
        roughness = fmax(roughness, own);
    }
    zoom->roughness[zoom->rounds++] = roughness;
    double from = position(zoom, pool, roughest), width = position(zoom, pool, roughest + 1) - from;
    double narrowest = (box->high[zoom->input] - box->low[zoom->input]) *
                       fmax(NARROWEST, 4 * PARTS * tg_input_blur(box, zoom->input));
    zoom->x[zoom->input] = from + width / 2;

    bool vanishes = zoom->rounds > 1 && roughness < zoom->roughness[zoom->rounds - 2] / 300;
    /* A kink that a sample happens to hit vanishes too, but not before it has drawn the zoom for some rounds.
     */
    if (vanishes || roughness <= fmax(negligible, 30 * tangents->noise))
        *finding = zoom->rounds <= 2                    ? TG_SMOOTH
                   : vanishes && roughness > negligible ? TG_NARROW_FEATURE
                                                        : TG_KINK;
    else if (width <= narrowest || zoom->rounds == TG_MOST_ZOOMS)
        *finding = name_roughness(zoom, fitter, pool, tangents, roughest);
    else
        return narrow(zoom, pool, roughest, fitter->error);
    return TG_OK;
}

tg_status tg_zoom_step(tg_zoom *zoom, tg_fitter *fitter, tg_pool *pool, const tg_box *box, const double *base,
                       double negligible, tg_finding *finding) {
    tg_drop_failed(pool, &zoom->samples);
    put_in_order(zoom, pool);
    *finding = zoom->samples.count < STENCIL ? TG_SMOOTH : TG_ZOOMING;
    if (*finding != TG_ZOOMING)
        return TG_OK;
    tg_arena work = {0};
    tg_tangents tangents;
    tg_status status =
        tg_pull_samples(fitter, &work, &(tg_subset){&pool->samples, zoom->samples.items, zoom->samples.count},
                        base, &tangents);
    if (status == TG_OK)
        status = examine(zoom, fitter, pool, box, &tangents, negligible, finding);
    tg_arena_free(&work);
    if (!tg_is_out_of_reach(status))
        return status;
    *finding = TG_CHART_EDGE;
    return TG_OK;
}
