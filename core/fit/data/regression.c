/* Two families of models are tried. Truncations to each degree reach rounding on smooth data. Penalties on
   roughness act like smoothing splines: they do not ring, and can use more terms than there are rows.

   Each family has features Q = design · T with orthogonal columns, and a model in it is a filter f. Its
   coefficients are T diag(f) Qᵀy, and a row's leverage is h = Σ f q². Leaving that row out multiplies its
   residual by 1 / (1 - h), so one factorisation prices the whole family. */
#include "core/fit/data/regression.h"

#include "core/base/random.h"
#include "core/linalg/factor.h"
#include "core/linalg/functions.h"

enum { SKETCH_COLUMNS = 8, PENALTY_DECADES = 11 };

/* How many derivatives the priors expect: about those of a linear spline, and more than those of a cubic. */
static const double SMOOTHNESS[] = {1, 2.5};

/* A row with more leverage than this decides its own prediction. */
static const double HIGHEST_LEVERAGE = 1 - 1e-9, WELL_DETERMINED = 0.999;

typedef struct {
    tg_matrix features, transform, moments, at_probes;
} family;

typedef struct {
    const tg_regression *problem;
    tg_regressed *model;
    tg_matrix centred, design, probe_design, residuals;
    double *leverages, *filter, radius, best_score;
    family best_family;
    double *best_filter;
    size_t best_terms;
    bool best_is_truncation, settled;
    tg_scratch scratch;
} search;

static family complete_family(search *s, tg_matrix features, tg_matrix transform) {
    return (family){features, transform, tg_mul_tn(&s->scratch, features, s->centred),
                    tg_mul(&s->scratch, s->probe_design, transform)};
}

static tg_matrix filtered_moments(tg_scratch *scratch, const family *models, const double *filter) {
    tg_matrix out = tg_scaled(scratch, 1, models->moments);
    for (size_t k = 0; k < out.rows; k++)
        tg_scale(&TG_AT(out, k, 0), filter[k], out.columns);
    return out;
}

static double leverage_of(const double *features, const double *filter, size_t count) {
    double sum = 0;
    for (size_t k = 0; k < count; k++)
        sum += features[k] * features[k] * filter[k];
    return sum;
}

/* A model may leave the range of the data where it is sure of itself, but not on amplified noise. */
static bool is_sane(const search *s, const family *models, double rms) {
    tg_scratch scratch = s->scratch;
    tg_matrix values = tg_mul(&scratch, models->at_probes, filtered_moments(&scratch, models, s->filter));
    for (size_t probe = 0; probe < values.rows; probe++) {
        double doubt = rms * sqrt(leverage_of(&TG_AT(models->at_probes, probe, 0), s->filter,
                                              models->at_probes.columns));
        if (!(tg_norm(&TG_AT(values, probe, 0), values.columns) <= 1.5 * s->radius ||
              doubt <= 0.05 * s->radius))
            return false;
    }
    return true;
}

/* Judges the model whose filter, residuals and leverages the search holds. */
static void consider(search *s, const family *models, size_t terms, bool is_truncation) {
    const tg_regression *problem = s->problem;
    size_t rows = s->residuals.rows, width = s->residuals.columns;
    double sum = 0, total = 0, highest = 0, judged = 0, over = 0;
    for (size_t row = 0; row < rows; row++) {
        double miss = tg_norm(&TG_AT(s->residuals, row, 0), width) / (1 - s->leverages[row]),
               weight = problem->weights[row];
        sum += weight * miss * miss;
        total += weight;
        judged += weight == 1;
        over += weight == 1 && miss > problem->tolerance;
        highest = fmax(highest, s->leverages[row]);
    }
    double score = sqrt(sum / total);
    bool first = s->best_terms == 0,
         meets = problem->tolerance > 0 && over <= TG_SHARE_OVER_TOLERANCE * judged;
    bool given = problem->as_given && is_truncation && terms == problem->terms && highest < WELL_DETERMINED;
    bool enough = given || (meets && !problem->as_given);
    if (!first && (highest > HIGHEST_LEVERAGE || !(enough || score < 0.995 * s->best_score) ||
                   (!given && !is_sane(s, models, score))))
        return;
    s->settled = enough;
    s->best_score = score;
    s->best_family = *models;
    s->best_terms = terms;
    s->best_is_truncation = is_truncation;
    s->model->meets_tolerance = meets;
    tg_copy(s->best_filter, s->filter, problem->terms);
    tg_copy(s->model->leverages, s->leverages, rows);
    for (size_t row = 0; row < rows; row++)
        tg_combine(&TG_AT(s->model->errors, row, 0), rows > 1 ? 1 / (1 - s->leverages[row]) : 0,
                   &TG_AT(s->residuals, row, 0), 0, &TG_AT(s->residuals, row, 0), width);
}

/* The inverse of the leading part of r that is well conditioned, within a matrix of the design's width. */
static tg_matrix invert_leading(tg_scratch *scratch, tg_matrix r, size_t *usable) {
    tg_matrix inverse = tg_zeros(scratch, r.columns, r.rows, false);
    for (*usable = 0; *usable < r.rows; ++*usable) {
        size_t j = *usable;
        double size = 0;
        for (size_t i = j + 1; i-- > 0;) {
            double sum = i == j;
            for (size_t l = i + 1; l <= j; l++)
                sum -= TG_AT(r, i, l) * TG_AT(inverse, l, j);
            TG_AT(inverse, i, j) = sum / TG_AT(r, i, i);
            size += fabs(TG_AT(inverse, i, j));
        }
        if (!(size * TG_AT(r, 0, 0) < 1e10)) {
            for (size_t i = 0; i <= j; i++)
                TG_AT(inverse, i, j) = 0;
            break;
        }
    }
    return inverse;
}

static tg_status try_truncations(search *s, size_t *usable, tg_error *error) {
    const tg_graded *graded = s->problem->graded;
    size_t rows = s->design.rows, width = s->centred.columns;
    tg_matrix q;
    TG_TRY(tg_factor_qr(&s->scratch, s->design, tg_min(rows, s->design.columns), &q, error));
    family models =
        complete_family(s, q, invert_leading(&s->scratch, tg_mul_tn(&s->scratch, q, s->design), usable));
    tg_assign(s->residuals, s->centred);
    for (size_t k = 0; k < *usable && !s->settled; k++) {
        s->filter[k] = 1;
        for (size_t row = 0; row < rows; row++) {
            double feature = TG_AT(q, row, k), *residual = &TG_AT(s->residuals, row, 0);
            s->leverages[row] += feature * feature;
            for (size_t j = 0; j < width; j++)
                residual[j] -= feature * TG_AT(models.moments, k, j);
        }
        if (tg_whole_grades(graded, k + 1) == k + 1)
            consider(s, &models, k + 1, true);
    }
    return TG_OK;
}

static tg_status try_penalties(search *s, double smoothness, tg_error *error) {
    const tg_regression *problem = s->problem;
    size_t terms = problem->terms, rows = s->design.rows;
    double *prior = tg_take(&s->scratch, terms), *eigenvalues;
    for (size_t k = 0; k < terms; k++)
        prior[k] = pow(problem->graded->roughness[k], -(smoothness + (double)problem->t.columns / 2) / 2);
    tg_matrix gram = tg_mul_tn(&s->scratch, s->design, s->design), transform;
    for (size_t k = 0; k < terms * terms; k++)
        gram.x[k] *= prior[k / terms] * prior[k % terms];
    TG_TRY(tg_factor_symmetric(&s->scratch, gram, &transform, &eigenvalues, error));
    for (size_t k = 0; k < terms; k++)
        tg_scale(&TG_AT(transform, k, 0), prior[k], terms);
    family models = complete_family(s, tg_mul(&s->scratch, s->design, transform), transform);

    tg_scratch before = s->scratch;
    tg_matrix squares = tg_transpose(&s->scratch, models.features);
    for (size_t i = 0; i < rows * terms; i++)
        squares.x[i] *= squares.x[i];
    for (int decade = 0; decade < PENALTY_DECADES && !s->settled; decade++) {
        tg_scratch rest = s->scratch;
        double penalty = eigenvalues[terms - 1] * pow(10, -0.5 - decade);
        for (size_t k = 0; k < terms; k++)
            s->filter[k] = 1 / (eigenvalues[k] + penalty);
        tg_multiply(s->leverages, s->filter, squares.x, 1, terms, rows);
        tg_set_product(s->residuals, models.features, filtered_moments(&rest, &models, s->filter));
        tg_set_sum(s->residuals, 1, s->centred, -1, s->residuals);
        consider(s, &models, terms, false);
    }
    s->scratch = before;
    return TG_OK;
}

/* The sum of the absolute weights that the fit gives to the rows, at the row of most leverage. */
static double amplification(const search *s) {
    tg_scratch scratch = s->scratch;
    tg_matrix features = s->best_family.features;
    size_t row = tg_index_of_max(s->model->leverages, features.rows);
    tg_matrix filtered =
        tg_scaled(&scratch, 1, tg_slice(features, row * features.columns, 1, features.columns));
    tg_scale_columns(filtered, s->best_filter);
    double sum = 0;
    for (size_t other = 0; other < features.rows; other++)
        sum += fabs(tg_dot(filtered.x, &TG_AT(features, other, 0), features.columns));
    return fmax(sum, 1);
}

/* The leverage of a point is the squared norm of φᵀ T √f, which a few random combinations of those columns
   keep. A truncation errs by the terms just past it, so it is judged as if it had two more grades. */
static void sketch_spread(search *s, size_t usable) {
    const family *models = &s->best_family;
    size_t count = models->features.columns, terms = s->best_terms, rows = models->features.rows;
    for (int grade = 0; grade < 2 && s->best_is_truncation; grade++) {
        size_t next = terms + 1;
        while (next <= usable && tg_whole_grades(s->problem->graded, next) != next)
            next++;
        for (; next <= usable && next + 2 < rows && terms < next; terms++)
            s->best_filter[terms] = 1;
    }
    for (size_t row = 0; row < rows; row++) {
        double leverage =
            fmin(leverage_of(&TG_AT(models->features, row, 0), s->best_filter, count), HIGHEST_LEVERAGE);
        s->leverages[row] = leverage / (1 - leverage);
    }
    /* The errors seen stand for predictions as unsure as several of the rows' own were. */
    double covered = fmax(1, tg_select(s->leverages, rows, rows - tg_min(rows, 3)));
    tg_matrix mixing = tg_blank(&s->scratch, count, SKETCH_COLUMNS, false);
    tg_random random = {0};
    for (size_t i = 0; i < tg_entries(mixing); i++)
        mixing.x[i] = (tg_random_bits(&random) & 1 ? 1 : -1) *
                      sqrt(s->best_filter[i / SKETCH_COLUMNS] / covered / SKETCH_COLUMNS);
    tg_set_product(s->model->spread, models->transform, mixing);
    s->model->spread.rows = terms;
}

static tg_status choose(search *s, tg_error *error) {
    const tg_regression *problem = s->problem;
    size_t rows = problem->y.rows, width = problem->y.columns, usable;
    double *mean = tg_zeros(&s->scratch, 1, width, false).x;
    s->centred = tg_blank(&s->scratch, rows, width, false);
    s->residuals = tg_blank(&s->scratch, rows, width, false);
    s->leverages = tg_zeros(&s->scratch, 1, rows, false).x;
    s->filter = tg_zeros(&s->scratch, 1, problem->terms, false).x;
    s->best_filter = tg_take(&s->scratch, problem->terms);
    for (size_t row = 0; row < rows; row++)
        tg_combine(mean, 1, mean, 1 / (double)rows, &TG_AT(problem->y, row, 0), width);
    for (size_t row = 0; row < rows; row++)
        tg_combine(&TG_AT(s->centred, row, 0), 1, &TG_AT(problem->y, row, 0), -1, mean, width);
    s->radius = tg_largest_row(s->centred.x, rows, width);

    TG_TRY(try_truncations(s, &usable, error));
    for (size_t i = 0; i < TG_COUNT(SMOOTHNESS) && problem->with_priors && !s->settled && rows > 1; i++)
        TG_TRY(try_penalties(s, SMOOTHNESS[i], error));

    tg_matrix *coefficients = &s->model->coefficients;
    tg_set_product(*coefficients, s->best_family.transform,
                   filtered_moments(&s->scratch, &s->best_family, s->best_filter));
    tg_combine(coefficients->x, 1, coefficients->x, 1, mean, width);
    coefficients->rows = s->best_terms;
    s->model->lebesgue = amplification(s);
    sketch_spread(s, usable);
    return TG_OK;
}

tg_status tg_regress(tg_arena *arena, const tg_regression *problem, tg_regressed *model, tg_error *error) {
    size_t rows = problem->y.rows, width = problem->y.columns, terms = problem->terms,
           probes = problem->probes.rows;
    *model = (tg_regressed){
        .coefficients = tg_view(tg_doubles(arena, terms * width), terms, width),
        .errors = tg_view(tg_doubles(arena, rows * width), rows, width),
        .spread = tg_view(tg_doubles(arena, terms * SKETCH_COLUMNS), terms, SKETCH_COLUMNS),
        .leverages = tg_doubles(arena, rows),
    };
    tg_arena work = {0};
    search s = {.problem = problem, .model = model};
    s.design = tg_design(&work, problem->graded, terms, problem->t);
    s.probe_design = tg_design(&work, problem->graded, terms, problem->probes);
    size_t longer = terms + width + SKETCH_COLUMNS;
    s.scratch = tg_scratch_new(&work, tg_room(5, rows * longer) + tg_room(12, (terms + probes + 2) * longer) +
                                          tg_room(32, 1));
    tg_status status = arena->failed || work.failed ? TG_OUT_OF_MEMORY(error) : choose(&s, error);
    tg_arena_free(&work);
    return status;
}
