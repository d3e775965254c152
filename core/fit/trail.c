/* The numbers here decide how a rotation is written, and no bound rests on them. They are round ones. */
#include "core/fit/trail.h"

#include "core/blend.h"
#include "core/fit/turns.h"

/* A rotation that misses gimbal lock, or a whole turn, by less than the patch's error is taken to pass
   through it, as its data may. These are the limits of that blur in radians, and how many blurs away the
   swing of such a miss has died down. */
static const double LEAST_BLUR = 1e-3, MOST_BLUR = 2e-2, BLURS_TO_CALM = 25;

/* In radians: angles that differ by more are another way to write the rotation. */
static const double OTHER_WRITING = 1e-2;

static tg_footprint print_at(const tg_trail *trail, double s, const double *near) {
    const tg_manifold *manifold = trail->fitter->manifold;
    tg_scratch scratch = trail->scratch;
    double t[TG_MAX_INPUTS], *tangent = tg_take(&scratch, manifold->tangent_size),
                             *value = tg_take(&scratch, manifold->shape.size);
    tg_combine(t, 1 - s, trail->start, s, trail->end, trail->patch->box.inputs);
    tg_poly_evaluate(&trail->patch->poly, t, tangent, scratch);
    tg_push(&(tg_chart_at){manifold, trail->fitter->options->chart, trail->patch->frame}, tangent, value,
            scratch);
    tg_footprint print = {s};
    tg_copy(print.own, value + trail->position, TG_ANGLES);
    tg_copy(print.angles, print.own, TG_ANGLES);
    if (near)
        tg_align(trail->factor, tg_view(print.angles, 1, TG_ANGLES), tg_view(near, 1, TG_ANGLES), scratch);
    return print;
}

static double swing(const tg_trail *trail, const tg_footprint *a, const tg_footprint *b) {
    return tg_gap(a->angles, b->angles, TG_ANGLES) / trail->radian;
}

static double turn(const tg_trail *trail, const tg_footprint *a, const tg_footprint *b) {
    return tg_rotation_between(trail->factor, a->own, b->own, trail->scratch);
}

/* Steps from well before the place to well after it, and so past the swing. */
static tg_footprint leap(tg_trail *trail, double calm, double longest, size_t *tries) {
    tg_footprint place = trail->prints[trail->count - 1], after = place;
    while (trail->count > 1 && turn(trail, &trail->prints[trail->count - 1], &place) < calm &&
           place.s - trail->prints[trail->count - 1].s < longest)
        trail->count--;
    const tg_footprint *before = &trail->prints[trail->count - 1];
    double step = fmax(place.s - before->s, TG_SHORTEST_SHARE * longest) / 2;
    for (; after.s < 1 && (after.s == place.s || (turn(trail, &place, &after) < calm && step < 2 * longest));
         step *= 2, *tries -= *tries > 0)
        after = print_at(trail, fmin(place.s + step, 1), before->angles);
    if (swing(trail, before, &after) > M_PI) { /* They flip. The patch's own choice is as good as any. */
        double near[TG_ANGLES];
        for (size_t i = 0; i < TG_ANGLES; i++)
            near[i] = after.own[i] + before->angles[i] - before->own[i];
        after = print_at(trail, after.s, near);
    }
    return after;
}

static tg_status leave(tg_trail *trail, tg_footprint print) {
    if (!tg_reserve(&trail->prints, &trail->capacity, trail->count + 1, sizeof print))
        return TG_OUT_OF_MEMORY(trail->fitter->error);
    trail->prints[trail->count++] = print;
    return TG_OK;
}

static size_t steps_across(const tg_poly *poly) {
    size_t most = poly->form == TG_SPLINE ? poly->ranks[0] : 0;
    for (size_t i = 0; i < poly->inputs; i++)
        most = tg_max(most, poly->nodes[i]);
    return TG_LEAST_STEPS + most;
}

tg_status tg_follow_angles(tg_trail *trail, const double *end) {
    size_t steps = steps_across(&trail->patch->poly), tries = tg_tries_for(steps);
    double longest = 1 / (double)steps,
           blur = fmin(fmax(tg_slack(&trail->patch->accuracy), LEAST_BLUR), MOST_BLUR);
    trail->end = end;
    trail->count = 0;
    TG_TRY(leave(trail, print_at(trail, 0, trail->first)));
    for (double step = longest; trail->prints[trail->count - 1].s < 1 && tries > 0; tries -= tries > 0) {
        const tg_footprint *here = &trail->prints[trail->count - 1];
        tg_footprint next = print_at(trail, fmin(here->s + step, 1), here->angles);
        double moved = swing(trail, here, &next);
        if (moved > TG_LONGEST_MOVE) {
            if (turn(trail, here, &next) > blur * TG_LONGEST_MOVE && step > TG_SHORTEST_SHARE * longest) {
                step /= 2;
                continue;
            }
            next = leap(trail, BLURS_TO_CALM * blur, longest, &tries);
            step = longest;
        }
        TG_TRY(leave(trail, next));
        step = fmin(2 * step, longest);
    }
    for (const tg_footprint *print = trail->prints; print < trail->prints + trail->count; print++)
        trail->has_strayed |= tg_gap(print->own, print->angles, TG_ANGLES) > OTHER_WRITING * trail->radian;
    return tg_proceed(trail->fitter);
}
