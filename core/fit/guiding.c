/* The numbers here decide how a rotation is written, and no bound rests on them. They are round ones. */
#include "core/fit/guiding.h"

#include "core/blend.h"
#include "core/bound/search.h"
#include "core/fit/trail.h"
#include "core/fit/turns.h"
#include "core/linalg/factor.h"
#include "core/linalg/ridge.h"
#include "core/poly/basis.h"
#include "core/poly/lower_set.h"
#include "core/poly/spline.h"

/* With several inputs, the first probes tell whether a guide is needed, and all of them fit it. */
enum { FIRST_PROBES = 64, PROBES = 1024, MOST_TERMS = PROBES / 4 };

/* In radians. Two ways to write a rotation are at least π apart, so a guide this near has room to spare. */
static const double NEAR_ENOUGH = M_PI / 4;

/* One input: the broken line through the footprints, or as few of them as keep it near. */
static tg_status draw_line(tg_trail *trail, tg_arena *work, tg_poly *poly) {
    tg_footprint *prints = NULL;
    size_t count = 0;
    for (int side = -1; side <= 1; side += 2) {
        TG_TRY(tg_follow_angles(trail, &(double){side}));
        tg_footprint *both = tg_arena_take(work, count + trail->count, sizeof *both);
        if (!both)
            return TG_OUT_OF_MEMORY(trail->fitter->error);
        for (size_t i = 0; i < count; i++)
            both[i] = prints[count - 1 - i];
        for (size_t i = 0; i < trail->count; i++) {
            both[count] = trail->prints[i];
            both[count++].s = trail->start[0] + trail->prints[i].s * (side - trail->start[0]);
        }
        prints = both;
    }
    double *knots = tg_doubles(work, count + 2), *rows = tg_doubles(work, count * TG_ANGLES);
    if (work->failed)
        return TG_OUT_OF_MEMORY(trail->fitter->error);
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        if (kept > 0 &&
            (prints[i].s <= knots[kept] || (i + 1 < count && prints[i].s < prints[count - 1].s &&
                                            tg_gap(prints[i + 1].angles, rows + (kept - 1) * TG_ANGLES,
                                                   TG_ANGLES) < NEAR_ENOUGH * trail->radian)))
            continue;
        tg_copy(rows + kept * TG_ANGLES, prints[i].angles, TG_ANGLES);
        knots[++kept] = prints[i].s;
    }
    knots[0] = knots[1];
    knots[kept + 1] = knots[kept];
    if (trail->has_strayed && kept > 1)
        *poly = tg_spline(1, knots, tg_view(rows, kept, TG_ANGLES));
    return TG_OK;
}

/* Several inputs: least squares on the ends of random lines, with terms added where they help most. */
typedef struct {
    tg_trail *trail;
    tg_matrix points, angles, residuals; /* a row for each probe */
    tg_matrix columns;                   /* a row for each term: its value at each probe */
    tg_matrix coefficients;
    double *normal;
    tg_lower_set terms;
} regression;

/* Angles are farthest from the base point's at the edges, so some of the first probes are corners. */
static tg_status probe(regression *fit) {
    tg_trail *trail = fit->trail;
    tg_random random = {0};
    size_t inputs = fit->points.columns, count = 0;
    for (size_t i = 0; i < (trail->has_strayed ? PROBES : FIRST_PROBES); i++) {
        double *t = &TG_AT(fit->points, count, 0);
        tg_chebyshev_random(&random, inputs, t);
        for (size_t j = 0; i < FIRST_PROBES && i % 4 == 0 && j < inputs; j++)
            t[j] = copysign(1, t[j]);
        TG_TRY(tg_follow_angles(trail, t));
        if (trail->prints[trail->count - 1].s < 1)
            break;
        tg_copy(&TG_AT(fit->angles, count++, 0), trail->prints[trail->count - 1].angles, TG_ANGLES);
    }
    fit->points.rows = count;
    return TG_OK;
}

/* The term that tg_raise would add, at each probe. */
static void fill_column(const regression *fit, size_t member, size_t input, double *column) {
    const tg_rung *rungs = tg_rungs(&fit->terms, member);
    size_t degree = rungs[input].degree + 1, without = member;
    while (tg_rungs(&fit->terms, without)[input].down >= 0)
        without = (size_t)tg_rungs(&fit->terms, without)[input].down;
    for (size_t i = 0; i < PROBES; i++) {
        double values[MOST_TERMS + 1];
        tg_basis_values(false, TG_AT(fit->points, i, input), degree + 1, values);
        column[i] = TG_AT(fit->columns, without, i) * values[degree];
    }
}

/* A term may matter only through the one above it, as in an even function, so each round adds several. */
static tg_status add_terms(regression *fit) {
    size_t inputs = fit->terms.inputs, members = fit->terms.count;
    double *gains = tg_allocate(members * inputs, sizeof *gains), column[PROBES], overlap[TG_ANGLES];
    if (!gains)
        return TG_OUT_OF_MEMORY(fit->trail->fitter->error);
    for (size_t i = 0; i < members * inputs; i++) {
        gains[i] = -1;
        if (!tg_can_raise(&fit->terms, i / inputs, i % inputs))
            continue;
        fill_column(fit, i / inputs, i % inputs, column);
        tg_multiply(overlap, column, fit->residuals.x, 1, PROBES, TG_ANGLES);
        gains[i] = tg_norm(overlap, TG_ANGLES) / tg_norm(column, PROBES);
    }
    bool has_room = true;
    for (size_t goal = tg_min(members + tg_max(members / 4, inputs), MOST_TERMS);
         has_room && fit->terms.count < goal;) {
        size_t best = tg_index_of_max(gains, members * inputs);
        if (gains[best] < 0)
            break;
        gains[best] = -1;
        fill_column(fit, best / inputs, best % inputs, &TG_AT(fit->columns, fit->terms.count, 0));
        has_room = tg_raise(&fit->terms, best / inputs, best % inputs);
    }
    free(gains);
    return has_room ? TG_OK : TG_OUT_OF_MEMORY(fit->trail->fitter->error);
}

/* Returns the largest residual in radians, or INFINITY if the probes do not tell the terms apart. */
static double solve(regression *fit) {
    size_t count = fit->columns.rows = fit->coefficients.rows = fit->terms.count;
    tg_matrix normal = tg_view(fit->normal, count, count);
    tg_large_product(normal.x, fit->columns, false, fit->columns, true);
    if (!tg_cholesky_in_place(normal))
        return INFINITY;
    tg_large_product(fit->coefficients.x, fit->columns, false, fit->angles, false);
    tg_solve_lower(normal, false, fit->coefficients);
    tg_solve_lower(normal, true, fit->coefficients);
    tg_large_product(fit->residuals.x, fit->columns, true, fit->coefficients, false);
    tg_combine(fit->residuals.x, 1, fit->angles.x, -1, fit->residuals.x, tg_entries(fit->angles));
    return tg_largest_row(fit->residuals.x, PROBES, TG_ANGLES) / fit->trail->radian;
}

static bool leads_every_probe_right(const regression *fit) {
    for (size_t i = 0; i < PROBES; i++) {
        const double *right = &TG_AT(fit->angles, i, 0);
        double near[TG_ANGLES], angles[TG_ANGLES];
        tg_combine(near, 1, right, -1, &TG_AT(fit->residuals, i, 0), TG_ANGLES);
        tg_copy(angles, right, TG_ANGLES);
        tg_align(fit->trail->factor, tg_view(angles, 1, TG_ANGLES), tg_view(near, 1, TG_ANGLES),
                 fit->trail->scratch);
        if (tg_gap(angles, right, TG_ANGLES) > NEAR_ENOUGH * fit->trail->radian)
            return false;
    }
    return true;
}

static tg_status grow(regression *fit, tg_arena *work, tg_poly *poly) {
    tg_fitter *fitter = fit->trail->fitter;
    for (size_t i = 0; i < PROBES; i++)
        fit->columns.x[i] = 1;
    double worst = solve(fit);
    while (worst > NEAR_ENOUGH && isfinite(worst) && fit->terms.count < MOST_TERMS) {
        TG_TRY(tg_proceed(fitter));
        TG_TRY(add_terms(fit));
        worst = solve(fit);
    }
    return isfinite(worst) && leads_every_probe_right(fit)
               ? tg_sparse_poly(work, &fit->terms, fit->coefficients, poly, fitter->error)
               : TG_OK;
}

static tg_matrix new_matrix(tg_arena *work, size_t rows, size_t columns) {
    return tg_view(tg_doubles(work, rows * columns), rows, columns);
}

static tg_status regress(tg_trail *trail, tg_arena *work, tg_poly *poly) {
    size_t inputs = trail->patch->box.inputs;
    regression fit = {trail, new_matrix(work, PROBES, inputs), new_matrix(work, PROBES, TG_ANGLES)};
    if (work->failed)
        return TG_OUT_OF_MEMORY(trail->fitter->error);
    TG_TRY(probe(&fit));
    if (fit.points.rows < PROBES)
        return TG_OK;
    fit.residuals = new_matrix(work, PROBES, TG_ANGLES);
    fit.columns = new_matrix(work, MOST_TERMS, PROBES);
    fit.coefficients = new_matrix(work, MOST_TERMS, TG_ANGLES);
    fit.normal = new_matrix(work, MOST_TERMS, MOST_TERMS).x;
    tg_status status = work->failed || !tg_lower_set_begin(&fit.terms, inputs)
                           ? TG_OUT_OF_MEMORY(trail->fitter->error)
                           : grow(&fit, work, poly);
    tg_lower_set_free(&fit.terms);
    return status;
}

/* Starting from a sample, angles that run on in the data come back with the same turns. */
static void set_start(tg_trail *trail, const tg_anchor *anchor) {
    const tg_patch *patch = trail->patch;
    const double *base = patch->frame + trail->position;
    trail->first = anchor->x ? anchor->value + trail->position : NULL;
    const double *x = anchor->x;
    double least = INFINITY;
    for (size_t row = 0; !anchor->x && row < anchor->samples->count; row++) {
        const double *point = anchor->samples->points + row * patch->box.inputs;
        double gap =
            tg_gap(anchor->samples->values + row * trail->fitter->manifold->shape.size + trail->position,
                   base, TG_ANGLES);
        if (gap < least && tg_is_inside(&patch->box, point)) {
            least = gap;
            x = point;
        }
    }
    if (x)
        tg_point_to_unit(&patch->box, x, trail->start);
    for (size_t i = 0; i < patch->box.inputs; i++)
        trail->start[i] = tg_clamp(trail->start[i], -1, 1);
}

static tg_status keep(const tg_trail *trail, const tg_poly *poly, tg_patch *patch) {
    tg_arena *arena = &trail->fitter->fitted->surrogate.arena;
    tg_guide *guide = tg_arena_take(arena, 1, sizeof *guide);
    if (!guide)
        return TG_OUT_OF_MEMORY(trail->fitter->error);
    *guide = (tg_guide){trail->factor, trail->position};
    TG_TRY(tg_poly_keep(arena, poly, (tg_matrix){0}, &guide->poly, trail->fitter->error));
    tg_add_guide(patch, guide);
    return TG_OK;
}

tg_status tg_guide_patch(tg_fitter *fitter, tg_patch *patch, const tg_anchor *anchor, tg_scratch scratch) {
    const tg_manifold *manifold = fitter->manifold;
    for (size_t position = 0; manifold->underlying && position < manifold->shape.size; position++) {
        tg_trail trail = {fitter, patch, tg_angles_at(manifold, position), position, scratch};
        if (!trail.factor)
            continue;
        trail.radian = tg_radian_of(trail.factor, scratch);
        set_start(&trail, anchor);
        tg_arena work = {0};
        tg_poly poly = {0};
        tg_status status = (patch->box.inputs == 1 ? draw_line : regress)(&trail, &work, &poly);
        if (status == TG_OK && poly.data && tg_all_finite(poly.data, tg_poly_data_size(&poly)))
            status = keep(&trail, &poly, patch);
        free(trail.prints);
        tg_arena_free(&work);
        TG_TRY(status);
    }
    return TG_OK;
}
