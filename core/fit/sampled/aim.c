#include "core/fit/sampled/aim.h"

#include "core/bound/search.h"

/* A random point, some of whose inputs lie on a face, or at one of the next nodes, where the missing
 * polynomials peak. */
static void draw(tg_region *region, double on_face, double *t) {
    tg_chebyshev_random(&region->random, region->box.inputs, t);
    for (size_t i = 0; i < region->box.inputs; i++) {
        size_t next = region->set.nodes[i] + tg_random_bits(&region->random) % 12;
        if (tg_random_uniform(&region->random, 0, 1) < on_face)
            t[i] = copysign(1, t[i]);
        else if (next < tg_min(region->set.nodes[i] + 4, TG_LEJA_NODES))
            t[i] = tg_leja_node(next);
    }
}

/* The forecast knows the size of each missing term but not its sign. Near a pole the terms add up in one
   small region, and then so did those that came last. `room` holds a number for each member, and a tangent.
 */
static double likely_error(const tg_survey *survey, const double *t, bool by_newest, double *room) {
    tg_matrix newest = survey->newest;
    size_t count = survey->frontier.set->count;
    double forecast = tg_forecast_at(&survey->frontier, survey->poly.terms, t, room);
    if (!by_newest)
        return forecast;
    tg_multiply(room + count, room + count - newest.rows, newest.x, 1, newest.rows, newest.columns);
    return forecast * tg_norm(room + count, newest.columns);
}

/* The best of a few draws, and then of `changes` that draw one input anew. */
static void aim(tg_region *region, const tg_survey *survey, double *room, size_t changes, bool by_newest,
                double *best) {
    size_t inputs = region->box.inputs, draws = 2 * inputs;
    double highest = -1, t[TG_MAX_INPUTS],
           on_face = inputs > 1 ? tg_random_uniform(&region->random, 0, changes ? 0.3 : 0.8) : 0;
    for (size_t step = 0; step < draws + changes; step++) {
        draw(region, on_face, t);
        for (size_t i = 0; i < inputs && step >= draws; i++)
            t[i] = i == step % inputs ? t[i] : best[i];
        double forecast = likely_error(survey, t, by_newest, room);
        if (!(forecast <= highest))
            tg_copy(best, t, inputs);
        highest = fmax(highest, forecast);
    }
}

tg_status tg_request_uphill_checks(tg_campaign *campaign, tg_region *region, tg_survey *survey,
                                   size_t count) {
    size_t inputs = region->box.inputs, checks = survey->tangents.rows.rows - region->nodes.count;
    region->climbed_from = survey->largest;
    for (; count > 0 && checks > 0; count--) {
        size_t worst = tg_index_of_max(survey->errors, checks);
        double t[TG_MAX_INPUTS];
        survey->errors[worst] *= 0.85;
        tg_point_to_unit(&region->box, tg_pool_point(&campaign->pool, region->checks.items[worst]), t);
        for (size_t i = 0; i < inputs; i++) {
            double angle = acos(tg_clamp(t[i], -1, 1));
            if (inputs < 3 || tg_random_uniform(&region->random, 0, 1) < 2.5 / (double)inputs)
                angle += tg_random_normal(&region->random) *
                         fmax(1.1 / (double)region->set.nodes[i], count % 3 ? 0 : 0.2);
            t[i] = cos(inputs > 1 ? tg_clamp(angle, 0, M_PI) : angle);
        }
        TG_TRY(tg_request_check(campaign, region, t));
    }
    return TG_OK;
}

/* The best of some draws within that many ripples of a corner, which has a bit for each input. */
static void aim_beside(tg_region *region, const tg_survey *survey, double *room, size_t corner,
                       double ripples, double *best) {
    size_t inputs = region->box.inputs;
    double highest = -1, t[TG_MAX_INPUTS];
    for (size_t step = 0; step < 10 * inputs; step++) {
        for (size_t i = 0; i < inputs; i++)
            t[i] = (corner >> i & 1 ? 1 : -1) *
                   cos(tg_random_uniform(&region->random, 0, ripples * M_PI) / (double)region->set.nodes[i]);
        double forecast = likely_error(survey, t, false, room);
        if (!(forecast <= highest))
            tg_copy(best, t, inputs);
        highest = fmax(highest, forecast);
    }
}

tg_status tg_request_aimed_checks(tg_campaign *campaign, tg_region *region, tg_survey *survey, size_t count) {
    size_t inputs = region->box.inputs;
    double *room = tg_doubles(&survey->arena, region->set.count + survey->newest.columns), t[TG_MAX_INPUTS];
    if (!room)
        return TG_OUT_OF_MEMORY(campaign->fitter.error);
    for (size_t i = 0; i < count; i++) {
        aim(region, survey, room, i % 2 && i < 100 && inputs > 1 ? 12 * inputs : 0, i / 2 % 2, t);
        TG_TRY(tg_request_check(campaign, region, t));
    }
    /* A singularity outside the box, or a kink that a cut left just inside, shows in the first ripples from a
       corner. The corner itself is often a node, and shows nothing. */
    for (size_t i = 0; inputs <= 3 && i < (size_t)(inputs < 3 ? 2 : 1) << inputs; i++) {
        aim_beside(region, survey, room, i, inputs == 3 || i >> inputs ? 1.8 : 0.9, t);
        TG_TRY(tg_request_check(campaign, region, t));
    }
    return TG_OK;
}
