/* A cubic that leaves and arrives at the velocities of the two sides. Where those would carry it far off, it
   soon turns onto the geodesic between the ends. */
#include "core/fit/track/bridge.h"

#include "core/bound/validate.h"
#include "core/fit/base_point.h"
#include "core/fit/patch.h"
#include "core/poly/spline.h"

enum { DEGREE = 3, MOST_COEFFICIENTS = DEGREE + 3 };

/* It strays from the geodesic by up to this share of how far the values of a side do from their middle. */
static const double WIDEST_SWING = 0.5;

/* A turn onto the geodesic takes between these shares of the gap. */
static const double SHORTEST_TURN = 1e-9, LONGEST_TURN = 1.0 / 3;

/* One side's answers at the end of the bridge and where their overlap ends within it. */
typedef struct {
    const tg_patch *patch;
    double x[2];
} shore;

static tg_status answer(tg_fitter *fitter, tg_arena *work, const tg_patch *patch, double x, double *value) {
    const tg_manifold *manifold = fitter->manifold;
    tg_scratch scratch = tg_scratch_new(work, tg_measure_scratch(manifold, patch));
    if (!scratch.next)
        return TG_OUT_OF_MEMORY(fitter->error);
    double *tangent = tg_take(&scratch, manifold->tangent_size), t = tg_to_unit(&patch->box, 0, x);
    tg_poly_evaluate(&patch->poly, &t, TG_NO_INPUT, tangent, scratch);
    tg_push(&(tg_chart_at){manifold, fitter->options->chart, patch->frame}, tangent, value, scratch);
    return tg_admit(manifold, value, INFINITY, &(tg_repair){0}, scratch, fitter->error);
}

/* Rows 0 and 1 are the two ends, and rows 2 and 3 lie a little within. */
static tg_status pull_shores(tg_fitter *fitter, tg_arena *work, const shore *shores, tg_tangents *tangents) {
    size_t size = fitter->manifold->shape.size;
    tg_samples *samples = tg_arena_take(work, 1, sizeof *samples);
    double *points = tg_doubles(work, 4), *values = tg_doubles(work, 4 * size),
           *base = tg_doubles(work, size);
    if (work->failed)
        return TG_OUT_OF_MEMORY(fitter->error);
    *samples = (tg_samples){4, points, values};
    for (size_t row = 0; row < 4; row++) {
        points[row] = shores[row % 2].x[row / 2];
        TG_TRY(answer(fitter, work, shores[row % 2].patch, points[row], values + row * size));
    }
    TG_TRY(tg_choose_base(fitter, &(tg_subset){samples, NULL, 2}, TG_BASE_GEODESIC, NULL, base));
    return tg_pull_samples(fitter, work, &(tg_subset){samples, NULL, 4}, base, tangents);
}

static tg_status draw(tg_fitter *fitter, tg_arena *work, const shore *shores, const tg_box *box,
                      tg_branch *leaf) {
    tg_tangents tangents;
    TG_TRY(pull_shores(fitter, work, shores, &tangents));
    size_t width = tangents.rows.columns;
    double *rows = tg_doubles(work, MOST_COEFFICIENTS * width), turns[2];
    if (!rows)
        return TG_OUT_OF_MEMORY(fitter->error);
    const double *start = tangents.rows.x, *end = start + width;
    for (size_t side = 0; side < 2; side++) { /* What its inward velocity has beside the geodesic's. */
        double *excess = &TG_AT(tangents.rows, 2 + side, 0), sign = side ? -1 : 1;
        double step = fabs(tg_span(box, 0, shores[side].x[0], shores[side].x[1])) / tg_box_span(box, 0);
        double rate = step > 0 ? 1 / step : 0;
        tg_combine(excess, rate, excess, -rate, side ? end : start, width);
        tg_combine(rows, sign, end, -sign, start, width);
        tg_combine(excess, 1, excess, -1, rows, width);
        turns[side] =
            DEGREE * WIDEST_SWING * shores[side].patch->accuracy.extent.radius / tg_norm(excess, width);
    }
    bool is_one_cubic = !(turns[0] < 1) && !(turns[1] < 1);
    size_t count = is_one_cubic ? DEGREE + 1 : MOST_COEFFICIENTS;
    double knots[MOST_COEFFICIENTS + DEGREE + 1];
    for (size_t i = 0; i < TG_COUNT(knots); i++)
        knots[i] = i <= DEGREE ? -1 : 1;
    for (size_t side = 0; side < 2; side++) {
        turns[side] = is_one_cubic ? 1 : fmax(fmin(turns[side], LONGEST_TURN), SHORTEST_TURN);
        knots[DEGREE + 1 + side] = is_one_cubic ? 1 : side ? 1 - 2 * turns[1] : 2 * turns[0] - 1;
    }
    for (size_t i = 0; i < count; i++) {
        double share = (tg_total(knots + i + 1, DEGREE) / DEGREE + 1) / 2, *row = rows + i * width;
        tg_combine(row, 1 - share, start, share, end, width);
        if (i == 1 || i + 2 == count)
            tg_combine(row, 1, row, turns[i > 1] / DEGREE, &TG_AT(tangents.rows, 2 + (i > 1), 0), width);
    }
    tg_poly spline = tg_spline(DEGREE, knots, tg_view(rows, count, width));
    return tg_make_patch(fitter, &tangents, box, &spline,
                         &(tg_accuracy){.spread = 1, .lebesgue = 1, .decay = NAN}, 0, leaf);
}

static shore at_rest(shore side) {
    return (shore){side.patch, {side.x[0], side.x[0]}};
}

tg_status tg_build_bridge(const tg_track *track, const tg_track_piece *before, const tg_track_piece *gap,
                          const tg_track_piece *after) {
    tg_box box = tg_box_of_piece(track, gap);
    shore shores[2] = {0};
    if (before)
        shores[0] = (shore){&before->leaf->patch, {gap->low, before->high}};
    if (after)
        shores[1] = (shore){&after->leaf->patch, {gap->high, after->low}};
    if (!before || !after)
        shores[!after] = at_rest(shores[!before]);
    tg_arena work = {0};
    tg_status status = draw(track->fit->fitter, &work, shores, &box, gap->leaf);
    if (tg_is_out_of_reach(status)) { /* No way leads across. */
        shores[1] = at_rest(shores[0]);
        status = draw(track->fit->fitter, &work, shores, &box, gap->leaf);
    }
    tg_arena_free(&work);
    return status;
}
