/* The numbers here decide size and time, and no bound rests on them. They are round ones. */
#include "core/fit/track/layout.h"

#include <stdio.h>

#include "core/bound/pull.h"
#include "core/fit/track/breaks.h"
#include "core/fit/turns.h"

/* A piece is fitted within the cache, and on a thread of its own. A chart is first tried on a few stops. */
enum { MOST_STEPS = 8192, TRIAL_STOPS = 48 };

/* A piece overlaps the next by a 32nd of the shorter, and is fitted on three times as much beyond its own
   stops. A short one gets the least of each, if it is that long itself. */
enum { OVERLAP_DIVISOR = 32, MARGIN_IN_OVERLAPS = 3, LEAST_OVERLAP = 2, LEAST_MARGIN = 6 };

/* An overlap takes up to this share of the way to the next cut or to the end. */
static const double NEARLY_HALF = 0.45;

/* Or this, where a piece has no margin. Two geodesics of up to half a turn then part by half a radian. */
static const double SHARE_AT_A_CORNER = 0.08;

/* A chart holds a piece well if neither its push nor its pull stretches by more. */
static const double MOST_STRETCH = 1.3;

/* Nor does it bend a step by more than this share of its length, unless that is as few roundings. */
static const double FARTHEST_STRAY = 0.12, ROUNDINGS = 1e4;

/* Halving a piece of fewer steps costs more accuracy than a flatter chart gains, and at last its bound. So
   its push may stretch, and its steps stray, by the square of how much shorter it is. */
enum { AMPLE_STEPS = 64 };

/* An interpolant's shortest step is at least this share of its piece, or rounding would show. */
static const double SHORTEST_STEP = 1e-7;

/* Of the gaps and of the breaks, this many get a warning of their own. */
enum { MOST_NAMED = 3 };

/* What ends a stretch of stops: a break, or a gap with a cut on each side. */
typedef struct {
    size_t stop; /* the first after it */
    tg_cut before, after;
    double error;
    bool is_gap, is_jump;
} obstacle;

typedef struct {
    const tg_track *track;
    tg_fitter *fitter;
    tg_layout *layout;
    obstacle *obstacles;
    size_t count, capacity;
} planner;

static double span_between(const tg_track *track, size_t from, size_t to) {
    return tg_span(track->fit->sites.domain, 0, tg_place_of_stop(track, from), tg_place_of_stop(track, to));
}

/* A chart that shears stretches its pull as much as its push. */
static bool is_stretched(tg_fitter *fitter, const tg_tangents *tangents, double leeway) {
    double push = tg_farthest_lipschitz(fitter, tangents, 0) / fmax(tangents->chart.chart->lipschitz, 1);
    return push > leeway * MOST_STRETCH ||
           tg_pull_stretch(&tangents->chart, tangents->rows, tangents->basis, tangents->noise) >
               MOST_STRETCH * tg_clamp(push, 1, leeway);
}

/* Whether halfway between the tangents of a long step is far from the middle of its geodesic. */
static bool strays(tg_fitter *fitter, const tg_tangents *tangents, size_t row, double leeway) {
    const tg_manifold *manifold = fitter->manifold;
    tg_scratch scratch = fitter->scratch;
    size_t length = manifold->tangent_size, width = tangents->rows.columns;
    double *frame = tg_take(&scratch, tg_frame_size(manifold)), *tangent = tg_take(&scratch, length),
           *reduced = tg_take(&scratch, width), *middle = tg_take(&scratch, manifold->shape.size),
           *halfway = tg_take(&scratch, manifold->shape.size), away;
    tg_chart_at chart = {manifold, manifold->geometry->charts, frame};
    tg_error ignored;
    if (tg_prepare(manifold, tg_value_of(fitter, &tangents->subset, row), frame, scratch, &ignored) !=
            TG_OK ||
        tg_pull(&chart, tg_value_of(fitter, &tangents->subset, row + 1), tangent, scratch, &ignored) != TG_OK)
        return false;
    double step = tg_norm(tangent, length);
    tg_scale(tangent, 0.5, length);
    tg_push(&chart, tangent, middle, scratch);
    tg_combine(reduced, 0.5, &TG_AT(tangents->rows, row, 0), 0.5, &TG_AT(tangents->rows, row + 1, 0), width);
    tg_unreduce(tangents, reduced, tangent);
    tg_push(&tangents->chart, tangent, halfway, scratch);
    return tg_distance(manifold, middle, halfway, &away, scratch, &ignored) == TG_OK &&
           away > leeway * FARTHEST_STRAY * fmax(step, ROUNDINGS * tangents->noise);
}

static bool has_straying_step(tg_fitter *fitter, const tg_tangents *tangents, double leeway) {
    tg_steps steps = tg_longest_steps(tangents);
    for (size_t i = 0; i < steps.count; i++)
        if (strays(fitter, tangents, steps.pairs[i].a, leeway))
            return true;
    return leeway > 1 && tg_find_tear(fitter, tangents, &steps) != TG_ABSENT;
}

static tg_status try_chart(const planner *plan, tg_stops stops, size_t most, bool is_strict, bool *holds) {
    tg_arena work = {0};
    tg_site_list list;
    tg_tangents tangents;
    tg_status status = tg_pull_stops(plan->track, plan->fitter, &work, stops, most, &list, &tangents);
    bool has_every_step = stops.last - stops.first < most;
    double leeway = fmax(1, pow(AMPLE_STEPS / (double)tg_max(stops.last - stops.first, 1), 2));
    *holds = status == TG_OK && !(is_strict && is_stretched(plan->fitter, &tangents, leeway)) &&
             !(has_every_step &&
               has_straying_step(plan->fitter, &tangents, plan->fitter->options->interpolates ? 1 : leeway));
    *holds = *holds && !(has_every_step && tg_angles_tear(plan->fitter, &tangents));
    tg_arena_free(&work);
    return tg_is_out_of_reach(status) ? TG_OK : status;
}

static bool has_tiny_step(const tg_track *track, tg_stops stops) {
    double shortest = SHORTEST_STEP * span_between(track, stops.first, stops.last);
    for (size_t stop = stops.first; stop < stops.last; stop++)
        if (span_between(track, stop, stop + 1) < shortest)
            return true;
    return false;
}

static tg_stops widened(tg_stops own, size_t margin, tg_stops stretch) {
    return (tg_stops){own.first - tg_min(margin, own.first - stretch.first),
                      tg_min(own.last + margin, stretch.last)};
}

static tg_status holds_well(const planner *plan, tg_stops own, tg_stops used, bool *holds) {
    const tg_fit_options *options = plan->fitter->options;
    const tg_track *track = plan->track;
    bool is_whole = used.last - used.first + 1 == track->count;
    bool is_round = track->ghosts && own.first <= track->ghosts && own.last + track->ghosts >= track->count;
    *holds = own.last - own.first <= MOST_STEPS && !is_round &&
             !(options->interpolates && has_tiny_step(track, own));
    if (*holds)
        TG_TRY(try_chart(plan, used, TRIAL_STOPS, !(is_whole && options->base_rule == TG_BASE_GIVEN), holds));
    return *holds && used.last - used.first >= TRIAL_STOPS ? try_chart(plan, used, SIZE_MAX, false, holds)
                                                           : TG_OK;
}

static tg_status append(tg_layout *layout, tg_track_piece piece, tg_error *error) {
    if (!tg_reserve(&layout->pieces, &layout->capacity, layout->count + 1, sizeof piece))
        return TG_OUT_OF_MEMORY(error);
    layout->pieces[layout->count++] = piece;
    return TG_OK;
}

/* Halves the stops until a chart holds each part. What cannot be halved gives up its margin instead. */
static tg_status divide(const planner *plan, tg_stops own, tg_stops stretch, size_t budget) {
    size_t steps = own.last - own.first, before = plan->layout->count;
    size_t margin = tg_max(MARGIN_IN_OVERLAPS * steps / OVERLAP_DIVISOR, tg_min(LEAST_MARGIN, steps));
    bool holds = false;
    if (steps >= 2 && budget >= 2) {
        TG_TRY(holds_well(plan, own, widened(own, margin, stretch), &holds));
        if (!holds) {
            size_t middle = own.first + steps / 2;
            TG_TRY(divide(plan, (tg_stops){own.first, middle}, stretch, budget / 2));
            plan->layout->pieces[plan->layout->count - 1].shares_last = true;
            return divide(plan, (tg_stops){middle, own.last}, stretch,
                          budget - (plan->layout->count - before));
        }
    }
    for (margin += steps == 1; !holds && margin > 0; margin /= holds ? 1 : 2)
        TG_TRY(try_chart(plan, widened(own, margin, stretch), SIZE_MAX, steps == 1 && margin > 1, &holds));
    return append(plan->layout, (tg_track_piece){.own = own, .used = widened(own, margin, stretch)},
                  plan->fitter->error);
}

static tg_cut overlap_pieces(const tg_track *track, const tg_track_piece *before,
                             const tg_track_piece *after) {
    size_t stop = before->own.last, steps = tg_min(stop - before->own.first, after->own.last - stop);
    size_t shared = tg_max(steps / OVERLAP_DIVISOR, tg_min(LEAST_OVERLAP, steps));
    size_t margin = tg_min(before->used.last - stop, stop - after->used.first);
    shared = tg_max(tg_min(shared, margin), 1);
    const tg_box *domain = track->fit->sites.domain;
    tg_box both = {1,
                   {fmax(tg_place_of_stop(track, before->own.first), domain->low[0])},
                   {fmin(tg_place_of_stop(track, after->own.last), domain->high[0])},
                   {domain->scales[0] == TG_LOG ? TG_LOG : TG_LINEAR}};
    return tg_cut_at(&both, 0, tg_place_of_stop(track, stop),
                     fmin(span_between(track, stop - shared, stop), span_between(track, stop, stop + shared)),
                     margin ? NEARLY_HALF : SHARE_AT_A_CORNER);
}

/* One to two steps beyond a stop, the piece gives way to the bridge. */
static tg_cut shore_cut(const tg_box *domain, double x, double step) {
    double near = tg_moved(domain, 0, x, step), far = tg_moved(domain, 0, x, 2 * step);
    return (tg_cut){0, tg_moved(domain, 0, x, 1.5 * step), fmin(near, far), fmax(near, far)};
}

/* Whether the way to a site from the one before, or from or to an end of the domain, is a gap. */
static bool find_gap(const tg_sites *sites, size_t site, obstacle *gap) {
    const tg_box *domain = sites->domain;
    double from = site ? *tg_site_point(sites, site - 1) : domain->low[0];
    double to = site < sites->count ? *tg_site_point(sites, site) : domain->high[0];
    double behind = site ? tg_spacing(sites, site - 1, false) : 0;
    double ahead = site < sites->count ? tg_spacing(sites, site, true) : 0, step = fmax(behind, ahead);
    bool is_inner = site > 0 && site < sites->count;
    if (!(step > 0 && tg_span(domain, 0, from, to) > TG_GAP_IN_STEPS * step) ||
        (is_inner && sites->count <= TG_STEPS_FOR_A_SPACING))
        return false;
    *gap = (obstacle){site, shore_cut(domain, from, behind > 0 ? behind : step),
                      shore_cut(domain, to, ahead > 0 ? -ahead : -step), .is_gap = true};
    return from < gap->before.from && gap->before.to < gap->after.from && gap->after.to < to;
}

static tg_status list_obstacles(planner *plan, const tg_breaks *breaks) {
    const tg_sites *sites = &plan->track->fit->sites;
    for (size_t site = 0, next = 0; site <= sites->count; site++) {
        obstacle found;
        const tg_break *sharp =
            next < breaks->count && breaks->items[next].site + 1 == site ? &breaks->items[next++] : NULL;
        if (!find_gap(sites, site, &found)) {
            if (!sharp || !(sharp->at < sites->domain->high[0]))
                continue;
            tg_cut cut = {0, sharp->at, sharp->at, sharp->at};
            found = (obstacle){site, cut, cut, sharp->error, false, sharp->is_jump};
        }
        if (!tg_reserve(&plan->obstacles, &plan->capacity, plan->count + 1, sizeof found))
            return TG_OUT_OF_MEMORY(plan->fitter->error);
        plan->obstacles[plan->count++] = found;
    }
    return TG_OK;
}

static size_t fewest_pieces(const planner *plan) {
    size_t count = 1;
    for (const obstacle *one = plan->obstacles; one < plan->obstacles + plan->count; one++)
        count += 1 + (one->is_gap && one->stop > 0 && one->stop < plan->track->count);
    return count;
}

static tg_label place_label(const planner *plan, double x) {
    if (plan->fitter->options->place_label)
        return plan->fitter->options->place_label(x);
    tg_label label;
    snprintf(label.text, sizeof label.text, "%.15g", x);
    return label;
}

static void warn_of_obstacles(const planner *plan) {
    const tg_track *track = plan->track;
    tg_warnings *warnings = &plan->fitter->fitted->warnings;
    const tg_box *domain = track->fit->sites.domain;
    size_t seen[2] = {0};
    for (const obstacle *one = plan->obstacles; one < plan->obstacles + plan->count; one++) {
        if (seen[one->is_gap]++ >= MOST_NAMED)
            continue;
        if (one->is_gap)
            tg_warn(warnings,
                    "There is no data from %s to %s. Answers there join its ends smoothly, and have no "
                    "bound.",
                    place_label(plan, one->stop ? one->before.from : domain->low[0]).text,
                    place_label(plan, one->stop < track->count ? one->after.to : domain->high[0]).text);
        else if (one->is_jump)
            tg_warn(warnings,
                    "The values jump by about %.2g between %s and %s. The answers jump halfway, and "
                    "the bound is as large between those two points.",
                    one->error, place_label(plan, tg_place_of_stop(track, one->stop - 1)).text,
                    place_label(plan, tg_place_of_stop(track, one->stop)).text);
        else
            tg_warn(warnings, "The values have a kink at about %s, which the answers keep.",
                    place_label(plan, one->before.at).text);
    }
    for (int is_gap = 0; is_gap < 2; is_gap++)
        if (seen[is_gap] > MOST_NAMED)
            tg_warn(warnings, "There are %zu %s in all; the surrogate's patches end at them.", seen[is_gap],
                    is_gap ? "gaps" : "jumps and kinks");
}

/* Adds the pieces of a stretch. Its own stops are all that it has, unless there are ghosts. */
static tg_status add_stretch(const planner *plan, tg_stops stretch, size_t *spare) {
    const tg_track *track = plan->track;
    tg_layout *layout = plan->layout;
    tg_stops own = stretch;
    if (track->ghosts) {
        own.first =
            track->ghosts - (tg_place_of_stop(track, track->ghosts) > track->fit->sites.domain->low[0]);
        own.last = track->count - track->ghosts;
    }
    size_t first = layout->count;
    double share = (double)(stretch.last + 1 - stretch.first) / (double)(track->count - stretch.first);
    TG_TRY(divide(plan, own, stretch, 1 + (size_t)((double)*spare * share)));
    *spare -= layout->count - first - 1;
    for (tg_track_piece *piece = layout->pieces + first; piece + 1 < layout->pieces + layout->count; piece++)
        piece->cut = overlap_pieces(track, piece, piece + 1);
    return TG_OK;
}

static tg_status add_pieces(const planner *plan, size_t spare) {
    tg_layout *layout = plan->layout;
    for (size_t i = 0, first = 0; i <= plan->count; i++) {
        const obstacle *next = i < plan->count ? &plan->obstacles[i] : NULL;
        size_t end = next ? next->stop : plan->track->count, start = layout->count;
        if (end > first) {
            TG_TRY(add_stretch(plan, (tg_stops){first, end - 1}, &spare));
            layout->pieces[start].end_errors[0] = i ? plan->obstacles[i - 1].error : 0;
            layout->pieces[layout->count - 1].end_errors[1] = next ? next->error : 0;
            layout->pieces[layout->count - 1].cut = next ? next->before : (tg_cut){0};
        }
        if (next && next->is_gap) {
            layout->has_gaps = true;
            TG_TRY(append(layout, (tg_track_piece){.is_gap = true, .cut = next->after}, plan->fitter->error));
        }
        first = end;
    }
    return TG_OK;
}

static void assign_boxes(const tg_track *track, tg_layout *layout) {
    tg_track_piece *pieces = layout->pieces, *last = pieces + layout->count - 1;
    double low = track->fit->sites.domain->low[0], high = track->fit->sites.domain->high[0];
    if (track->ghosts)
        layout->wrap =
            (pieces->used.first < pieces->own.first && last->used.last > last->own.last ? NEARLY_HALF
                                                                                        : SHARE_AT_A_CORNER) *
            fmin(span_between(track, track->ghosts - 1, track->ghosts),
                 fmin(pieces->cut.from - low, high - last[-1].cut.to));
    for (tg_track_piece *piece = pieces; piece <= last; piece++) {
        piece->low = piece == pieces ? low - layout->wrap : piece[-1].cut.from;
        piece->high = piece == last ? high + layout->wrap : piece->cut.to;
    }
}

/* Too few patches give up the breaks first. Returns how many gaps are given up too; they stay in the list. */
static size_t keep_to_budget(planner *plan, size_t budget) {
    size_t needed = fewest_pieces(plan), gaps = 0;
    if (needed <= budget)
        return 0;
    for (size_t i = 0; i < plan->count; i++)
        if (plan->obstacles[i].is_gap)
            plan->obstacles[gaps++] = plan->obstacles[i];
    if (gaps < plan->count)
        tg_warn(
            &plan->fitter->fitted->warnings,
            "The answers round off the jumps and kinks in the values. To keep them, raise `max_patches` to "
            "%zu or more.",
            needed);
    plan->count = gaps;
    if (fewest_pieces(plan) <= budget)
        return 0;
    tg_warn(&plan->fitter->fitted->warnings,
            "A patch that spans a gap in the data has no bound. To have one beside the gaps, raise "
            "`max_patches` to %zu or more.",
            needed);
    plan->count = 0;
    return gaps;
}

static void mark_spanned_gaps(const planner *plan) {
    tg_layout *layout = plan->layout;
    tg_track_piece *piece = layout->pieces;
    for (const obstacle *gap = plan->obstacles; gap < plan->obstacles + plan->count; gap++) {
        while (piece + 1 < layout->pieces + layout->count && piece->own.last < gap->stop)
            piece++;
        piece->spans_gap = layout->has_gaps = true;
    }
}

tg_status tg_lay_out_track(const tg_track *track, size_t budget, tg_layout *layout) {
    planner plan = {track, track->fit->fitter, layout};
    tg_breaks breaks = {0};
    tg_status status = plan.fitter->options->interpolates ? TG_OK : tg_find_breaks(track->fit, &breaks);
    if (status == TG_OK && !track->ghosts)
        status = list_obstacles(&plan, &breaks);
    size_t spanned = keep_to_budget(&plan, budget);
    if (status == TG_OK)
        status = add_pieces(&plan, budget - fewest_pieces(&plan));
    if (status == TG_OK && spanned) {
        plan.count = spanned;
        mark_spanned_gaps(&plan);
    }
    if (status == TG_OK) {
        assign_boxes(track, layout);
        warn_of_obstacles(&plan);
    }
    free(breaks.items);
    free(plan.obstacles);
    return status;
}
