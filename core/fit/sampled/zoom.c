#include "core/fit/sampled/zoom.h"

#include "core/fit/sampled/leja.h"

/* A stencil is REACH samples on each side of its middle. */
enum { REACH = 2, STENCIL = 2 * REACH + 1, PARTS = 12 };

/* Against the width of the box: how far roughness that does not fade is followed, and how far a kink. */
static const double NARROWEST_JUMP = 1e-8, NARROWEST_KINK = 1e-14;

static tg_status request_at(tg_zoom *zoom, tg_pool *pool, double position, tg_error *error) {
    zoom->x[zoom->input] = position;
    return tg_request(pool, zoom->x, &zoom->samples, error);
}

tg_status tg_zoom_begin(tg_zoom *zoom, tg_pool *pool, const tg_box *box, const double *x, size_t input,
                        size_t count, tg_error *error) {
    *zoom = (tg_zoom){.input = input, .samples = zoom->samples};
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

/* The fourth divided difference around sample k, which cubics do not show in, scaled so that a jump shows as
 * its size. */
static double roughness_at(const tg_zoom *zoom, const tg_pool *pool, tg_matrix rows, size_t k, double *sum) {
    double width = position(zoom, pool, k + 1) - position(zoom, pool, k - 1), total = 0;
    tg_zero(sum, rows.columns);
    for (size_t j = k - REACH; j <= k + REACH; j++) {
        double weight = 1;
        for (size_t l = k - REACH; l <= k + REACH; l++)
            weight *= l == j ? 1 : width / (position(zoom, pool, j) - position(zoom, pool, l));
        tg_combine(sum, 1, sum, weight, &TG_AT(rows, j, 0), rows.columns);
        total += fabs(weight);
    }
    return 16.0 / 3 * tg_norm(sum, rows.columns) / total;
}

static bool persists(const tg_zoom *zoom) {
    return tg_last_roughness(zoom) > zoom->roughness[zoom->rounds - tg_min(zoom->rounds, 4)] / 5;
}

/* For roughness that persists to the narrowest width. */
static tg_finding name_roughness(tg_zoom *zoom, tg_fitter *fitter, const tg_tangents *tangents) {
    size_t steps = zoom->samples.count - 1, largest = 0, rough_steps = 0;
    for (size_t k = 1; k < steps; k++)
        largest = step_across(tangents->rows, k) > step_across(tangents->rows, largest) ? k : largest;
    double size = zoom->roughness[zoom->rounds - 1] = step_across(tangents->rows, largest),
           distance = INFINITY;
    tg_error ignored;
    tg_distance(fitter->manifold, tg_value_of(fitter, &tangents->subset, largest),
                tg_value_of(fitter, &tangents->subset, largest + 1), &distance, fitter->scratch, &ignored);
    for (size_t k = 0; k < steps; k++)
        rough_steps += step_across(tangents->rows, k) > 0.05 * size;
    return distance < 1e-3 * size ? TG_CHART_EDGE : rough_steps > 3 ? TG_NOISE : TG_JUMP;
}

/* Evenly spaced samples between the neighbours of sample k and a stencil's reach beyond, in place of those so
   far. No stencil has its middle at an end of the line, so the first and the last also stand for what lies
   outside them. */
static tg_status narrow(tg_zoom *zoom, tg_pool *pool, const tg_box *box, size_t k, tg_error *error) {
    size_t last = zoom->samples.count - 1;
    double low = box->low[zoom->input], high = box->high[zoom->input];
    double from = k == REACH && position(zoom, pool, 0) == low ? low : position(zoom, pool, k - 1);
    double to = k + REACH == last && position(zoom, pool, last) == high ? high : position(zoom, pool, k + 1);
    zoom->samples.count = 0;
    for (int part = -REACH; part <= PARTS + REACH; part++)
        TG_TRY(request_at(
            zoom, pool, part == PARTS ? to : tg_clamp(from + part * (to - from) / PARTS, low, high), error));
    return TG_OK;
}

static tg_status examine(tg_zoom *zoom, tg_fitter *fitter, tg_pool *pool, const tg_box *box,
                         const tg_tangents *tangents, double negligible, tg_finding *finding) {
    tg_scratch scratch = fitter->scratch;
    double *sum = tg_take(&scratch, tangents->rows.columns), roughness = -1;
    size_t roughest = REACH;
    for (size_t k = REACH; k + REACH < zoom->samples.count; k++) {
        double own = roughness_at(zoom, pool, tangents->rows, k, sum);
        roughest = own > roughness ? k : roughest;
        roughness = fmax(roughness, own);
    }
    zoom->roughness[zoom->rounds++] = roughness;
    zoom->x[zoom->input] = position(zoom, pool, roughest);
    double width = (position(zoom, pool, roughest + 1) - position(zoom, pool, roughest - 1)) /
                   (box->high[zoom->input] - box->low[zoom->input]);
    double narrowest =
        fmax(persists(zoom) ? NARROWEST_JUMP : NARROWEST_KINK, 4 * PARTS * tg_input_blur(box, zoom->input));

    /* On a smooth function a step of the zoom takes off a factor of about 6⁴. */
    bool vanishes = zoom->rounds > 1 && roughness < zoom->roughness[zoom->rounds - 2] / 400;
    if (vanishes || roughness <= fmax(negligible, 30 * tangents->noise))
        *finding = zoom->rounds <= 2 + (size_t)vanishes ? TG_SMOOTH : vanishes ? TG_NARROW_FEATURE : TG_KINK;
    else if (width <= narrowest || zoom->rounds == TG_MOST_ZOOMS)
        *finding = persists(zoom) ? name_roughness(zoom, fitter, tangents) : TG_KINK;
    else
        return narrow(zoom, pool, box, roughest, fitter->error);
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
