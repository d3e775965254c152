#include "core/fit/learn/review.h"

#include "core/fit/base_point.h"
#include "core/fit/learn/neighbours.h"

/* Over a narrower range the logarithm is too nearly linear to matter. */
static const double LEAST_LOG_RATIO = 1.25;

/* What a logarithmic scale must add to the log density, for each input: odds of about five to three. */
static const double PRICE_OF_A_LOG = 0.5;

/* The inputs of most influence are also tried one by one. */
enum { MOST_SINGLE_TRIALS = 8 };

enum { RUNS_TO_JUDGE_A_BASE = 150 };

tg_training tg_training_of(const tg_fitter *fitter, tg_arena *arena, const tg_tangents *tangents) {
    size_t inputs = fitter->options->domain.inputs, count = tangents->subset.count;
    tg_training training = {tg_view(tg_doubles(arena, count * inputs), count, inputs), tangents->rows,
                            tangents->noise};
    for (size_t row = 0; training.x.x && row < count; row++)
        tg_copy(&TG_AT(training.x, row, 0), tg_point_of(fitter, &tangents->subset, row), inputs);
    return training;
}

typedef struct {
    tg_learner learner;
    tg_box box;
    double score;
    tg_input_profile profile;
} trial;

static bool may_be_log(const tg_box *box, size_t input) {
    return box->low[input] > 0 && box->high[input] >= LEAST_LOG_RATIO * box->low[input];
}

/* Makes `next` the best if it is. */
static tg_status try_scales(tg_fitter *fitter, const tg_training *training, trial *next, trial *best) {
    tg_lesson lesson;
    tg_status status = tg_learn(fitter, &next->learner, &next->box, training, 0, &lesson);
    if (status == TG_OK) {
        next->score = tg_lesson_score(&lesson, &next->learner.prior);
        next->profile = tg_profile_inputs(&lesson);
        for (size_t i = 0; i < next->box.inputs; i++)
            next->score -= next->box.scales[i] == TG_LOG ? PRICE_OF_A_LOG : 0;
        if (!(next->score <= best->score))
            *best = *next;
    }
    tg_arena_free(&lesson.arena);
    return status;
}

static tg_status compare_scales(tg_fitter *fitter, const tg_training *training, trial *next, trial *best) {
    size_t inputs = best->box.inputs;
    for (tg_input_scale scale = TG_LINEAR; scale <= TG_LOG; scale++) {
        next->box = best->box;
        for (size_t i = 0; i < inputs; i++)
            next->box.scales[i] = may_be_log(&next->box, i) ? scale : TG_LINEAR;
        tg_learner_begin(&next->learner, &next->box);
        TG_TRY(try_scales(fitter, training, next, best));
    }
    tg_input_profile profile = best->profile;
    size_t candidates = 0;
    for (size_t i = 0; i < inputs; i++) {
        candidates += may_be_log(&best->box, i);
        profile.influence[i] = may_be_log(&best->box, i) ? profile.influence[i] : -1;
    }
    for (size_t count = 0; candidates > 1 && count < tg_min(candidates, MOST_SINGLE_TRIALS); count++) {
        size_t input = tg_index_of_max(profile.influence, inputs);
        profile.influence[input] = -1;
        *next = *best;
        next->box.scales[input] = best->box.scales[input] == TG_LOG ? TG_LINEAR : TG_LOG;
        TG_TRY(try_scales(fitter, training, next, best));
    }
    return TG_OK;
}

tg_status tg_review_scales(tg_fitter *fitter, tg_learner *learner, const tg_training *training, tg_box *box) {
    bool any = false;
    for (size_t i = 0; i < box->inputs; i++)
        any = any || may_be_log(box, i);
    if (!any || fitter->options->has_scales)
        return TG_OK;
    tg_arena work = {0};
    tg_training some = tg_some_of(&work, training, TG_RUNS_TO_REVIEW);
    trial *trials = tg_arena_take(&work, 2, sizeof *trials);
    tg_status status = work.failed ? TG_OUT_OF_MEMORY(fitter->error) : TG_OK;
    if (status == TG_OK) {
        trials[0] = (trial){.box = *box, .score = -INFINITY};
        status = compare_scales(fitter, &some, &trials[1], &trials[0]);
    }
    if (status == TG_OK) {
        *learner = trials->learner;
        *box = trials->box;
    }
    tg_arena_free(&work);
    return status;
}

typedef struct {
    tg_fitter *fitter;
    const tg_learner *learner;
    const tg_box *box;
    tg_subset runs;
} contest;

static tg_status judge_base(const contest *rules, tg_arena *work, const double *base, double *score) {
    tg_fitter *fitter = rules->fitter;
    tg_tangents tangents;
    TG_TRY(tg_pull_samples(fitter, work, &rules->runs, base, &tangents));
    tg_training training = tg_training_of(fitter, work, &tangents);
    tg_learner *learner = tg_arena_take(work, 1, sizeof *learner);
    if (work->failed)
        return TG_OUT_OF_MEMORY(fitter->error);
    *learner = *rules->learner;
    tg_lesson lesson;
    bool is_torn = false;
    tg_status status = tg_learn(fitter, learner, rules->box, &training, 0, &lesson);
    if (status == TG_OK)
        status = tg_look_for_tear(fitter, &tangents, &lesson, &is_torn);
    if (status == TG_OK)
        *score = is_torn ? INFINITY
                         : fmin(tg_farthest_lipschitz(fitter, &tangents, 0) *
                                    (tg_typical_miss(&lesson) + lesson.rounding),
                                DBL_MAX);
    tg_arena_free(&lesson.arena);
    return status;
}

static tg_status score_base(void *context, const double *base, double *score) {
    tg_arena work = {0};
    tg_status status = judge_base(context, &work, base, score);
    tg_arena_free(&work);
    return status;
}

tg_status tg_review_base(tg_fitter *fitter, const tg_learner *learner, const tg_box *box, bool is_domain,
                         const tg_subset *runs, double *base) {
    size_t indices[RUNS_TO_JUDGE_A_BASE], count = tg_min(runs->count, RUNS_TO_JUDGE_A_BASE);
    for (size_t i = 0; i < count; i++)
        indices[i] = tg_sample_index(runs, i * runs->count / count);
    contest rules = {fitter, learner, box, {runs->all, indices, count}};
    tg_base_rule rule = fitter->options->base_rule;
    return tg_choose_base(fitter, runs, rule == TG_BASE_GIVEN && !is_domain ? TG_BASE_AUTO : rule,
                          fitter->manifold->type->is_vector_space ? NULL : &(tg_judge){score_base, &rules},
                          base);
}
