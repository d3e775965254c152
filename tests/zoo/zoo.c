#include "tests/zoo/zoo.h"

#include "core/bound/report.h"
#include "core/bound/search.h"
#include "core/evaluate/evaluate.h"
#include "tests/core/sampling.h"

enum { JUDGING_PROBES = 2500 };

typedef struct {
    zoo_function *f;
    const tg_surrogate *surrogate;
    tg_scratch scratch;
    double *truth, *answer, pointwise_excess;
} judging;

static double error_at(void *context, const double *t) {
    judging *judge = context;
    double x[TG_MAX_INPUTS], bound, distance = INFINITY;
    tg_error ignored;
    tg_point_from_unit(&judge->f->domain, t, x);
    zoo_evaluate(judge->f, x, judge->truth);
    tg_evaluate(judge->surrogate, x, &(tg_results){.value = judge->answer, .bound = &bound}, judge->scratch);
    tg_distance(judge->surrogate->manifold, judge->truth, judge->answer, &distance,
                judge->f->specimen.scratch, &ignored);
    judge->pointwise_excess = fmax(judge->pointwise_excess, distance / bound);
    return distance;
}

static void judge_fit(zoo_function *f, const tg_fitted *fitted, verdict *result) {
    const tg_surrogate *surrogate = &fitted->surrogate;
    tg_arena *arena = &f->specimen.arena;
    size_t size = surrogate->manifold->shape.size, inputs = f->domain.inputs;
    judging judge = {f,
                     surrogate,
                     tg_scratch_new(arena, surrogate->scratch_size),
                     tg_doubles(arena, size),
                     tg_doubles(arena, size),
                     0};
    double t[TG_MAX_INPUTS];
    result->error = tg_maximize(&(tg_search){inputs, error_at, &judge, JUDGING_PROBES, 8, 1e-4, 99}, t);
    /* Along the edges of the domain, and within each patch, however small. */
    for (size_t probe = 0; probe < JUDGING_PROBES / 2; probe++) {
        const tg_box *box =
            probe % 2 ? &f->domain : &surrogate->patches[probe / 2 % surrogate->patch_count].box;
        tg_chebyshev_random(&f->specimen.random, inputs, t);
        for (size_t i = 0; i < inputs; i++)
            t[i] = tg_to_unit(
                &f->domain, i,
                tg_from_unit(box, i, probe % 2 && i != probe / 2 % inputs ? copysign(1, t[i]) : t[i]));
        result->error = fmax(result->error, error_at(&judge, t));
    }
    tg_report report = tg_report_surrogate(surrogate, NULL);
    result->patches = surrogate->patch_count;
    result->converged = fitted->converged;
    result->evidence = report.evidence;
    result->bound = report.bound;
    result->pointwise_excess = judge.pointwise_excess;
}

static tg_samples uniform_samples(zoo_function *f, size_t count, tg_random *random) {
    size_t inputs = f->domain.inputs, size = f->specimen.manifold->shape.size;
    tg_samples samples = {count, tg_doubles(&f->specimen.arena, count * inputs),
                          tg_doubles(&f->specimen.arena, count * size)};
    for (size_t i = 0; i < count * inputs; i++)
        samples.points[i] = tg_from_unit(&f->domain, i % inputs, tg_random_uniform(random, -1, 1));
    for (size_t i = 0; i < count; i++)
        zoo_evaluate(f, samples.points + i * inputs, samples.values + i * size);
    return samples;
}

/* From under-resolved to the rounding floor, as far as the number of inputs allows. */
static void choose_options(zoo_function *f, way how, uint64_t seed, tg_fit_options *options) {
    static const double most_nodes[] = {0, 80, 36, 18, 10, 7, 5}, most_digits[] = {0, 12, 10, 8, 6, 5, 4};
    tg_random random = {tg_mix(~seed)};
    size_t inputs = f->domain.inputs;
    options->domain = f->domain;
    if (how == TO_A_TOLERANCE) {
        double digits = f->family == KINKED && inputs > 1 ? 3.5 : most_digits[inputs];
        options->tolerance = pow(10, -tg_random_uniform(&random, 2, digits));
        return;
    }
    if (how == WITHIN_A_BUDGET || how == FROM_DATA) {
        options->max_samples = (size_t)((double)inputs * exp(tg_random_uniform(&random, log(5), log(60))));
        return;
    }
    options->grid = (tg_grid){.inputs = inputs, .kind = seed / TUNING_FAMILIES % 3 ? 1 : 2};
    for (size_t i = 0,
                nodes = (size_t)lround(exp(tg_random_uniform(&random, log(3.5), log(most_nodes[inputs]))));
         i < inputs; i++)
        options->grid.nodes[i] = nodes;
    if (how == ON_A_GRID_WITH_VALIDATION)
        options->validation = uniform_samples(f, seed % 2 ? 100 : TG_POINTS_TO_VALIDATE, &random);
}

static void fit_data(zoo_function *f, const tg_fit_options *options, verdict *result) {
    tg_samples samples = uniform_samples(f, options->max_samples, &f->specimen.random);
    tg_fitted fitted;
    tg_error failure;
    result->failed = tg_fit_data(options, &samples, (tg_monitor){0}, &fitted, &failure) != TG_OK;
    result->samples = samples.count;
    if (!result->failed)
        judge_fit(f, &fitted, result);
    tg_arena_free(&fitted.surrogate.arena);
}

static void fit_sampled(zoo_function *f, const tg_fit_options *options, verdict *result) {
    tg_sampler *sampler = tg_sampler_new(options);
    tg_round round;
    tg_error failure;
    result->failed = run_sampler(sampler, zoo_evaluate, f, (tg_monitor){0}, &round, &failure) != TG_OK;
    if (!result->failed) {
        judge_fit(f, round.fitted, result);
        result->samples = tg_sampler_samples(sampler).count;
    }
    tg_sampler_free(sampler);
}

verdict zoo_judge(way how, uint64_t seed, size_t budget) {
    zoo_function f;
    zoo_function_begin(&f, seed);
    tg_fit_options options = tg_default_fit_options(f.specimen.manifold);
    choose_options(&f, how, seed, &options);
    options.max_samples = how == TO_A_TOLERANCE ? budget : options.max_samples;
    verdict result = {f.family, f.domain.inputs, options.grid.nodes[0], .manifold = f.specimen.text,
                      .tolerance = options.tolerance};
    (how == FROM_DATA ? fit_data : fit_sampled)(&f, &options, &result);
    tg_arena_free(&f.specimen.arena);
    return result;
}

tally zoo_tally(const verdict *verdicts, size_t count, tg_evidence evidence, family which) {
    tally sum = {0};
    double *ratios = tg_allocate(count, sizeof *ratios);
    for (const verdict *one = verdicts; one < verdicts + count; one++) {
        if (one->failed || one->evidence != evidence || (which != FAMILY_COUNT && one->family != which))
            continue;
        ratios[sum.count++] = one->bound / one->error;
        sum.held += one->error <= one->bound;
        sum.held_pointwise += one->pointwise_excess <= 1;
    }
    if (sum.count > 0 && evidence != TG_NO_EVIDENCE) {
        sum.median = tg_select(ratios, sum.count, sum.count / 2);
        sum.worst = tg_select(ratios, sum.count, 0);
    }
    free(ratios);
    return sum;
}
