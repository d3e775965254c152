/* The numbers here decide where a track is cut and what is warned of, and no bound rests on them. They are
   round ones. */
#include "core/fit/turns.h"

#include <stdio.h>

#include "core/base/random.h"
#include "core/blend.h"
#include "core/bound/search.h"
#include "core/evaluate/overlap.h"
#include "core/guide.h"

/* For each longest step, and for some hundred jumps. */
enum { TRIES_PER_STEP = 8, SPARE_TRIES = 16384 };

/* Near gimbal lock, noise throws the angles about, and pieces that followed it would smooth nothing. So a
   jump is left alone within a few rows of a step in which they swing by that many radians, and that many
   times as far as the rotation turns, as they do within about 8° of the lock. */
enum { CALM_ROWS = 4 };
static const double WILD_SWING = 0.5, WILD_RATIO = 10;

/* Across a jump of the angles alone, the rotation turns by less than this share of it. */
static const double STILL_SHARE = 1e-3;

/* A patch of several inputs has this many lines for each, up to a limit. */
enum { LINES_PER_INPUT = 6, MOST_LINES = 24 };

/* As many places as a warning has room for, each to that many digits of the domain's length. */
enum { MOST_NAMED = 6, PLACE_DIGITS = 7 };

/* In radians, between two values, for the factor whose angles move most. */
typedef struct {
    double written, aligned, turned;
} move;

size_t tg_tries_for(size_t steps) {
    return TRIES_PER_STEP * steps + SPARE_TRIES;
}

double tg_rotation_between(const tg_manifold *factor, const double *a, const double *b, tg_scratch scratch) {
    double distance = 0;
    tg_distance(factor, a, b, &distance, scratch, &(tg_error){0});
    return distance;
}

double tg_radian_of(const tg_manifold *factor, tg_scratch scratch) {
    return 1 / tg_rotation_between(factor, (double[TG_ANGLES]){0}, (double[TG_ANGLES]){1}, scratch);
}

static move move_between(const tg_manifold *manifold, const double *a, const double *b, tg_scratch scratch) {
    move most = {0};
    for (size_t i = 0, at = 0; i < manifold->given.factor_count;
         at += manifold->given.factors[i++]->shape.size) {
        move own = move_between(manifold->given.factors[i], a + at, b + at, scratch);
        most = own.written > most.written ? own : most;
    }
    if (manifold->given.factor_count || !manifold->underlying)
        return most;
    double unit = 1 / tg_radian_of(manifold, scratch);
    double written = unit * tg_gap(a, b, TG_ANGLES), nearest[TG_ANGLES] = {b[0], b[1], b[2]};
    if (!(written > TG_LONGEST_MOVE))
        return most;
    tg_align(manifold, tg_view(nearest, 1, TG_ANGLES), tg_view(a, 1, TG_ANGLES), scratch);
    return (move){written, unit * tg_gap(a, nearest, TG_ANGLES),
                  tg_rotation_between(manifold, a, b, scratch)};
}

/* Along a path from 0 to 1. */
typedef struct {
    const tg_manifold *manifold;
    void (*value_at)(void *path, double s, double *value, tg_scratch scratch);
    void *path;
    double *here, *next;
    tg_scratch scratch;
    double s, longest;
    size_t tries;
} walker;

static void start(walker *walk, size_t steps) {
    walk->s = 0;
    walk->longest = 1 / (double)steps;
    walk->tries = tg_tries_for(steps);
    walk->value_at(walk->path, 0, walk->here, walk->scratch);
}

/* Goes on to just past the next jump of the angles alone, or returns false. */
static bool find_jump(walker *walk, move *jump) {
    for (double step = walk->longest; walk->s < 1 && walk->tries > 0; walk->tries--) {
        double to = fmin(walk->s + step, 1);
        walk->value_at(walk->path, to, walk->next, walk->scratch);
        *jump = move_between(walk->manifold, walk->here, walk->next, walk->scratch);
        if (jump->written > 0 && step > TG_SHORTEST_SHARE * walk->longest) {
            step /= 2;
            continue;
        }
        walk->s = to;
        tg_copy(walk->here, walk->next, walk->manifold->shape.size);
        if (jump->turned < STILL_SHARE * jump->written)
            return true;
        step = fmin(2 * step, walk->longest);
    }
    return false;
}

/* The chart's way from a row to the next. */
typedef struct {
    const tg_tangents *tangents;
    size_t row;
    double *reduced, *tangent;
} chord;

static void value_on_chord(void *path, double s, double *value, tg_scratch scratch) {
    const chord *way = path;
    tg_matrix rows = way->tangents->rows;
    tg_combine(way->reduced, 1 - s, &TG_AT(rows, way->row, 0), s, &TG_AT(rows, way->row + 1, 0),
               rows.columns);
    tg_unreduce(way->tangents, way->reduced, way->tangent);
    tg_push(&way->tangents->chart, way->tangent, value, scratch);
}

static bool has_wild_step(const tg_fitter *fitter, const tg_subset *rows, size_t row, tg_scratch scratch) {
    for (size_t i = row - tg_min(row, CALM_ROWS); i <= row + CALM_ROWS && i + 1 < rows->count; i++) {
        move step = move_between(fitter->manifold, tg_value_of(fitter, rows, i),
                                 tg_value_of(fitter, rows, i + 1), scratch);
        if (step.aligned > fmax(WILD_SWING, WILD_RATIO * step.turned))
            return true;
    }
    return false;
}

bool tg_angles_tear(tg_fitter *fitter, const tg_tangents *tangents) {
    const tg_manifold *manifold = fitter->manifold;
    if (!manifold->underlying)
        return false;
    tg_scratch scratch = fitter->scratch;
    chord way = {tangents};
    walker walk = {manifold, value_on_chord, &way};
    way.reduced = tg_take(&scratch, tangents->rows.columns);
    way.tangent = tg_take(&scratch, manifold->tangent_size);
    walk.here = tg_take(&scratch, manifold->shape.size);
    walk.next = tg_take(&scratch, manifold->shape.size);
    walk.scratch = scratch;
    for (; way.row + 1 < tangents->rows.rows; way.row++) {
        start(&walk, 1);
        /* Through the lock itself, no other angles are much nearer. */
        for (move jump; find_jump(&walk, &jump);)
            if (jump.aligned <= TG_LONGEST_MOVE &&
                !has_wild_step(fitter, &tangents->subset, way.row, scratch))
                return true;
    }
    return false;
}

/* Along one input of a box, through x. */
typedef struct {
    const tg_surrogate *surrogate;
    tg_box box;
    size_t input;
    double x[TG_MAX_INPUTS];
} line;

static void value_on_line(void *path, double s, double *value, tg_scratch scratch) {
    line *way = path;
    const tg_surrogate *surrogate = way->surrogate;
    way->x[way->input] = tg_from_unit(&way->box, way->input, 2 * s - 1);
    double room[TG_MAX_INPUTS]; /* At the end of a period, the walk steps across the seam. */
    tg_blend_value(surrogate, tg_root(surrogate), tg_wrapped(surrogate, way->x, room), value, NULL, scratch);
}

static tg_box within_domain(const tg_surrogate *surrogate, const tg_patch *patch) {
    tg_box box = surrogate->domain;
    for (size_t i = 0; i < box.inputs; i++) {
        box.low[i] = fmax(box.low[i], patch->box.low[i]);
        box.high[i] = fmin(box.high[i], patch->box.high[i]);
    }
    return box;
}

#define JUMP "The rotations are continuous, but their angles jump "
#define REMEDY "Compare the answers by their distance, or fit on `quaternion`."

/* The patches of one input are in its order. */
static tg_status list_jumps(tg_fitter *fitter, walker *walk, line *way) {
    const tg_surrogate *surrogate = way->surrogate;
    char places[TG_WARNING_SIZE] = "";
    size_t count = 0, length = 0;
    double reached = surrogate->domain.low[0];
    double high = surrogate->domain.high[0];
    int digits = PLACE_DIGITS + (int)fmax(log10(fmax(fabs(reached), fabs(high)) / (high - reached)), 0);
    bool is_complete = true;
    for (const tg_patch *patch = surrogate->patches; patch < surrogate->patches + surrogate->patch_count;
         patch++) {
        TG_TRY(tg_proceed(fitter));
        way->box = within_domain(surrogate, patch);
        if (way->box.high[0] <= reached)
            continue;
        way->box.low[0] = reached;
        reached = way->box.high[0];
        start(walk, TG_LEAST_STEPS + tg_poly_data_size(&patch->poly));
        for (move jump; find_jump(walk, &jump);)
            if (count++ < MOST_NAMED)
                length += (size_t)snprintf(places + length, sizeof places - length, "%s%.*g",
                                           length ? ", " : "", digits, way->x[0]);
        is_complete = is_complete && walk->s == 1;
    }
    if (count > MOST_NAMED)
        snprintf(places + length, sizeof places - length, " and %s%zu more", is_complete ? "" : "at least ",
                 count - MOST_NAMED);
    if (count)
        tg_warn(&fitter->fitted->warnings, JUMP "where input 0 is %s. " REMEDY, places);
    return TG_OK;
}

/* Angles are farthest from the base point's at the edges, so half of the lines run there. */
static tg_status name_a_jump(tg_fitter *fitter, walker *walk, line *way) {
    const tg_surrogate *surrogate = way->surrogate;
    size_t inputs = surrogate->domain.inputs;
    tg_random random = {0};
    for (const tg_patch *patch = surrogate->patches; patch < surrogate->patches + surrogate->patch_count;
         patch++) {
        TG_TRY(tg_proceed(fitter));
        way->box = within_domain(surrogate, patch);
        for (size_t i = 0; i < tg_min(LINES_PER_INPUT * inputs, MOST_LINES); i++) {
            way->input = i / 2 % inputs;
            tg_chebyshev_random(&random, inputs, way->x);
            for (size_t j = 0; i % 2 && j < inputs; j++)
                way->x[j] = copysign(1, way->x[j]);
            tg_point_from_unit(&way->box, way->x, way->x);
            start(walk, TG_LEAST_STEPS);
            if (find_jump(walk, &(move){0})) {
                tg_warn(&fitter->fitted->warnings,
                        JUMP "across a border through %s, and maybe others. " REMEDY,
                        tg_point_label(way->x, inputs).text);
                return TG_OK;
            }
        }
    }
    return TG_OK;
}

tg_status tg_warn_of_angle_jumps(tg_fitter *fitter, const tg_surrogate *surrogate, tg_scratch scratch) {
    const tg_manifold *manifold = surrogate->manifold;
    if (!manifold->underlying)
        return TG_OK;
    line way = {surrogate};
    walker walk = {manifold, value_on_line, &way};
    walk.here = tg_take(&scratch, manifold->shape.size);
    walk.next = tg_take(&scratch, manifold->shape.size);
    walk.scratch = scratch;
    return surrogate->domain.inputs == 1 ? list_jumps(fitter, &walk, &way) : name_a_jump(fitter, &walk, &way);
}
