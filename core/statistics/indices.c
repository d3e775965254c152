/* For independent points A and B, let Cᵢ be A with B's input i, and d the distance between two points'
   values:

       totalᵢ = E d²(A, Cᵢ) / E d²(A, B),    first_orderᵢ = 1 − E d²(B, Cᵢ) / E d²(A, B).

   In a flat space E d²(A, B) is twice the variance, and these are Jansen's formulas for the usual indices.
   They need no mean and no chart, and an input without effect gets 0 from every sample. */
#include "core/statistics/indices.h"

#include "core/cost.h"

/* A spread within this many times the resolution is rounding. */
static const double ROUNDINGS = 32;

/* Few samples can miss a narrow peak, so a study goes on to this many samples or this much work, whatever its
 * errors seem to be. */
static const double ENOUGH_SAMPLES = 1 << 16, ENOUGH_WORK = 2e8;

/* The passes over the samples that a mean commonly takes, with its search and its error. */
static const double PASSES_FOR_THE_MEAN = 8;

/* An index that is this far out of order, beyond twice its error, is worth a word. */
static const double OUT_OF_ORDER = 0.01;

/* Where fewer samples than this carry the variance, the replicates' scatter is itself too uncertain. On a
   narrow peak and a long tail, the intervals then covered about 85% of the time. */
static const double FEWEST_EFFECTIVE = 50;

/* Of squared distances, for each replicate. */
typedef double sums[TG_REPLICATES];

typedef struct {
    tg_design *design;
    tg_drawn a, b, c;
    sums apart, changed[TG_MAX_INPUTS], kept[TG_MAX_INPUTS]; /* A to B, A to each C, and B to each C */
    double fourth_powers;                                    /* of the distances from A to B */
    size_t distances, unsure;
} tally;

static tg_status add_distances(tally *so_far, const tg_drawn *from, const tg_drawn *to, size_t count,
                               double *sum) {
    tg_design *design = so_far->design;
    const tg_manifold *manifold = design->study->manifold;
    size_t inputs = design->study->surrogate->domain.inputs;
    double squares = 0, fourth_powers = 0;
    for (size_t row = 0; row < count; row++) {
        const double *a = tg_drawn_value(design, from, row), *b = tg_drawn_value(design, to, row);
        double distance;
        tg_status status = tg_distance(manifold, a, b, &distance, design->scratch, design->error);
        if (status == TG_OK && !isfinite(distance))
            status = TG_FAIL(design->error, TG_OTHER_COMPONENT, "no path of finite length joins two values");
        if (status != TG_OK) {
            tg_error_append(design->error, ". They are those at %s and %s; narrow the `distributions`",
                            tg_point_label(tg_drawn_point(design, from, row), inputs).text,
                            tg_point_label(tg_drawn_point(design, to, row), inputs).text);
            return status;
        }
        double square = tg_square_in_units(design, distance);
        squares += square;
        fourth_powers += square * square;
        so_far->unsure += !tg_is_length_sure(manifold, a, b, distance, design->scratch);
    }
    so_far->distances += count;
    so_far->fourth_powers += to == &so_far->b ? fourth_powers : 0;
    *sum += squares;
    return TG_OK;
}

static tg_status add_block(tally *so_far, size_t replicate, size_t first, size_t count) {
    tg_design *design = so_far->design;
    const tg_drawn *a = &so_far->a, *b = &so_far->b, *c = &so_far->c;
    TG_TRY(tg_draw(design, replicate, TG_FIRST_POINT, first, count, a));
    TG_TRY(tg_draw(design, replicate, TG_SECOND_POINT, first, count, b));
    TG_TRY(add_distances(so_far, a, b, count, &so_far->apart[replicate]));
    if (design->varying_count == 1) { /* Then C is B. */
        so_far->changed[0][replicate] = so_far->apart[replicate];
        return TG_OK;
    }
    for (size_t i = 0; i < design->varying_count; i++) {
        size_t input = design->varying[i];
        tg_copy(c->points, a->points, count * design->study->surrogate->domain.inputs);
        for (size_t row = 0; row < count; row++)
            tg_drawn_point(design, c, row)[input] = tg_drawn_point(design, b, row)[input];
        TG_TRY(tg_evaluate_drawn(design, count, c));
        TG_TRY(add_distances(so_far, a, c, count, &so_far->changed[i][replicate]));
        TG_TRY(add_distances(so_far, b, c, count, &so_far->kept[i][replicate]));
    }
    return TG_OK;
}

/* The error of a ratio is that of its linear approximation. */
static tg_estimate share_of(const double *part, const double *whole, double rounding) {
    double total = tg_total(whole, TG_REPLICATES), share = tg_total(part, TG_REPLICATES) / total;
    sums deviations;
    tg_combine(deviations, TG_REPLICATES / total, part, -share * TG_REPLICATES / total, whole, TG_REPLICATES);
    return (tg_estimate){share, tg_sampling_error(deviations) + rounding};
}

bool tg_is_constant(const tg_design *design, const tg_statistics *statistics) {
    return statistics->spread.value <= ROUNDINGS * design->resolution;
}

static void conclude(const tally *so_far, tg_statistics *statistics) {
    const tg_design *design = so_far->design;
    statistics->spread = tg_root_mean_square(design, so_far->apart, 2 * statistics->samples / TG_REPLICATES);
    bool is_constant = tg_is_constant(design, statistics);
    for (size_t i = 0; i < design->study->surrogate->domain.inputs; i++)
        statistics->first_order[i] = statistics->total[i] =
            is_constant ? (tg_estimate){NAN, NAN} : (tg_estimate){0};
    statistics->worst_error = 0;
    if (is_constant)
        return;
    double rounding = design->resolution / statistics->spread.value + DBL_EPSILON;
    double worst = statistics->spread.error / statistics->spread.value;
    for (size_t i = 0; i < design->varying_count; i++) {
        tg_estimate total = share_of(so_far->changed[i], so_far->apart, rounding);
        tg_estimate others = share_of(so_far->kept[i], so_far->apart, rounding);
        statistics->total[design->varying[i]] = total;
        statistics->first_order[design->varying[i]] = (tg_estimate){1 - others.value, others.error};
        worst = fmax(worst, fmax(total.error, others.error));
    }
    statistics->worst_error = worst - rounding; /* No number of samples lessens that. */
}

/* Of the whole study, if it ends with these samples. */
static double work_for(const tg_design *design, const tg_statistics *statistics) {
    const tg_study *study = design->study;
    double inputs = (double)design->varying_count, apart = M_SQRT2 * statistics->spread.value;
    return (double)statistics->samples *
           ((inputs + 2 + PASSES_FOR_THE_MEAN) * tg_evaluation_work(study->surrogate) +
            (2 * inputs + 1 + PASSES_FOR_THE_MEAN) * tg_pull_work(study->manifold, apart));
}

static bool should_double(const tg_design *design, const tg_statistics *statistics) {
    const tg_study *study = design->study;
    double doubled = 2 * work_for(design, statistics);
    if (design->varying_count == 0 || 2 * statistics->samples > study->most_samples)
        return false;
    if (statistics->samples < TG_RELIABLE_SAMPLES ||
        ((double)statistics->samples < ENOUGH_SAMPLES && doubled <= ENOUGH_WORK))
        return true;
    return statistics->worst_error > study->tolerance && doubled <= study->most_work;
}

/* In a flat space, 0 ≤ first order ≤ total ≤ 1. */
static void warn_of_curvature(const tg_design *design, const tg_statistics *statistics,
                              tg_warnings *warnings) {
    for (size_t i = 0; i < design->varying_count && !design->study->manifold->type->is_vector_space; i++) {
        size_t input = design->varying[i];
        tg_estimate first = statistics->first_order[input], total = statistics->total[input];
        double excess = fmax(fmax(-first.value, total.value - 1), first.value - total.value);
        if (excess > OUT_OF_ORDER + 2 * (first.error + total.error)) {
            tg_warn(warnings,
                    "Input %zu has the indices %.3g and %.3g, which no shares of a variance could be: the "
                    "values spread so widely that the manifold's curvature matters. `total` still ranks the "
                    "inputs by how far they move the value.",
                    input, first.value, total.value);
            return;
        }
    }
}

static void warn_of_samples(const tally *so_far, const tg_statistics *statistics, tg_warnings *warnings) {
    double squares = tg_total(so_far->apart, TG_REPLICATES),
           effective = squares / so_far->fourth_powers * squares;
    if (!tg_is_constant(so_far->design, statistics) && effective < FEWEST_EFFECTIVE)
        tg_warn(warnings,
                "About %.0f of the %zu samples carry nearly all the variance, which is too few to trust the "
                "sampling errors. Take more `samples`.",
                effective, statistics->samples);
    if (so_far->unsure > 0)
        tg_warn(warnings,
                "%.3g%% of the distances are so long that the paths found for them may not be the shortest. "
                "The sampling errors do not cover that.",
                100 * (double)so_far->unsure / (double)so_far->distances);
}

tg_status tg_find_indices(tg_design *design, tg_statistics *statistics, tg_warnings *warnings) {
    const tg_study *study = design->study;
    tally so_far = {design, tg_block_of_draws(design), tg_block_of_draws(design), tg_block_of_draws(design)};
    if (design->arena->failed)
        return TG_OUT_OF_MEMORY(design->error);
    size_t done = 0;
    do {
        size_t each = done ? 2 * done : study->least_samples / TG_REPLICATES;
        for (size_t replicate = 0; replicate < TG_REPLICATES; replicate++)
            for (size_t first = done; first < each; first += design->block)
                TG_TRY(add_block(&so_far, replicate, first, tg_min(design->block, each - first)));
        done = each;
        statistics->samples = done * TG_REPLICATES;
        conclude(&so_far, statistics);
    } while (should_double(design, statistics));
    warn_of_curvature(design, statistics, warnings);
    warn_of_samples(&so_far, statistics, warnings);
    return TG_OK;
}
