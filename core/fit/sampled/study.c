#include "core/fit/sampled/study.h"

#include "core/fit/learn/margins.h"
#include "core/fit/learn/neighbours.h"
#include "core/fit/learn/review.h"
#include "core/fit/sampled/lattice.h"

/* Runs closer than this, in the arc cosine of every input, tell a polynomial of the highest degree the same.
 */
static const double SAME_PLACE = 2e-3;

enum { FEWEST_PROBES = 600, PROBES_PER_INPUT = 300, MOST_PROBES_FOR_INPUTS = 2400, PROBES_PER_PICK = 6 };

/* Of the noise that listening found, what the learner must allow for: nine runs give it to within half. */
static const double HEARD_SHARE = 0.5;

/* The failed runs that the next points keep away from. */
enum { MOST_AVOIDED = 24 };

/* One run from each place, since a zoom leaves clusters; and no more than a lesson takes. */
static tg_status choose_rows(tg_campaign *campaign, const tg_region *region, tg_study *study) {
    tg_point_set places = {.inputs = region->box.inputs};
    size_t count = region->runs.count, most = tg_min(count, TG_MOST_RUNS_AT_ONCE);
    tg_status status = TG_OK;
    for (size_t i = 0; i < count && status == TG_OK; i++) {
        double t[TG_MAX_INPUTS];
        tg_point_to_unit(&region->box, tg_pool_point(&campaign->pool, region->runs.items[i]), t);
        for (size_t j = 0; j < places.inputs; j++)
            t[j] = round(acos(tg_clamp(t[j], -1, 1)) / SAME_PLACE);
        bool is_due = (i + 1) * most / count > i * most / count;
        size_t place = is_due ? tg_add_point(&places, t) : 0;
        status = tg_append_index(is_due && place == study->rows.count ? &study->rows : &study->spare,
                                 place == TG_ABSENT ? place : region->runs.items[i], campaign->fitter.error);
    }
    tg_point_set_free(&places);
    return status;
}

/* Only this region's rounding counts here: that of values far away may be much coarser. */
static void note_repairs(tg_campaign *campaign, const tg_region *region) {
    tg_fitter *fitter = &campaign->fitter;
    fitter->repairs = (tg_repairs){0};
    for (size_t i = 0; i < region->runs.count; i++) {
        size_t index = region->runs.items[i];
        tg_note_repair(&fitter->repairs, &campaign->pool.entries[index].repair, index);
        tg_note_repair(&fitter->fitted->repairs, &campaign->pool.entries[index].repair, index);
    }
}

static tg_status learn(tg_campaign *campaign, tg_region *region, bool reviews, tg_study *study) {
    tg_fitter *fitter = &campaign->fitter;
    tg_subset rows = tg_listed(&campaign->pool, &study->rows);
    tg_arena_free(&study->arena);
    tg_arena_free(&study->lesson.arena);
    if (reviews) {
        TG_TRY(tg_review_base(fitter, &region->learner, &region->box, region == campaign->root, &rows,
                              region->base));
        region->reviewed_at = rows.count;
    }
    TG_TRY(tg_pull_samples(fitter, &study->arena, &rows, region->base, &study->tangents));
    tg_training training = tg_training_of(fitter, &study->arena, &study->tangents);
    if (!training.x.x)
        return TG_OUT_OF_MEMORY(fitter->error);
    training.noise = region->history.is_noisy ? HEARD_SHARE * region->zoom.size : 0;
    if (reviews && region == campaign->root)
        TG_TRY(tg_review_scales(fitter, &region->learner, &training, &region->box));
    size_t picks = tg_min(tg_largest_batch(region->box.inputs, rows.count), tg_runs_left(campaign));
    TG_TRY(tg_learn(fitter, &region->learner, &region->box, &training,
                    TG_SPARE_DRAWS + picks + tg_min(region->failed.count, MOST_AVOIDED), &study->lesson));
    return tg_look_for_tear(fitter, &study->tangents, &study->lesson, &study->is_torn);
}

static tg_status look_out(tg_campaign *campaign, tg_region *region, tg_study *study) {
    const tg_fit_options *options = campaign->fitter.options;
    size_t inputs = region->box.inputs, avoided = tg_min(region->failed.count, MOST_AVOIDED);
    double avoid[MOST_AVOIDED * TG_MAX_INPUTS];
    for (size_t i = 0; i < avoided; i++)
        tg_point_to_unit(&region->box,
                         tg_pool_point(&campaign->pool, region->failed.items[region->failed.count - 1 - i]),
                         avoid + i * inputs);
    tg_probing probing = {FEWEST_PROBES + tg_min(PROBES_PER_INPUT * inputs, MOST_PROBES_FOR_INPUTS) +
                              PROBES_PER_PICK * study->lesson.posterior.draws.columns,
                          region->inset, !options->has_scales, tg_view(avoid, avoided, inputs)};
    return tg_look_out(&study->arena, &study->lesson, &probing, &region->random, &study->outlook,
                       campaign->fitter.error);
}

/* A draft that later runs have tested is at least as bad as they show. */
static tg_status retest(tg_fitter *fitter, tg_tested *tested, const tg_subset *runs, tg_measured *tests) {
    *tests = (tg_measured){0};
    if (!tested)
        return TG_OK;
    TG_TRY(tg_test_draft(fitter, &tested->draft, runs, tests));
    tested->error = tg_worse(tested->error, TG_MISS_MARGIN * tests->tangent);
    return TG_OK;
}

static double score_of(const tg_tested *tested) {
    return tested->draft.lipschitz * tested->error;
}

static void succeed(tg_region *region, tg_tested *next) {
    bool is_best = region->latest && (!region->best || score_of(region->latest) <= score_of(region->best));
    tg_tested_free(is_best ? region->best : region->latest);
    region->best = is_best ? region->latest : region->best;
    region->latest = next;
}

static tg_status keep_predictions(const tg_study *study, tg_tested *tested, tg_error *error) {
    tg_arena *arena = &tested->draft.arena;
    tg_matrix misses = study->lesson.posterior.misses;
    tested->runs = tg_arena_take(arena, misses.rows, sizeof *tested->runs);
    tested->predicted = tg_doubles(arena, tg_entries(misses));
    tested->dropped = tg_doubles(arena, tg_entries(misses));
    if (arena->failed)
        return TG_OUT_OF_MEMORY(error);
    memcpy(tested->runs, study->rows.items, misses.rows * sizeof *tested->runs);
    tg_combine(tested->predicted, 1, study->tangents.rows.x, -study->lesson.scale, misses.x,
               tg_entries(misses));
    return TG_OK;
}

static tg_status make_draft(tg_campaign *campaign, tg_region *region, tg_study *study) {
    tg_tested *next = tg_allocate(1, sizeof *next), *last = region->latest;
    tg_status status =
        next ? tg_make_draft(&campaign->fitter, &study->tangents, &study->lesson, &study->outlook,
                             campaign->fitter.options->tolerance > 0 ? TG_DATA_MARGIN : TG_BUDGET_MARGIN,
                             &next->draft)
             : TG_OUT_OF_MEMORY(campaign->fitter.error);
    if (status == TG_OK)
        status = keep_predictions(study, next, campaign->fitter.error);
    if (status != TG_OK) {
        tg_tested_free(next);
        return status;
    }
    const tg_lesson *lesson = &study->lesson;
    tg_matrix misses = lesson->posterior.misses;
    double peak = next->draft.peak,
           worst_miss = lesson->scale * tg_largest_row(misses.x, misses.rows, misses.columns);
    next->tests = study->tests;
    double seen = study->tests.tangent, before = last ? last->draft.peak : peak;
    double margin =
        TG_TEST_MARGIN + TG_TEST_MARGIN_PER_INPUT * (double)tg_min(lesson->box.inputs, TG_INPUTS_THAT_WIDEN);
    next->error = margin * tg_worse(seen * sqrt(fmin(peak / before, 1)),
                                    fmax(TG_PEAK_WEIGHT * peak, TG_WORST_MISS_WEIGHT * worst_miss));
    tg_subset spare = tg_listed(&campaign->pool, &study->spare);
    succeed(region, next);
    TG_TRY(retest(&campaign->fitter, next, &spare, &(tg_measured){0}));
    next->vouched = tg_worse(next->error, TG_LEAST_TEST_MARGIN * seen);
    return TG_OK;
}

static tg_status take_in(tg_campaign *campaign, tg_region *region, tg_study *study) {
    tg_fitter *fitter = &campaign->fitter;
    tg_subset fresh = tg_listed(&campaign->pool, &region->requested);
    *study = (tg_study){0};
    TG_TRY(retest(fitter, region->best, &fresh, &study->tests));
    TG_TRY(retest(fitter, region->latest, &fresh, &study->tests));
    for (size_t i = 0; i < fresh.count; i++)
        TG_TRY(tg_append_index(&region->runs, region->requested.items[i], fitter->error));
    region->requested.count = 0;
    note_repairs(campaign, region);
    return TG_OK;
}

tg_status tg_study_lattice(tg_campaign *campaign, tg_region *region, tg_study *study) {
    TG_TRY(take_in(campaign, region, study));
    tg_tested *next = tg_allocate(1, sizeof *next), *last = region->latest;
    tg_status status = next ? tg_interpolate_lattice(campaign, region, &next->draft, &next->tests)
                            : TG_OUT_OF_MEMORY(campaign->fitter.error);
    if (status != TG_OK) {
        tg_tested_free(next);
        return status;
    }
    double seen =
        last->draft.probed ? 0 : study->tests.tangent * fmin(next->draft.peak / last->draft.peak, 1);
    next->vouched = next->error = TG_LATTICE_MARGIN * fmax(next->tests.tangent, seen);
    study->tests = next->tests;
    succeed(region, next);
    return TG_OK;
}

tg_status tg_study_region(tg_campaign *campaign, tg_region *region, bool were_aimed, tg_study *study) {
    tg_fitter *fitter = &campaign->fitter;
    TG_TRY(take_in(campaign, region, study));
    study->tests = were_aimed ? study->tests : (tg_measured){0};
    TG_TRY(choose_rows(campaign, region, study));
    if (!region->base && !(region->base = tg_allocate(fitter->manifold->shape.size, sizeof(double))))
        return TG_OUT_OF_MEMORY(fitter->error);
    bool reviews = study->rows.count >= 2 * region->reviewed_at && region->reviewed_at < TG_RUNS_TO_REVIEW;
    tg_status status = learn(campaign, region, reviews, study);
    if (!reviews && (tg_is_out_of_reach(status) || (status == TG_OK && study->is_torn)))
        status = learn(campaign, region, true, study);
    TG_TRY(status);
    TG_TRY(look_out(campaign, region, study));
    return make_draft(campaign, region, study);
}

void tg_study_free(tg_study *study) {
    free(study->rows.items);
    free(study->spare.items);
    tg_arena_free(&study->arena);
    tg_arena_free(&study->lesson.arena);
}
