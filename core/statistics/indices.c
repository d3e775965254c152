/* For independent points A and B, let Cᵢ be A with B's input i, and d the distance between two points'
   values:

       totalᵢ = E d²(A, Cᵢ) / E d²(A, B),    first_orderᵢ = 1 − E d²(B, Cᵢ) / E d²(A, B).

   In a flat space E d²(A, B) is twice the variance, and these are Jansen's formulas for the usual indices.
   They need no mean and no chart, and an input without effect gets 0 from every sample. */
#include "core/statistics/indices.h"

#include "core/evaluate.h"

/* A spread within this many times the resolution is rounding. The charts' round trips lose up to about 10. */
static const double ROUNDINGS = 32;

/* Of squared distances, for each replicate. */
typedef double sums[TG_REPLICATES];

typedef struct {
    tg_design *design;
    tg_drawn a, b, c;
    sums apart, changed[TG_MAX_INPUTS], kept[TG_MAX_INPUTS]; /* A to B, A to each C, and B to each C */
    size_t distances, unsure;
} tally;

/* Where no path is found between two values, one leads through the value halfway between their points. */
static tg_status measure(tally *so_far, tg_drawn from, tg_drawn to, int halvings, double *distance,
                         tg_scratch scratch) {
    tg_design *design = so_far->design;
    const tg_surrogate *surrogate = design->study->surrogate;
    tg_status status = tg_distance(design->study->manifold, tg_drawn_value(design, &from, 0),
                                   tg_drawn_value(design, &to, 0), distance, scratch, design->error);
    if (status != TG_NO_CONVERGENCE || halvings == TG_MOST_HALVINGS)
        return status;
    double x[TG_MAX_INPUTS], rest;
    tg_combine(x, 0.5, from.points, 0.5, to.points, surrogate->domain.inputs);
    tg_drawn middle = {x, tg_take(&scratch, surrogate->manifold->shape.size)};
    tg_evaluate(surrogate, x, &(tg_results){.value = middle.values}, scratch);
    TG_TRY(measure(so_far, from, middle, halvings + 1, distance, scratch));
    TG_TRY(measure(so_far, middle, to, halvings + 1, &rest, scratch));
    *distance += rest;
    return TG_OK;
}

static tg_drawn row_of(const tg_design *design, const tg_drawn *drawn, size_t row) {
    return (tg_drawn){tg_drawn_point(design, drawn, row),
                      tg_drawn_value(design, drawn, row) - design->study->offset};
}

static tg_status add_distances(tally *so_far, const tg_drawn *from, const tg_drawn *to, size_t count,
                               double *sum) {
    tg_design *design = so_far->design;
    const tg_manifold *manifold = design->study->manifold;
    size_t inputs = design->study->surrogate->domain.inputs;
    double squares = 0;
    for (size_t row = 0; row < count; row++) {
        tg_drawn a = row_of(design, from, row), b = row_of(design, to, row);
        double distance;
        tg_status status = measure(so_far, a, b, 0, &distance, design->scratch);
        if (status == TG_OK && !isfinite(distance))
            status = TG_FAIL(design->error, TG_OTHER_COMPONENT, "no path of finite length joins them");
        if (status != TG_OK) {
            tg_error_append(design->error, ". These are the values at %s and %s; narrow the `distributions`",
                            tg_point_label(a.points, inputs).text, tg_point_label(b.points, inputs).text);
            return status;
        }
        so_far->unsure +=
            distance > manifold->sure_reach &&
            (!manifold->factors || !tg_is_distance_sure(manifold, tg_drawn_value(design, from, row),
                                                        tg_drawn_value(design, to, row), design->scratch));
        squares += tg_square_in_units(design, distance);
    }
    so_far->distances += count;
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

/* Returns the largest of the errors that the tolerance limits. */
static double conclude(const tally *so_far, tg_statistics *statistics) {
    const tg_design *design = so_far->design;
    statistics->spread = tg_root_mean_square(design, so_far->apart, 2 * statistics->samples / TG_REPLICATES);
    bool is_constant = tg_is_constant(design, statistics);
    for (size_t i = 0; i < design->study->surrogate->domain.inputs; i++)
        statistics->first_order[i] = statistics->total[i] =
            is_constant ? (tg_estimate){NAN, NAN} : (tg_estimate){0};
    if (is_constant)
        return 0;
    double worst = statistics->spread.error / statistics->spread.value;
    double rounding = design->resolution / statistics->spread.value + DBL_EPSILON;
    for (size_t i = 0; i < design->varying_count; i++) {
        tg_estimate total = share_of(so_far->changed[i], so_far->apart, rounding);
        tg_estimate others = share_of(so_far->kept[i], so_far->apart, rounding);
        statistics->total[design->varying[i]] = total;
        statistics->first_order[design->varying[i]] = (tg_estimate){1 - others.value, others.error};
        worst = fmax(worst, fmax(total.error, others.error));
    }
    return worst;
}

tg_status tg_find_indices(tg_design *design, tg_statistics *statistics, tg_warnings *warnings) {
    const tg_study *study = design->study;
    tally so_far = {design, tg_block_of_draws(design), tg_block_of_draws(design), tg_block_of_draws(design)};
    if (design->arena->failed)
        return TG_OUT_OF_MEMORY(design->error);
    double worst;
    size_t done = 0;
    do {
        size_t each = done ? 2 * done : study->least_samples / TG_REPLICATES;
        for (size_t replicate = 0; replicate < TG_REPLICATES; replicate++)
            for (size_t first = done; first < each; first += design->block)
                TG_TRY(add_block(&so_far, replicate, first, tg_min(design->block, each - first)));
        done = each;
        statistics->samples = done * TG_REPLICATES;
        worst = conclude(&so_far, statistics);
    } while (worst > study->tolerance && 2 * statistics->samples <= study->most_samples);
    if (worst > study->tolerance)
        tg_warn(warnings,
                "After %zu samples, the largest sampling error is %.2g, above the tolerance of %.2g. %s",
                statistics->samples, worst, study->tolerance, study->to_go_further);
    if (so_far.unsure > 0)
        tg_warn(warnings,
                "%.2g%% of the distances are so long that the paths found for them may not be the shortest. "
                "The sampling errors do not cover that.",
                100 * (double)so_far.unsure / (double)so_far.distances);
    return TG_OK;
}
