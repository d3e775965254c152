#include "core/statistics/design.h"

#include "core/base/random.h"
#include "core/cost.h"
#include "core/evaluate/evaluate.h"

/* A block stays in the cache, and is short enough for the watch to be kept between two. */
enum { LARGEST_BLOCK = 512, NUMBERS_IN_A_BLOCK = 1 << 15, WORK_IN_A_BLOCK = 10000000 };

/* The 97.5% point of Student's t, with one degree of freedom fewer than there are replicates. */
static const double STUDENT = 2.1314;
_Static_assert(TG_REPLICATES == 16, "STUDENT is for 15 degrees of freedom");

tg_drawn tg_block_of_draws(const tg_design *design) {
    const tg_surrogate *surrogate = design->study->surrogate;
    return (tg_drawn){tg_doubles(design->arena, design->block * surrogate->domain.inputs),
                      tg_doubles(design->arena, design->block * surrogate->manifold->shape.size)};
}

tg_status tg_evaluate_drawn(tg_design *design, size_t count, const tg_drawn *drawn) {
    const tg_surrogate *surrogate = design->study->surrogate;
    size_t size = surrogate->manifold->shape.size, row = 0;
    TG_TRY(tg_keep_watch(design->study->watch));
    tg_evaluate_batch(surrogate, count, drawn->points, drawn->values, design->scratch);
    if (tg_all_finite(drawn->values, count * size))
        return TG_OK;
    while (tg_all_finite(drawn->values + row * size, size))
        row++;
    return TG_FAIL(design->error, TG_NOT_FINITE, "the value at %s overflows double precision",
                   tg_point_label(tg_drawn_point(design, drawn, row), surrogate->domain.inputs).text);
}

tg_status tg_draw(tg_design *design, size_t replicate, tg_side side, size_t first, size_t count,
                  const tg_drawn *drawn) {
    const tg_study *study = design->study;
    size_t coordinate = side * design->varying_count;
    double places[LARGEST_BLOCK];
    for (size_t i = 0; i < study->surrogate->domain.inputs; i++) {
        const tg_distribution *distribution = &study->distributions[i];
        bool varies = distribution->type != TG_FIXED;
        if (varies) {
            tg_sequence_coordinate(&design->sequence, coordinate++, tg_mix(study->seed + 1) + replicate,
                                   first, count, places);
            tg_quantiles(distribution, places, count);
        }
        for (size_t row = 0; row < count; row++)
            tg_drawn_point(design, drawn, row)[i] = varies ? places[row] : distribution->low;
    }
    return tg_evaluate_drawn(design, count, drawn);
}

static tg_status find_median(tg_design *design) {
    const tg_study *study = design->study;
    double x[TG_MAX_INPUTS];
    tg_drawn drawn = {x, tg_doubles(design->arena, study->surrogate->manifold->shape.size)};
    if (design->arena->failed)
        return TG_OUT_OF_MEMORY(design->error);
    for (size_t i = 0; i < study->surrogate->domain.inputs; i++) {
        x[i] = 0.5;
        tg_quantiles(&study->distributions[i], &x[i], 1);
    }
    TG_TRY(tg_evaluate_drawn(design, 1, &drawn));
    design->median = tg_drawn_value(design, &drawn, 0);
    tg_repair repair;
    TG_TRY(tg_admit(study->manifold, design->median, INFINITY, &repair, design->scratch, design->error));
    design->resolution = repair.resolution;
    return TG_OK;
}

tg_status tg_begin_design(tg_design *design, tg_arena *arena, const tg_study *study, tg_error *error) {
    const tg_surrogate *surrogate = study->surrogate;
    *design = (tg_design){.study = study, .arena = arena, .error = error};
    for (size_t i = 0; i < surrogate->domain.inputs; i++)
        if (study->distributions[i].type != TG_FIXED)
            design->varying[design->varying_count++] = i;
    tg_make_sequence(&design->sequence, 2 * design->varying_count);
    double affordable =
        WORK_IN_A_BLOCK / (tg_evaluation_work(surrogate) + tg_pull_work(study->manifold, INFINITY));
    design->block = (size_t)tg_clamp(
        fmin(affordable, NUMBERS_IN_A_BLOCK / (double)surrogate->manifold->shape.size), 1, LARGEST_BLOCK);
    size_t evaluating = tg_max(tg_batch_scratch(surrogate, design->block), tg_batch_scratch(surrogate, 1));
    design->scratch = tg_scratch_new(arena, tg_max(evaluating, tg_manifold_scratch(study->manifold)));
    return find_median(design);
}

double tg_sampling_error(const double *deviations) {
    return STUDENT * tg_norm(deviations, TG_REPLICATES) / sqrt(TG_REPLICATES * (TG_REPLICATES - 1));
}

tg_estimate tg_root_mean_square(const tg_design *design, const double *sums, size_t each) {
    double square = tg_total(sums, TG_REPLICATES) / TG_REPLICATES / (double)each, deviations[TG_REPLICATES];
    for (size_t r = 0; r < TG_REPLICATES; r++)
        deviations[r] = sums[r] / (double)each - square;
    double root = sqrt(square), error = square > 0 ? tg_sampling_error(deviations) / (2 * root) : 0;
    return (tg_estimate){design->unit * root, design->unit * error + design->resolution};
}
