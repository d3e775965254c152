/* Where a formula holds, the stretch follows from the tangent's length. Elsewhere it is measured. */
#include "core/bound/pull.h"

#include "core/base/random.h"
#include "core/bound/margins.h"
#include "core/linalg/factor.h"

typedef struct {
    tg_arena arena;
    tg_matrix rows, basis;
    double distance, worst;
} samples;

/* A sample of one factor, and the room to move it. */
typedef struct {
    tg_chart_at chart, around;
    double *tangent, *frame, *value, *step;
    tg_matrix directions, images;
    tg_scratch scratch;
    tg_error ignored;
} probe;

/* The factor's part of a row, in its own units. Returns its norm. */
static double own_tangent(const samples *all, const tg_factor *factor, size_t row, double *tangent) {
    size_t size = factor->chart.manifold->tangent_size;
    const double *reduced = &TG_AT(all->rows, row, 0);
    if (all->basis.x) {
        tg_zero(tangent, size);
        for (size_t i = 0; i < all->basis.rows; i++)
            tg_combine(tangent, 1, tangent, reduced[i], &TG_AT(all->basis, i, factor->tangent), size);
    } else {
        tg_copy(tangent, reduced + factor->tangent, size);
    }
    tg_scale(tangent, 1 / factor->weight, size);
    return tg_norm(tangent, size);
}

/* By Rauch's comparison, log stretches no more than on the sphere of the highest curvature, until that
   sphere's antipode. NAN where no formula holds. */
static double by_formula(const tg_chart_at *at, double norm, double distance) {
    double rate = at->chart->tangent_rate;
    if (rate > 0) {
        double angle = atan(rate * norm) + rate * distance;
        return angle < M_PI_2 ? 1 / (cos(angle) * cos(angle)) : INFINITY;
    }
    double root = at->chart == at->manifold->geometry->charts ? sqrt(at->manifold->top_curvature) : NAN;
    if (!(root * norm < M_PI))
        return NAN;
    /* No logarithm is longer than the way through the sample. */
    double angle = root * (norm + distance), detour = 1 + 2 * norm / distance;
    return root == 0 ? 1 : fmin(detour, angle < M_PI ? 1 / tg_sinc(angle) : INFINITY);
}

/* Moves the sample by `length` along a direction, and pulls the result through a chart. */
static bool move(probe *at, const double *direction, double length, const tg_chart_at *through,
                 double *pulled) {
    const tg_manifold *manifold = at->chart.manifold;
    tg_repair repair;
    tg_combine(at->step, length, direction, 0, direction, manifold->tangent_size);
    tg_push(&at->around, at->step, at->value, at->scratch);
    return tg_admit(manifold, at->value, INFINITY, &repair, at->scratch, &at->ignored) == TG_OK &&
           tg_pull(through, at->value, pulled, at->scratch, &at->ignored) == TG_OK;
}

/* The last image, stirred, made a tangent at the sample and normal to the directions so far. This leads to
   the most stretched directions first, as in Arnoldi's method. False when none is left. */
static bool next_direction(probe *at, size_t count, double length, tg_random *random) {
    size_t size = at->directions.columns;
    double *direction = &TG_AT(at->directions, count, 0);
    for (size_t i = 0; i < size; i++)
        direction[i] = tg_random_normal(random);
    if (count > 0) {
        const double *image = &TG_AT(at->images, count - 1, 0);
        tg_combine(direction, TG_PULL_STIR / tg_norm(direction, size), direction, 1 / tg_norm(image, size),
                   image, size);
    }
    for (int pass = 0; pass < 2; pass++) {
        if (pass == 1 && !move(at, direction, length, &at->around, direction))
            return false;
        tg_scale(direction, pass == 1 ? 1 / length : 1, size);
        for (const double *earlier = at->directions.x; earlier < direction; earlier += size)
            tg_combine(direction, 1, direction, -tg_dot(direction, earlier, size), earlier, size);
        double left = tg_norm(direction, size);
        if (!(left > TG_PULL_STEP * (pass == 1 ? TG_PULL_NOVELTY : 1)))
            return false;
        tg_scale(direction, 1 / left, size);
    }
    return true;
}

/* The norm of the pull's derivative on the span of the directions, by differences. */
static double measure(probe *at, double norm) {
    const tg_manifold *manifold = at->chart.manifold;
    size_t size = manifold->tangent_size, count = 0;
    tg_repair repair;
    tg_random random = {0};
    tg_push(&at->chart, at->tangent, at->value, at->scratch);
    if (tg_admit(manifold, at->value, INFINITY, &repair, at->scratch, &at->ignored) != TG_OK ||
        tg_prepare(manifold, at->value, at->frame, at->scratch, &at->ignored) != TG_OK ||
        tg_pull(&at->chart, at->value, at->tangent, at->scratch, &at->ignored) != TG_OK)
        return 1;
    double length = fmax(TG_PULL_STEP * norm, repair.resolution / TG_PULL_STEP);
    for (; count < at->directions.rows && next_direction(at, count, length, &random); count++) {
        double *image = &TG_AT(at->images, count, 0);
        if (!move(at, &TG_AT(at->directions, count, 0), length, &at->chart, image))
            break;
        tg_combine(image, 1 / length, image, -1 / length, at->tangent, size);
    }
    if (count == 0)
        return 1;
    tg_arena work = {0};
    tg_svd svd;
    double largest =
        tg_factor_left_svd(&work, tg_view(at->images.x, count, size), &svd, &at->ignored) == TG_OK ? svd.s[0]
                                                                                                   : INFINITY;
    tg_arena_free(&work);
    return 1 + TG_PULL_MARGIN * fmax(largest - 1, 0);
}

static probe new_probe(tg_arena *arena, const tg_chart_at *chart, double *tangent) {
    const tg_manifold *manifold = chart->manifold;
    size_t size = manifold->tangent_size, most = tg_min(size, TG_PULL_DIRECTIONS);
    double *frame = tg_doubles(arena, tg_frame_size(manifold));
    return (probe){.chart = *chart,
                   .around = {manifold, manifold->geometry->charts, frame},
                   .tangent = tangent,
                   .frame = frame,
                   .value = tg_doubles(arena, manifold->shape.size),
                   .step = tg_doubles(arena, size),
                   .directions = tg_view(tg_doubles(arena, most * size), most, size),
                   .images = tg_view(tg_doubles(arena, most * size), most, size),
                   .scratch = tg_scratch_new(arena, tg_manifold_scratch(manifold))};
}

/* The samples with an `open` norm above 0: the farthest, and others evenly spread as far as the work allows.
 */
static void measure_factor(samples *all, const tg_factor *factor, const double *open, size_t count,
                           double *tangent) {
    probe at = new_probe(&all->arena, &factor->chart, tangent);
    size_t farthest = tg_index_of_max(open, all->rows.rows), seen = 0;
    size_t affordable = TG_PULL_NUMBERS / tg_max(tg_entries(at.images), 1);
    size_t stride = (count - 1) / tg_max(tg_min(affordable, TG_PULL_SAMPLES), 1) + 1;
    for (size_t row = 0; row < all->rows.rows && !all->arena.failed; row++)
        if (open[row] > 0 && (seen++ % stride == 0 || row == farthest))
            all->worst = fmax(all->worst, measure(&at, own_tangent(all, factor, row, tangent)));
}

static void visit_factor(void *context, const tg_factor *factor) {
    samples *all = context;
    const tg_manifold *manifold = factor->chart.manifold;
    if (factor->chart.chart == manifold->geometry->charts && manifold->top_curvature == 0)
        return;
    double *tangent = tg_doubles(&all->arena, manifold->tangent_size),
           *open = tg_doubles(&all->arena, all->rows.rows);
    const tg_chart *chart = factor->chart.chart;
    bool is_whole = !chart->pull_stretch && all->basis.x && all->basis.columns == manifold->tangent_size;
    size_t count = 0;
    for (size_t row = 0; row < all->rows.rows && !all->arena.failed; row++) {
        double norm = is_whole ? tg_norm(&TG_AT(all->rows, row, 0), all->rows.columns) / factor->weight
                               : own_tangent(all, factor, row, tangent);
        double distance = all->distance / factor->weight;
        double stretch = chart->pull_stretch ? chart->pull_stretch(manifold, tangent, distance)
                                             : by_formula(&factor->chart, norm, distance);
        all->worst = fmax(all->worst, stretch);
        open[row] = isnan(stretch) ? norm : 0;
        count += open[row] > 0;
    }
    if (count > 0)
        measure_factor(all, factor, open, count, tangent);
}

double tg_pull_stretch(const tg_chart_at *chart, tg_matrix rows, tg_matrix basis, double distance) {
    samples all = {.rows = rows, .basis = basis, .distance = distance, .worst = 1};
    tg_each_factor(chart, visit_factor, &all);
    double worst = all.arena.failed ? INFINITY : all.worst;
    tg_arena_free(&all.arena);
    return worst;
}
