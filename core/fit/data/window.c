#include "core/fit/data/window.h"

#include "core/bound/search.h"
#include "core/fit/base_point.h"
#include "core/fit/learn/margins.h"
#include "core/fit/patch.h"

enum { BLOCK = 32, PROBES_PER_INPUT = 16, SITES_PER_TERM_TO_SEE_NOISE = 6 };

/* Chebyshev polynomials turn ever faster toward the ends of their box, which the priors do not mean; so the
   box is a little wider than the data. */
static const double PADDING = 0.05;

/* Rows outside the cell count for this much in choosing the model. */
static const double OUTER_WEIGHT = 0.5;

/* A tear is sought between the few sites that are missed most and their nearest, of which a site in the plane
   has six on average. As for the learner, a miss below this share of the longest tangent is not from a tear.
 */
enum { SUSPECTS = 6, NEIGHBOURS = 6 };
static const double MISS_AT_A_TEAR = 0.3;

/* Two outliers may also lie on either side of the chart's edge. The median slope from one to its neighbours
 * is over this many times that of some steps between consecutive sites. On a plane, direction alone makes a
 * factor of up to 1.4; the rest is room for chance and curvature. */
static const double OUTLYING_SLOPE = 4;
enum { SURVEYED_STEPS = 32 };

/* The next row may well be worse than the worst so far. With several inputs, a fit that leans on single rows
   errs most on edges and in corners, where there are few rows to show it. */
static double margin(const tg_window *window) {
    double leverage = 0;
    for (size_t i = 0; i < window->used.count; i++)
        leverage += window->model.leverages[i] / (double)window->used.count;
    return 2 + (window->box.inputs > 1 ? 10 * leverage : 0);
}

/* The first, the last, and one from each stretch between. */
static tg_status choose_sites(const tg_data_fit *fit, const tg_cell *cell, const tg_effort *effort,
                              tg_window *window) {
    tg_site_list near = tg_sites_near(&fit->sites, &cell->near, &cell->box, effort->overlap);
    size_t count = tg_min(near.count, effort->most_sites);
    window->used = (tg_site_list){count, tg_arena_take(&window->arena, count, sizeof(uint32_t))};
    tg_random random = {fit->fitter->options->seed};
    for (size_t i = 0; window->used.sites && i < count; i++) {
        size_t from = i * near.count / count, to = (i + 1) * near.count / count;
        window->used.sites[i] = near.sites[i == 0           ? 0
                                           : i + 1 == count ? to - 1
                                                            : from + tg_random_bits(&random) % (to - from)];
    }
    free(near.sites);
    return near.sites && window->used.sites ? TG_OK : TG_OUT_OF_MEMORY(fit->fitter->error);
}

static tg_status pull_sites(tg_data_fit *fit, const tg_cell *cell, tg_window *window) {
    tg_fitter *fitter = fit->fitter;
    tg_subset rows = tg_rows_of_sites(&window->arena, &fit->sites, &window->used);
    double *base = tg_doubles(&window->arena, fitter->manifold->shape.size);
    if (window->arena.failed)
        return TG_OUT_OF_MEMORY(fitter->error);
    tg_base_rule rule = fitter->options->base_rule;
    TG_TRY(tg_choose_base(fitter, &rows, rule == TG_BASE_GIVEN && !cell->is_domain ? TG_BASE_AUTO : rule,
                          NULL, base));
    TG_TRY(tg_pull_samples(fitter, &window->arena, &rows, base, &window->tangents));
    window->means = tg_site_means(&window->arena, &fit->sites, &window->used, window->tangents.rows);
    return window->means.x ? TG_OK : TG_OUT_OF_MEMORY(fitter->error);
}

/* Consecutive rows are neighbours if they are near in every input, which with several inputs not all are. */
static bool find_tear(tg_fitter *fitter, const tg_window *window) {
    const tg_tangents *tangents = &window->tangents;
    size_t inputs = window->box.inputs;
    double near =
        inputs == 1 ? INFINITY : fmin(0.5, 3 * pow((double)window->used.count, -1.0 / (double)inputs));
    tg_steps steps = {0};
    for (size_t row = 1; row < tangents->rows.rows; row++) {
        double a[TG_MAX_INPUTS], b[TG_MAX_INPUTS];
        tg_point_to_unit(&window->box, tg_point_of(fitter, &tangents->subset, row - 1), a);
        tg_point_to_unit(&window->box, tg_point_of(fitter, &tangents->subset, row), b);
        if (tg_gap(a, b, inputs) <= near)
            tg_note_step(&steps, tangents, row - 1, row, 0);
    }
    return tg_find_tear(fitter, tangents, &steps) != TG_ABSENT;
}

/* The sites' places in the cube, and the first row of each among the tangents. */
typedef struct {
    tg_fitter *fitter;
    const tg_tangents *tangents;
    tg_matrix t;
    size_t *firsts;
} site_map;

static double slope_between(const site_map *map, size_t a, size_t b) {
    tg_fitter *fitter = map->fitter;
    const tg_subset *rows = &map->tangents->subset;
    double distance = INFINITY;
    tg_distance(fitter->manifold, tg_value_of(fitter, rows, map->firsts[a]),
                tg_value_of(fitter, rows, map->firsts[b]), &distance, fitter->scratch, &(tg_error){0});
    return distance / fmax(tg_gap(&TG_AT(map->t, a, 0), &TG_AT(map->t, b, 0), map->t.columns), DBL_EPSILON);
}

static bool is_outlier(const site_map *map, size_t site, const size_t *nearest, size_t count) {
    double own[NEIGHBOURS], usual[SURVEYED_STEPS];
    size_t steps = tg_min(SURVEYED_STEPS, map->t.rows - 1);
    for (size_t i = 0; i < count; i++)
        own[i] = slope_between(map, site, nearest[i]);
    for (size_t i = 0; i < steps; i++) {
        size_t from = i * (map->t.rows - 1) / steps;
        usual[i] = slope_between(map, from, from + 1);
    }
    return tg_select(own, count, count / 2) > OUTLYING_SLOPE * tg_select(usual, steps, steps / 2);
}

/* Whether a tear parts the site from one of the nearest. `closeness` is room for a number for each site. */
static bool is_torn_at(const site_map *map, size_t site, double *closeness) {
    tg_matrix t = map->t;
    for (size_t i = 0; i < t.rows; i++)
        closeness[i] = i == site ? -INFINITY : -tg_gap(&TG_AT(t, i, 0), &TG_AT(t, site, 0), t.columns);
    size_t count = tg_min(NEIGHBOURS, t.rows - 1), nearest[NEIGHBOURS];
    bool is_torn = false;
    for (size_t i = 0; i < count; i++) {
        nearest[i] = tg_index_of_max(closeness, t.rows);
        closeness[nearest[i]] = -INFINITY;
        is_torn =
            is_torn || tg_is_torn(map->fitter, map->tangents, map->firsts[site], map->firsts[nearest[i]]);
    }
    return is_torn && !is_outlier(map, site, nearest, count);
}

/* A tear that cuts off a corner may part no consecutive rows, but the model misses the sites beside it. */
static tg_status find_tear_by_misses(tg_data_fit *fit, tg_window *window, tg_matrix t) {
    size_t count = t.rows, *firsts = tg_arena_take(&window->arena, count, sizeof *firsts);
    double *misses = tg_doubles(&window->arena, count), *closeness = tg_doubles(&window->arena, count);
    if (window->arena.failed)
        return TG_OUT_OF_MEMORY(fit->fitter->error);
    for (size_t i = 0, row = 0; i < count; row += tg_rows_at(&fit->sites, window->used.sites[i++])) {
        firsts[i] = row;
        misses[i] = tg_norm(&TG_AT(window->model.errors, i, 0), window->model.errors.columns);
    }
    for (size_t tried = 0; tried < tg_min(SUSPECTS, count) && !window->seems_torn; tried++) {
        size_t site = tg_index_of_max(misses, count);
        if (!(misses[site] > MISS_AT_A_TEAR * window->tangents.radius))
            break;
        misses[site] = 0;
        window->seems_torn =
            is_torn_at(&(site_map){fit->fitter, &window->tangents, t, firsts}, site, closeness);
    }
    return TG_OK;
}

static tg_box polynomial_box(const tg_data_fit *fit, const tg_cell *cell, const tg_site_list *used) {
    tg_box box = cell->box;
    for (size_t i = 0; i < box.inputs; i++) {
        for (size_t j = 0; j < used->count; j++) {
            box.low[i] = fmin(box.low[i], tg_site_point(&fit->sites, used->sites[j])[i]);
            box.high[i] = fmax(box.high[i], tg_site_point(&fit->sites, used->sites[j])[i]);
        }
    }
    tg_widen_box(&box, fit->fitter->options->grid.inputs ? 0 : PADDING);
    return box;
}

static tg_status regress(tg_data_fit *fit, const tg_cell *cell, const tg_effort *effort, double tolerance,
                         tg_window *window) {
    size_t inputs = cell->box.inputs, count = window->used.count, probes = PROBES_PER_INPUT * inputs;
    bool as_given = fit->fitter->options->grid.inputs > 0;
    double *weights = tg_doubles(&window->arena, count);
    tg_regression problem = {
        .graded = &fit->graded,
        .terms = tg_whole_grades(&fit->graded, as_given ? SIZE_MAX : 3 * count + inputs),
        .t = tg_view(tg_doubles(&window->arena, count * inputs), count, inputs),
        .y = window->means,
        .weights = weights,
        .probes = tg_view(tg_doubles(&window->arena, probes * inputs), probes, inputs),
        .with_priors = !effort->is_probe,
        .as_given = as_given,
        .tolerance = tolerance,
    };
    if (window->arena.failed)
        return TG_OUT_OF_MEMORY(fit->fitter->error);
    for (size_t i = 0; i < count; i++) {
        const double *x = tg_site_point(&fit->sites, window->used.sites[i]);
        tg_point_to_unit(&window->box, x, &TG_AT(problem.t, i, 0));
        weights[i] = tg_is_inside(&cell->box, x) ? 1 : OUTER_WEIGHT;
    }
    tg_random random = {0};
    for (size_t probe = 0; probe < probes; probe++) {
        double *t = &TG_AT(problem.probes, probe, 0);
        tg_chebyshev_random(&random, inputs, t);
        for (size_t i = 0; i < inputs; i++)
            t[i] = tg_to_unit(&window->box, i,
                              tg_from_unit(&cell->box, i, probe < probes / 4 ? copysign(1, t[i]) : t[i]));
    }
    TG_TRY(tg_regress(&window->arena, &problem, &window->model, fit->fitter->error));
    if (!fit->fitter->manifold->type->is_vector_space)
        TG_TRY(find_tear_by_misses(fit, window, problem.t));
    return tg_restricted_poly(&window->arena, &fit->graded, window->model.coefficients, &window->box,
                              &cell->box, &window->poly, fit->fitter->error);
}

/* Walks the cell's sites, predicting each without its own rows: by leaving them out where the fit used them.
 */
typedef struct {
    tg_data_fit *fit;
    const tg_cell *cell;
    tg_window *window;
    size_t cursor; /* in the window's sites */
    double freedom, *reduced, *predicted, *pulled, *previous, *block;
    tg_scratch scratch;
} sweep;

static tg_status begin_sweep(tg_data_fit *fit, const tg_cell *cell, tg_window *window, sweep *walk) {
    const tg_manifold *manifold = fit->fitter->manifold;
    size_t size = manifold->tangent_size;
    tg_scratch scratch = tg_scratch_new(&window->arena, tg_room(5, size) + tg_poly_scratch(&window->poly));
    if (!scratch.next)
        return TG_OUT_OF_MEMORY(fit->fitter->error);
    *walk = (sweep){.fit = fit, .cell = cell, .window = window};
    double **vectors[] = {&walk->reduced, &walk->predicted, &walk->pulled, &walk->previous, &walk->block};
    for (size_t i = 0; i < TG_COUNT(vectors); i++)
        *vectors[i] = tg_zeros(&scratch, 1, size, false).x;
    walk->scratch = scratch;
    return TG_OK;
}

/* Returns the site's rows. */
static tg_subset predict(sweep *walk, size_t site) {
    const tg_window *window = walk->window;
    const tg_sites *sites = &walk->fit->sites;
    while (walk->cursor < window->used.count && window->used.sites[walk->cursor] < site)
        walk->cursor++;
    walk->freedom = 1;
    if (walk->cursor < window->used.count && window->used.sites[walk->cursor] == site) {
        tg_combine(walk->reduced, 1, &TG_AT(window->means, walk->cursor, 0), -1,
                   &TG_AT(window->model.errors, walk->cursor, 0), window->means.columns);
        walk->freedom -= window->model.leverages[walk->cursor];
    } else {
        double t[TG_MAX_INPUTS];
        tg_point_to_unit(&walk->cell->box, tg_site_point(sites, site), t);
        tg_poly_reduced(&window->poly, t, walk->reduced, walk->scratch);
    }
    tg_unreduce(&window->tangents, walk->reduced, walk->predicted);
    return (tg_subset){sites->samples, sites->rows + sites->starts[site], tg_rows_at(sites, site)};
}

/* Noise leaves residuals that their neighbours do not foretell, and whose sums over a block stay small. */
static tg_status judge(sweep *walk, const tg_effort *effort, double tolerance) {
    tg_fitter *fitter = walk->fit->fitter;
    tg_window *window = walk->window;
    size_t size = fitter->manifold->tangent_size, count = walk->cell->own.count,
           terms = window->model.coefficients.rows, seen = 0;
    double variance = pow(tg_frobenius(window->model.errors), 2) / (double)window->used.count, lagged = 0,
           over = 0;
    double rounding = 30 * window->tangents.noise;
    bool is_white = count >= SITES_PER_TERM_TO_SEE_NOISE * walk->fit->graded.set.count;
    window->meets_tolerance = window->model.meets_tolerance;
    for (size_t i = 0; i < count; i++) {
        tg_subset rows = predict(walk, walk->cell->own.sites[i]);
        for (size_t row = 0; row < rows.count; row++, seen++) {
            TG_TRY(tg_pull_sample(fitter, &window->tangents.chart, &rows, row, walk->pulled));
            tg_combine(walk->pulled, 1, walk->pulled, -1, walk->predicted, size);
            double error = tg_norm(walk->pulled, size);
            window->square_sum += error * error;
            window->largest = tg_worse(window->largest, error);
            over += error > tolerance;
        }
        lagged += tg_dot(walk->pulled, walk->previous, size);
        tg_copy(walk->previous, walk->pulled, size);
        tg_combine(walk->block, i % BLOCK ? 1 : 0, walk->block, 1, walk->pulled, size);
        if (i % BLOCK == BLOCK - 1 && (tg_dot(walk->block, walk->block, size) > 30 * BLOCK * variance ||
                                       (i > 8 * (size_t)BLOCK && lagged > window->square_sum / 2)))
            is_white = false;
        window->meets_tolerance =
            window->meets_tolerance && over <= 1.5 * TG_SHARE_OVER_TOLERANCE * (double)tg_max(count, seen);
        if (effort->is_probe && !is_white && !window->meets_tolerance && window->largest > rounding)
            return TG_OK;
    }
    double allowed = (double)terms / (double)window->used.count + 2 / sqrt((double)count);
    window->is_resolved = window->largest <= rounding || (is_white && lagged <= allowed * window->square_sum);
    return TG_OK;
}

tg_status tg_try_window(tg_data_fit *fit, const tg_cell *cell, const tg_effort *effort, tg_window *window) {
    tg_fitter *fitter = fit->fitter;
    *window = (tg_window){0};
    TG_TRY(choose_sites(fit, cell, effort, window));
    TG_TRY(pull_sites(fit, cell, window));
    window->box = polynomial_box(fit, cell, &window->used);
    window->is_torn = find_tear(fitter, window);
    if (window->is_torn && effort->is_probe)
        return TG_OK;
    double tolerance = fitter->options->tolerance / tg_farthest_lipschitz(fitter, &window->tangents, 0);
    TG_TRY(regress(fit, cell, effort, tolerance, window));
    sweep walk;
    TG_TRY(begin_sweep(fit, cell, window, &walk));
    return judge(&walk, effort, tolerance);
}

static tg_status record_errors(sweep *walk) {
    for (size_t i = 0; i < walk->cell->own.count; i++) {
        size_t site = walk->cell->own.sites[i];
        if (!tg_is_inside(&walk->cell->owned, tg_site_point(&walk->fit->sites, site)))
            continue;
        predict(walk, site);
        TG_TRY(
            tg_record_errors(walk->fit, &walk->window->tangents.chart, site, walk->predicted, walk->freedom));
    }
    return TG_OK;
}

/* The misses come from the regression. The polynomial was then rewritten for the cell, and lost this much. */
static double find_drift(sweep *walk) {
    const tg_window *window = walk->window;
    size_t width = window->means.columns;
    double drift = 0, t[TG_MAX_INPUTS];
    for (size_t i = 0; i < window->used.count; i++) {
        const double *x = tg_site_point(&walk->fit->sites, window->used.sites[i]);
        if (!tg_is_inside(&walk->cell->box, x))
            continue;
        tg_point_to_unit(&walk->cell->box, x, t);
        tg_poly_reduced(&window->poly, t, walk->reduced, walk->scratch);
        tg_combine(walk->reduced, 1, walk->reduced, 1 - window->model.leverages[i],
                   &TG_AT(window->model.errors, i, 0), width);
        drift = fmax(drift, tg_gap(walk->reduced, &TG_AT(window->means, i, 0), width));
    }
    return drift;
}

static double spread_at(void *context, const double *t) {
    sweep *walk = context;
    double reduced[TG_LINE_DOUBLES];
    tg_poly_reduced(&walk->window->poly, t, reduced, walk->scratch);
    return tg_norm(reduced, walk->window->poly.width);
}

/* Gives the spread's largest value, with the polynomial in the window's place for one. */
static tg_status find_spread(tg_data_fit *fit, const tg_cell *cell, tg_window *window, double *largest) {
    TG_TRY(tg_restricted_poly(&window->arena, &fit->graded, window->model.spread, &window->box, &cell->box,
                              &window->poly, fit->fitter->error));
    sweep walk = {.window = window,
                  .scratch = tg_scratch_new(&window->arena, tg_poly_scratch(&window->poly))};
    if (!walk.scratch.next)
        return TG_OUT_OF_MEMORY(fit->fitter->error);
    double t[TG_MAX_INPUTS];
    size_t inputs = cell->box.inputs;
    *largest = tg_maximize(&(tg_search){inputs, spread_at, &walk, 48 * inputs * inputs, inputs, 1e-2, 0}, t);
    return TG_OK;
}

static tg_accuracy assess(tg_data_fit *fit, const tg_cell *cell, const tg_window *window) {
    tg_accuracy accuracy =
        tg_sample_accuracy(fit->fitter, &window->tangents, window->tangents.noise, window->model.lebesgue);
    size_t count = window->used.count;
    accuracy.is_torn = window->is_torn;
    if (window->is_torn || count < TG_FEWEST_FOR_A_BOUND)
        return accuracy;
    /* A small cell has too few rows of its own to go by, so it also takes a typical bad one from the window.
     */
    double largest = window->largest, typical = tg_frobenius(window->model.errors) / sqrt((double)count);
    if (cell->own.count < TG_POINTS_TO_VALIDATE)
        largest = fmax(largest, 2 * typical);
    accuracy.evidence = TG_ESTIMATED;
    accuracy.parts.interpolation =
        margin(window) * largest * fmax(1, sqrt(TG_POINTS_TO_VALIDATE / (double)count));
    tg_expect_validation(&accuracy, typical, window->tangents.radius);
    return accuracy;
}

tg_status tg_accept_window(tg_data_fit *fit, const tg_cell *cell, tg_window *window, tg_branch *leaf) {
    tg_fitter *fitter = fit->fitter;
    sweep walk;
    TG_TRY(begin_sweep(fit, cell, window, &walk));
    TG_TRY(record_errors(&walk));
    tg_accuracy accuracy = assess(fit, cell, window);
    accuracy.parts.rounding += TG_MISS_MARGIN * find_drift(&walk);
    tg_poly poly = window->poly;
    double spread = 1;
    if (accuracy.evidence != TG_NO_EVIDENCE)
        TG_TRY(find_spread(fit, cell, window, &spread));
    /* A slight spread is cheaper to apply everywhere than to store. */
    bool stored = spread > 1.5;
    if (stored)
        accuracy.spread = spread;
    else
        accuracy.parts.interpolation *= fmax(spread, 1);
    if (!isnan(accuracy.decay))
        accuracy.decay = accuracy.parts.interpolation;
    double typical = sqrt(window->square_sum / (double)tg_max(cell->own.count, 1));
    TG_TRY(tg_make_patch(fitter, &window->tangents, &cell->box, &poly, &accuracy,
                         fmax(0.02 * typical, accuracy.parts.rounding / 2), leaf));
    return stored ? tg_keep_spread(&window->poly, false, leaf, fitter->error) : TG_OK;
}
