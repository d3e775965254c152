/* A cubic that leaves and arrives at the velocities of the two sides. Where those would carry it far off, it
   soon turns onto the geodesic between the ends. It is drawn in the chart of their middle; if that does not
   hold it, or hurries it, other base points compete by their greatest speed. Where no one chart will do, it
   goes in two legs, and rests at a waypoint between them. */
#include "core/fit/track/gap_patch.h"

#include "core/base/random.h"
#include "core/blend.h"
#include "core/bound/validate.h"
#include "core/fit/base_point.h"
#include "core/fit/patch.h"
#include "core/poly/spline.h"

enum { DEGREE = 3, MOST_COEFFICIENTS = DEGREE + 3, MOST_KNOTS = MOST_COEFFICIENTS + DEGREE + 1 };

/* It strays from the geodesic by up to the first share of how far the values of a side do from their middle.
   The wider and the narrower swing are for getting past a pole of the chart. */
static const double SWINGS[] = {0.5, 4, 0.1};

/* Haste is the greatest speed, against that of the faster side or of the straight way. In a flat space a
   cubic's is at most 2, when both sides head backward. The first leaves room for curvature, and ends the
   search; the second is a round number, past which the user is told. */
static const double CALM_HASTE = 2.5, WORST_HASTE = 10;

/* Speeds are measured over TIMED_STEPS. A search goes as far as the ends are apart, with SEARCH_STOPS on the
   way, and for a waypoint also in a few random directions. All are round numbers, and decide only what is
   found. */
enum { TIMED_STEPS = 64, SEARCH_STOPS = 8, RANDOM_HEADINGS = 8 };

/* A turn onto the geodesic takes between these shares of the gap. */
static const double SHORTEST_TURN = 1e-9, LONGEST_TURN = 1.0 / 3;

/* One side's answers at the end of the bridge and where their overlap ends within it. */
typedef struct {
    double x[2];
    const double *values[2];
    double radius; /* of its values */
} shore;

typedef struct {
    tg_fitter *fitter;
    tg_arena arena;
    tg_box box;
    shore shores[2];
    tg_samples samples; /* rows 0 and 1 are the two ends, and rows 2 and 3 lie a little within */
    double apart, pace; /* the ends' distance; and the speed that haste is measured by, in the box's width */
    double *best, swing, haste; /* of the calmest way so far, with its base point or waypoint */
    bool has_legs;
} crossing;

/* Makes the value the best, if the way that it gives is the calmest. */
typedef tg_status trial(crossing *way, const double *value);

static tg_status answer(tg_fitter *fitter, tg_arena *work, const tg_patch *patch, double x, double *value) {
    const tg_manifold *manifold = fitter->manifold;
    tg_scratch scratch = tg_scratch_new(work, tg_measure_scratch(manifold, patch));
    if (!scratch.next)
        return TG_OUT_OF_MEMORY(fitter->error);
    double *tangent = tg_take(&scratch, manifold->tangent_size), t = tg_to_unit(&patch->box, 0, x);
    tg_poly_evaluate(&patch->poly, &t, tangent, scratch);
    tg_push(&(tg_chart_at){manifold, fitter->options->chart, patch->frame}, tangent, value, scratch);
    return tg_admit(manifold, value, INFINITY, &(tg_repair){0}, scratch, fitter->error);
}

static double *row_of(const crossing *way, size_t row) {
    return way->samples.values + row * way->fitter->manifold->shape.size;
}

/* What turns the step from an end to its inner row into a velocity. */
static double inward_rate(const crossing *way, size_t side) {
    const double *x = way->shores[side].x;
    double step = fabs(tg_span(&way->box, 0, x[0], x[1])) / tg_box_span(&way->box, 0);
    return step > 0 ? 1 / step : 0;
}

/* NAN where it cannot be measured. */
static double distance_between(const tg_fitter *fitter, const double *a, const double *b) {
    double distance;
    return tg_distance(fitter->manifold, a, b, &distance, fitter->scratch, &(tg_error){0}) == TG_OK ? distance
                                                                                                    : NAN;
}

static tg_status survey_shores(crossing *way) {
    tg_fitter *fitter = way->fitter;
    size_t size = fitter->manifold->shape.size;
    way->samples = (tg_samples){4, tg_doubles(&way->arena, 4), tg_doubles(&way->arena, 4 * size)};
    way->best = tg_doubles(&way->arena, size);
    if (way->arena.failed)
        return TG_OUT_OF_MEMORY(fitter->error);
    for (size_t row = 0; row < 4; row++) {
        const shore *side = &way->shores[row % 2];
        way->samples.points[row] = side->x[row / 2];
        tg_copy(row_of(way, row), side->values[row / 2], size);
    }
    way->apart = distance_between(fitter, row_of(way, 0), row_of(way, 1));
    way->pace = isnan(way->apart) ? DBL_MAX : fmax(way->apart, DBL_MIN);
    for (size_t side = 0; side < 2; side++)
        way->pace = fmax(way->pace, inward_rate(way, side) *
                                        distance_between(fitter, row_of(way, side), row_of(way, 2 + side)));
    return TG_OK;
}

static tg_status draw(const crossing *way, tg_arena *work, const double *base, double swing,
                      tg_tangents *tangents, tg_poly *spline) {
    tg_fitter *fitter = way->fitter;
    TG_TRY(tg_pull_samples(fitter, work, &(tg_subset){&way->samples, NULL, 4}, base, tangents));
    size_t width = tangents->rows.columns;
    double *rows = tg_doubles(work, MOST_COEFFICIENTS * width), turns[2];
    double *knots = tg_doubles(work, MOST_KNOTS);
    if (work->failed)
        return TG_OUT_OF_MEMORY(fitter->error);
    const double *start = tangents->rows.x, *end = start + width;
    for (size_t side = 0; side < 2; side++) { /* What its inward velocity has beside the geodesic's. */
        double *excess = &TG_AT(tangents->rows, 2 + side, 0), sign = side ? -1 : 1;
        double rate = inward_rate(way, side);
        tg_combine(excess, rate, excess, -rate, side ? end : start, width);
        tg_combine(rows, sign, end, -sign, start, width);
        tg_combine(excess, 1, excess, -1, rows, width);
        turns[side] = DEGREE * swing * way->shores[side].radius / tg_norm(excess, width);
    }
    bool is_one_cubic = !(turns[0] < 1) && !(turns[1] < 1);
    size_t count = is_one_cubic ? DEGREE + 1 : MOST_COEFFICIENTS;
    for (size_t i = 0; i < MOST_KNOTS; i++)
        knots[i] = i <= DEGREE ? -1 : 1;
    for (size_t side = 0; side < 2; side++) {
        turns[side] = is_one_cubic ? 1 : fmax(fmin(turns[side], LONGEST_TURN), SHORTEST_TURN);
        knots[DEGREE + 1 + side] = is_one_cubic ? 1 : side ? 1 - 2 * turns[1] : 2 * turns[0] - 1;
    }
    for (size_t i = 0; i < count; i++) {
        double share = (tg_total(knots + i + 1, DEGREE) / DEGREE + 1) / 2, *row = rows + i * width;
        tg_combine(row, 1 - share, start, share, end, width);
        if (i == 1 || i + 2 == count)
            tg_combine(row, 1, row, turns[i > 1] / DEGREE, &TG_AT(tangents->rows, 2 + (i > 1), 0), width);
    }
    *spline = tg_spline(DEGREE, knots, tg_view(rows, count, width));
    return TG_OK;
}

/* The steps crowd toward the ends, which lie nearest the edge of the chart. A curve that passes a pole of a
 * retraction is out of reach. */
static tg_status measure_haste(const crossing *way, tg_arena *work, const tg_tangents *tangents,
                               const tg_poly *spline, double *haste) {
    tg_fitter *fitter = way->fitter;
    size_t size = fitter->manifold->shape.size;
    double *reduced = tg_doubles(work, tangents->rows.columns),
           *tangent = tg_doubles(work, fitter->manifold->tangent_size), *value = tg_doubles(work, size),
           *previous = tg_clone(work, row_of(way, 0), size), fastest = 0;
    tg_scratch scratch = tg_scratch_new(work, tg_poly_scratch(spline));
    if (work->failed)
        return TG_OUT_OF_MEMORY(fitter->error);
    for (int step = 1; step <= TIMED_STEPS; step++) {
        double from = -cos(M_PI * (step - 1) / TIMED_STEPS), t = -cos(M_PI * step / TIMED_STEPS);
        tg_poly_reduced(spline, &t, reduced, scratch);
        tg_unreduce(tangents, reduced, tangent);
        tg_push(&tangents->chart, tangent, value, fitter->scratch);
        if (!tg_is_exp(tangents->chart.chart))
            TG_TRY(tg_pull(&tangents->chart, value, tangent, fitter->scratch, fitter->error));
        /* Rounding must not pass for haste where the values stand still. */
        if (tg_gap(previous, value, size) > sqrt(DBL_EPSILON) * tg_norm(value, size))
            fastest = fmax(fastest, distance_between(fitter, previous, value) / ((t - from) / 2));
        tg_copy(previous, value, size);
    }
    *haste = fmin(fastest / way->pace, DBL_MAX);
    return TG_OK;
}

static tg_status try_base(crossing *way, const double *base) {
    for (size_t i = 0; i < TG_COUNT(SWINGS) && way->haste > CALM_HASTE; i++) {
        tg_arena work = {0};
        tg_tangents tangents;
        tg_poly spline;
        double haste = INFINITY;
        tg_status status = draw(way, &work, base, SWINGS[i], &tangents, &spline);
        bool is_drawn = status == TG_OK;
        if (is_drawn)
            status = measure_haste(way, &work, &tangents, &spline, &haste);
        tg_arena_free(&work);
        if (status != TG_OK && !tg_is_out_of_reach(status))
            return status;
        if (!is_drawn)
            break;
        if (haste < way->haste) {
            way->haste = haste;
            way->swing = SWINGS[i];
            tg_copy(way->best, base, way->fitter->manifold->shape.size);
        }
    }
    return TG_OK;
}

/* Tries values straight on from an end: toward a value near it, or with a `sign` of -1 away. */
static tg_status try_heading(crossing *way, trial *try_value, const double *end, const double *near,
                             double sign) {
    tg_fitter *fitter = way->fitter;
    const tg_manifold *manifold = fitter->manifold;
    size_t size = manifold->shape.size;
    double *frame = tg_doubles(&way->arena, tg_frame_size(manifold)),
           *step = tg_doubles(&way->arena, manifold->tangent_size), *here = tg_clone(&way->arena, end, size),
           *guide = tg_clone(&way->arena, near, size);
    if (way->arena.failed)
        return TG_OUT_OF_MEMORY(fitter->error);
    tg_chart_at chart = {manifold, manifold->geometry->charts, frame};
    tg_error ignored;
    for (int stop = 0; stop < SEARCH_STOPS && way->haste > CALM_HASTE; stop++) {
        if (tg_prepare(manifold, here, frame, fitter->scratch, &ignored) != TG_OK ||
            tg_pull(&chart, guide, step, fitter->scratch, &ignored) != TG_OK)
            break;
        double factor = way->apart / SEARCH_STOPS / tg_norm(step, manifold->tangent_size);
        if (!isfinite(factor))
            break;
        tg_scale(step, (stop ? -1 : sign) * factor, manifold->tangent_size);
        tg_copy(guide, here, size);
        tg_push(&chart, step, here, fitter->scratch);
        if (tg_admit(manifold, here, INFINITY, &(tg_repair){0}, fitter->scratch, &ignored) != TG_OK)
            break;
        TG_TRY(try_value(way, here));
    }
    return TG_OK;
}

/* Where the short way is barred, as by a loss of rank, a side's own motion or the long way round may be open.
 */
static tg_status try_headings(crossing *way, trial *try_value) {
    tg_fitter *fitter = way->fitter;
    size_t size = fitter->manifold->shape.size;
    double *near = tg_doubles(&way->arena, size), share = 1.0 / TIMED_STEPS;
    if (!near)
        return TG_OUT_OF_MEMORY(fitter->error);
    for (size_t side = 0; side < 2 && way->haste > CALM_HASTE; side++)
        TG_TRY(try_heading(way, try_value, row_of(way, side), row_of(way, 2 + side), 1));
    for (size_t side = 0; side < 2 && way->haste > CALM_HASTE; side++) {
        tg_blend(fitter->manifold, tg_view(row_of(way, side), 1, size), tg_view(row_of(way, !side), 1, size),
                 tg_view(&share, 1, 1), tg_view(near, 1, size), fitter->scratch);
        TG_TRY(try_heading(way, try_value, row_of(way, side), near, 1));
        TG_TRY(try_heading(way, try_value, row_of(way, side), near, -1));
    }
    return TG_OK;
}

static tg_status find_base(crossing *way) {
    TG_TRY(survey_shores(way));
    double *middle = tg_doubles(&way->arena, way->fitter->manifold->shape.size);
    if (!middle)
        return TG_OUT_OF_MEMORY(way->fitter->error);
    tg_status status =
        tg_choose_base(way->fitter, &(tg_subset){&way->samples, NULL, 2}, TG_BASE_GEODESIC, NULL, middle);
    if (!tg_is_out_of_reach(status))
        TG_TRY(status == TG_OK ? try_base(way, middle) : status);
    return try_headings(way, try_base);
}

static crossing new_crossing(tg_fitter *fitter, const tg_box *box, shore start, shore end) {
    return (crossing){fitter, .box = *box, .shores = {start, end}, .swing = SWINGS[0], .haste = INFINITY};
}

static shore at_rest(const double *value, double x, double radius) {
    return (shore){{x, x}, {value, value}, radius};
}

static tg_cut cut_between_legs(const crossing *way) {
    return tg_cut_at(&way->box, 0, tg_from_unit(&way->box, 0, 0), INFINITY, 1.0 / TIMED_STEPS);
}

static crossing new_leg(const crossing *way, const double *waypoint, size_t side) {
    tg_box boxes[2];
    tg_cut cut = cut_between_legs(way);
    tg_split_box(&way->box, &cut, &boxes[0], &boxes[1]);
    return new_crossing(way->fitter, &boxes[side],
                        side ? at_rest(waypoint, cut.from, INFINITY) : way->shores[0],
                        side ? way->shores[1] : at_rest(waypoint, cut.to, INFINITY));
}

static tg_status try_waypoint(crossing *way, const double *waypoint) {
    double haste = 0;
    for (size_t side = 0; side < 2 && haste < way->haste; side++) {
        crossing leg = new_leg(way, waypoint, side);
        tg_status status = find_base(&leg);
        tg_arena_free(&leg.arena);
        TG_TRY(status);
        haste = fmax(haste, leg.haste);
    }
    if (haste < way->haste) {
        way->haste = haste;
        way->has_legs = true;
        tg_copy(way->best, waypoint, way->fitter->manifold->shape.size);
    }
    return TG_OK;
}

/* The way round may lead through directions that neither side has. */
static tg_status find_waypoint(crossing *way) {
    tg_fitter *fitter = way->fitter;
    size_t size = fitter->manifold->shape.size;
    double *near = tg_doubles(&way->arena, size);
    if (!near)
        return TG_OUT_OF_MEMORY(fitter->error);
    TG_TRY(try_headings(way, try_waypoint));
    tg_random random = {fitter->options->seed};
    for (size_t i = 0; i < RANDOM_HEADINGS && way->haste > CALM_HASTE; i++) {
        const double *end = row_of(way, i % 2);
        double jitter = 1.0 / TIMED_STEPS / sqrt((double)size);
        for (size_t j = 0; j < size; j++)
            near[j] = end[j] + tg_random_uniform(&random, -jitter, jitter);
        if (tg_admit(fitter->manifold, near, INFINITY, &(tg_repair){0}, fitter->scratch, &(tg_error){0}) ==
            TG_OK)
            TG_TRY(try_heading(way, try_waypoint, end, near, 1));
    }
    return TG_OK;
}

static tg_status make_patch(crossing *way, tg_branch *leaf) {
    tg_tangents tangents;
    tg_poly spline;
    TG_TRY(draw(way, &way->arena, way->best, way->swing, &tangents, &spline));
    return tg_make_patch(way->fitter, &tangents, &way->box, &spline,
                         &(tg_accuracy){.spread = 1, .lebesgue = 1, .decay = NAN}, 0, leaf);
}

static tg_status make_legs(const crossing *way, tg_branch *branch) {
    TG_TRY(tg_fork(branch, cut_between_legs(way), way->fitter->error));
    for (size_t side = 0; side < 2; side++) {
        crossing leg = new_leg(way, way->best, side);
        tg_status status = find_base(&leg);
        if (status == TG_OK)
            status = make_patch(&leg, side ? branch->above : branch->below);
        tg_arena_free(&leg.arena);
        TG_TRY(status);
    }
    return TG_OK;
}

/* For want of a way, the bridge keeps to its first end, and its last overlap makes up the difference. */
static tg_status stay(crossing *way) {
    way->shores[0] = way->shores[1] = at_rest(way->shores[0].values[0], way->shores[0].x[0], INFINITY);
    TG_TRY(survey_shores(way));
    tg_copy(way->best, row_of(way, 0), way->fitter->manifold->shape.size);
    return TG_OK;
}

static void warn_of_haste(const crossing *way) {
    tg_warnings *warnings = &way->fitter->fitted->warnings;
    if (isinf(way->haste))
        tg_warn(warnings,
                "The gap from %.15g to %.15g is an exception: no smooth way across it was found, so the "
                "answers stand still and then jump. Supply samples within it.",
                way->box.low[0], way->box.high[0]);
    else if (way->haste > WORST_HASTE)
        tg_warn(warnings,
                "No even way across the gap from %.15g to %.15g was found: the answers move up to %.2g times "
                "as fast as its ends call for. Supply samples within it.",
                way->box.low[0], way->box.high[0], way->haste);
}

/* The layout may have spent all of a `max_patches`, which then leaves none for a second leg. */
static tg_status cross(crossing *way, tg_branch *leaf) {
    TG_TRY(find_base(way));
    if (way->haste > CALM_HASTE && !way->fitter->options->max_patches)
        TG_TRY(find_waypoint(way));
    warn_of_haste(way);
    if (isinf(way->haste))
        TG_TRY(stay(way));
    return way->has_legs ? make_legs(way, leaf) : make_patch(way, leaf);
}

static tg_status find_shore(tg_fitter *fitter, tg_arena *work, const tg_track_piece *piece, double end,
                            double within, shore *found) {
    size_t size = fitter->manifold->shape.size;
    const tg_patch *patch = &piece->leaf->patch;
    double *values = tg_doubles(work, 2 * size);
    if (!values)
        return TG_OUT_OF_MEMORY(fitter->error);
    *found = (shore){{end, within}, {values, values + size}, patch->accuracy.extent.radius};
    TG_TRY(answer(fitter, work, patch, end, values));
    return answer(fitter, work, patch, within, values + size);
}

tg_status tg_build_gap_patch(const tg_track *track, const tg_track_piece *before, const tg_track_piece *gap,
                             const tg_track_piece *after) {
    tg_fitter *fitter = track->fit->fitter;
    tg_box box = tg_box_of_piece(track, gap);
    crossing way = new_crossing(fitter, &box, (shore){0}, (shore){0});
    shore *shores = way.shores;
    tg_status status =
        before ? find_shore(fitter, &way.arena, before, gap->low, before->high, &shores[0]) : TG_OK;
    if (status == TG_OK && after)
        status = find_shore(fitter, &way.arena, after, gap->high, after->low, &shores[1]);
    if (!before || !after)
        shores[!after] = at_rest(shores[!before].values[0], shores[!before].x[0], shores[!before].radius);
    if (status == TG_OK)
        status = cross(&way, gap->leaf);
    tg_arena_free(&way.arena);
    return status;
}
