#include "core/fit/learn/learner.h"

#include "core/base/random.h"

/* These affect cost and accuracy, but no bound rests on them. */

/* Terms beyond the runs' number stand for what is unresolved. With 700 more, errors fell by 0.3%. The first
   few hundred runs get one more each, which is cheap. */
enum { SPARE_TERMS = 300, TERMS_PER_RUN = 2 };

/* Terms are found through their parents, so some are kept however small they are expected to be. */
enum { FEWEST_TERMS = 40 };

/* A term is left out if all the runs together would determine less than this share of it. */
static const double LEAST_USEFUL_SHARE = 1e-3;

/* The noise is at least this share of the unresolved terms' variance, so that it can grow where it is real,
   and Cholesky suffices more often. Ten times as much raised errors by 1.4%. */
static const double NOISE_FLOOR = 3e-3;

/* The same for a lesson that passes through its runs: about the least at which their misses can be told. */
static const double PASSING_NOISE = 1e-11;

/* Of the values' scale, what the solvers lose to rounding. */
static const double SOLVER_ROUNDING = 2 * DBL_EPSILON;

/* A prior is first fitted to this many runs, and each time to this many times more. */
enum { FIRST_STAGE = 100, FIRST_STAGE_PER_INPUT = 8 };
static const double STAGE_GROWTH = 2.5;

/* Fifteen turns from the start came within 0.5% of forty. A stage gets as many as its work allows, in
   multiplications: a fifth of a second's. */
enum { MOST_COLD_TURNS = 25, MOST_WARM_TURNS = 6 };
static const double WORK_OF_A_STAGE = 5e9, SETTLED_GAIN = 0.3, SETTLED_NOISE = 1.5;

/* A turn that loses more than this in log density is taken back by half. */
static const double TOLERATED_LOSS = 3;

/* A step taken on trust is checked if the misses grow by this factor. */
static const double SETBACK = 2;

/* The turns can settle on calling a fine function noise, or on a law learnt from too few runs. So whenever
   the runs have grown by this factor and determine under that share of their number in terms, although the
   misses are well above rounding, other starts compete. */
static const double RESTART_GROWTH = 1.4, SUSPECT_FREEDOM = 0.75, ROUNDING_REACH = 100;
enum { MOST_RUNS_TO_RESTART = 400, MOST_RUNS_TO_SOFTEN = 1500, FEWEST_RESTART_TURNS = 4 };

typedef enum { SOFTENED, ROUGH, FRESH } start;

/* A term with this share counts as determined. */
static const double DETERMINED = 0.5;

void tg_learner_begin(tg_learner *learner, const tg_box *box) {
    tg_prior_begin(&learner->prior, box->inputs, tg_periodic_inputs(box));
    learner->tried = learner->prior;
    learner->runs = learner->restarted_at = 0;
    learner->is_suspect = false;
    learner->miss = INFINITY;
}

void tg_learner_begin_within(tg_learner *learner, const tg_box *box, const tg_learner *whole) {
    tg_learner_begin(learner, box);
    if (whole && whole->runs > MOST_RUNS_TO_RESTART && whole->prior.periodic == learner->prior.periodic) {
        learner->prior = whole->prior;
        learner->runs = FIRST_STAGE;
    }
}

tg_training tg_some_of(tg_arena *arena, const tg_training *all, size_t most) {
    size_t count = all->x.rows, inputs = all->x.columns, width = all->y.columns;
    if (count <= most)
        return *all;
    tg_training some = {tg_view(tg_doubles(arena, most * inputs), most, inputs),
                        tg_view(tg_doubles(arena, most * width), most, width), all->rounding, all->noise,
                        all->is_exact};
    if (arena->failed)
        return (tg_training){0};
    tg_random random = {0};
    for (size_t row = 0, kept = 0; kept < most; row++) {
        if (tg_random_bits(&random) % (count - row) >= most - kept)
            continue;
        tg_copy(&TG_AT(some.x, kept, 0), &TG_AT(all->x, row, 0), inputs);
        tg_copy(&TG_AT(some.y, kept++, 0), &TG_AT(all->y, row, 0), width);
    }
    return some;
}

static tg_status standardise(const tg_box *box, const tg_training *training, tg_lesson *lesson,
                             tg_error *error) {
    size_t count = training->x.rows, width = training->y.columns;
    *lesson = (tg_lesson){.box = *box};
    tg_matrix t = tg_view(tg_doubles(&lesson->arena, count * box->inputs), count, box->inputs),
              y = tg_view(tg_doubles(&lesson->arena, count * width), count, width);
    double *mean = lesson->mean = tg_doubles(&lesson->arena, width), blur = 0;
    if (lesson->arena.failed)
        return TG_OUT_OF_MEMORY(error);
    for (size_t row = 0; row < count; row++) {
        tg_point_to_unit(box, &TG_AT(training->x, row, 0), &TG_AT(t, row, 0));
        tg_combine(mean, 1, mean, 1 / (double)count, &TG_AT(training->y, row, 0), width);
    }
    for (size_t row = 0; row < count; row++)
        tg_combine(&TG_AT(y, row, 0), 1, &TG_AT(training->y, row, 0), -1, mean, width);
    lesson->scale = fmax(fmax(tg_frobenius(y) / sqrt((double)count), training->rounding), DBL_MIN);
    tg_scale(y.x, 1 / lesson->scale, tg_entries(y));
    for (size_t i = 0; i < box->inputs; i++)
        blur = fmax(blur, tg_input_blur(box, i));
    lesson->rounding = training->rounding + (blur + SOLVER_ROUNDING) * lesson->scale;
    lesson->runs = (tg_observed){t, y};
    return TG_OK;
}

static size_t most_terms(size_t runs) {
    return runs > TG_MOST_RUNS_AT_ONCE
               ? TG_MOST_TERMS_BEYOND
               : SPARE_TERMS + TERMS_PER_RUN * runs + tg_min(runs, MOST_RUNS_TO_RESTART);
}

/* The table of terms, and about as much again for the factor, its inverse and the draws. */
size_t tg_lesson_memory(size_t runs) {
    runs = tg_min(runs, TG_MOST_RUNS_AT_ONCE);
    return 5 * runs * most_terms(runs) / 2 * sizeof(double);
}

/* Unless it `passes` through the runs, what its terms leave out counts as noise. */
static tg_status condition(tg_fitter *fitter, const tg_prior *prior, const tg_box *box,
                           const tg_training *training, size_t draws, bool passes, tg_lesson *lesson) {
    TG_TRY(standardise(box, training, lesson, fitter->error));
    TG_TRY(tg_proceed(fitter));
    tg_posterior *posterior = &lesson->posterior;
    const tg_terms *terms = &posterior->terms;
    size_t runs = training->x.rows;
    /* Rounding is estimated by its largest size, which is about three deviations. */
    double noise = fmax(training->is_exact ? 0 : prior->noise,
                        pow(fmax(lesson->rounding / 3, training->noise) / lesson->scale, 2));
    TG_TRY(tg_choose_terms(&lesson->arena, prior, tg_min(FEWEST_TERMS + runs / 4, SPARE_TERMS),
                           most_terms(runs), LEAST_USEFUL_SHARE * noise / (double)runs, &posterior->terms,
                           fitter->error));
    double unresolved = terms->omitted;
    for (size_t term = runs; term < terms->count; term++)
        unresolved += pow(terms->deviations[term], 2) * tg_mean_square(terms->poly.terms, term);
    posterior->noise = passes ? fmax(noise, PASSING_NOISE * (unresolved + terms->omitted))
                              : fmax(noise, NOISE_FLOOR * unresolved) + terms->omitted;
    posterior->watch = tg_watch_of(fitter);
    TG_TRY(tg_condition_on(&lesson->arena, &lesson->runs, draws, posterior, fitter->error));
    if (!tg_all_finite(posterior->coefficients.x, tg_entries(posterior->coefficients)))
        return TG_FAIL_AT(fitter->error, TG_NOT_FINITE, "values", "the numbers overflow double precision");
    return TG_OK;
}

static tg_status apply_prior(tg_fitter *fitter, const tg_prior *prior, const tg_box *box,
                             const tg_training *training, size_t draws, tg_lesson *lesson) {
    return condition(fitter, prior, box, training, draws, false, lesson);
}

double tg_lesson_score(const tg_lesson *lesson, const tg_prior *prior) {
    return lesson->posterior.outputs * lesson->posterior.evidence + tg_prior_density(prior);
}

static tg_status revise(tg_prior *prior, tg_lesson *lesson, bool *settled, tg_error *error) {
    const tg_posterior *posterior = &lesson->posterior;
    const tg_terms *terms = &posterior->terms;
    double *squares = tg_doubles(&lesson->arena, terms->count), gain;
    if (!squares)
        return TG_OUT_OF_MEMORY(error);
    for (size_t term = 0; term < terms->count; term++)
        squares[term] =
            pow(tg_norm(&TG_AT(posterior->coefficients, term, 0), posterior->coefficients.columns), 2);
    tg_testimony testimony = {terms->poly.terms, terms->count, squares, posterior->shares,
                              posterior->outputs};
    TG_TRY(tg_refit_prior(prior, &testimony, &gain, error));
    prior->noise = posterior->seen_noise * (1 - terms->omitted / posterior->noise);
    *settled = gain < SETTLED_GAIN && posterior->seen_noise < SETTLED_NOISE * posterior->noise;
    return TG_OK;
}

/* The best prior that some turns have met. */
typedef struct {
    tg_prior prior, next;
    double score, miss;
    bool is_suspect;
} ascent;

static bool is_suspect(const tg_lesson *lesson) {
    return tg_degrees_of_freedom(lesson) < SUSPECT_FREEDOM * (double)lesson->runs.t.rows &&
           tg_typical_miss(lesson) > ROUNDING_REACH * lesson->rounding;
}

static tg_status take_turn(tg_fitter *fitter, const tg_box *box, const tg_training *training, ascent *best,
                           double *work, bool *settled) {
    tg_lesson lesson;
    tg_status status = apply_prior(fitter, &best->next, box, training, 0, &lesson);
    double runs = (double)training->x.rows, terms = (double)lesson.posterior.terms.count;
    double score = status == TG_OK ? tg_lesson_score(&lesson, &best->next) : NAN;
    *work = runs * terms * fmin(runs, terms);
    if (score >= best->score - TOLERATED_LOSS) {
        best->score = score;
        best->miss = tg_typical_miss(&lesson);
        best->prior = best->next;
        best->is_suspect = is_suspect(&lesson);
        status = revise(&best->next, &lesson, settled, fitter->error);
    } else {
        tg_prior_halfway(&best->next, &best->prior);
    }
    tg_arena_free(&lesson.arena);
    return status;
}

/* From the ascent's `next`. */
static tg_status take_turns(tg_fitter *fitter, const tg_box *box, const tg_training *training, size_t least,
                            size_t most, ascent *best) {
    double runs = (double)training->x.rows, work = 0,
           next = runs * runs * (double)most_terms(training->x.rows);
    bool settled = false;
    size_t turns = 0;
    best->prior = best->next;
    best->score = -INFINITY;
    best->is_suspect = false;
    for (; turns < most && !settled && (turns < least || work + next <= WORK_OF_A_STAGE);
         turns++, work += next)
        TG_TRY(take_turn(fitter, box, training, best, &next, &settled));
    /* Where turns are dear, the last step is taken on trust. */
    best->next = settled || turns <= 2 ? best->next : best->prior;
    return TG_OK;
}

/* `room` holds two ascents. */
static tg_status fit_prior(tg_fitter *fitter, tg_learner *learner, const tg_box *box,
                           const tg_training *training, ascent *room) {
    size_t runs = training->x.rows;
    bool is_cold = learner->runs == 0, is_far = runs >= 2 * learner->runs;
    ascent *best = &room[0], *rival = &room[1];
    best->next = learner->prior;
    TG_TRY(take_turns(fitter, box, training, is_cold ? MOST_WARM_TURNS : is_far || learner->is_suspect,
                      is_far ? MOST_COLD_TURNS : MOST_WARM_TURNS, best));
    if (best->is_suspect && runs <= MOST_RUNS_TO_SOFTEN &&
        (double)runs >= RESTART_GROWTH * (double)learner->restarted_at) {
        learner->restarted_at = runs;
        for (start from = SOFTENED; from <= (runs > MOST_RUNS_TO_RESTART ? SOFTENED
                                             : is_cold                   ? ROUGH
                                                                         : FRESH);
             from++) {
            rival->next = best->prior;
            if (from == SOFTENED)
                tg_prior_soften(&rival->next);
            else if (from == ROUGH)
                tg_prior_begin_rough(&rival->next, box->inputs, tg_periodic_inputs(box), runs);
            else
                tg_prior_begin(&rival->next, box->inputs, tg_periodic_inputs(box));
            TG_TRY(take_turns(fitter, box, training, FEWEST_RESTART_TURNS, MOST_COLD_TURNS, rival));
            if (rival->score > best->score)
                *best = *rival;
        }
    }
    learner->prior = best->next;
    if (best->score > -INFINITY) {
        learner->tried = best->prior;
        learner->miss = best->miss;
    }
    learner->runs = runs;
    return TG_OK;
}

/* Most turns are taken on few runs, where they are cheap. */
static tg_status climb(tg_fitter *fitter, tg_learner *learner, const tg_box *box, const tg_training *training,
                       size_t runs) {
    size_t fewer = (size_t)((double)runs / STAGE_GROWTH);
    if (fewer > learner->runs && fewer >= FIRST_STAGE + FIRST_STAGE_PER_INPUT * box->inputs)
        TG_TRY(climb(fitter, learner, box, training, fewer));
    tg_arena work = {0};
    tg_training some = tg_some_of(&work, training, runs);
    ascent *room = tg_arena_take(&work, 2, sizeof *room);
    tg_status status =
        work.failed ? TG_OUT_OF_MEMORY(fitter->error) : fit_prior(fitter, learner, box, &some, room);
    tg_arena_free(&work);
    return status;
}

/* Replaces the lesson with that of the prior before, if that explains the runs better. */
static tg_status fall_back(tg_fitter *fitter, tg_learner *learner, const tg_training *training, size_t draws,
                           tg_lesson *lesson) {
    tg_lesson other;
    tg_status status = apply_prior(fitter, &learner->tried, &lesson->box, training, draws, &other);
    if (status == TG_OK &&
        !(tg_lesson_score(&other, &learner->tried) <= tg_lesson_score(lesson, &learner->prior))) {
        tg_arena_free(&lesson->arena);
        *lesson = other;
        learner->prior = learner->tried;
        return TG_OK;
    }
    tg_arena_free(&other.arena);
    return status;
}

tg_status tg_learn(tg_fitter *fitter, tg_learner *learner, const tg_box *box, const tg_training *training,
                   size_t draws, tg_lesson *lesson) {
    *lesson = (tg_lesson){0};
    TG_TRY(climb(fitter, learner, box, training, tg_min(training->x.rows, TG_MOST_RUNS_AT_ONCE)));
    TG_TRY(apply_prior(fitter, &learner->prior, box, training, draws, lesson));
    if (!(tg_typical_miss(lesson) <= SETBACK * learner->miss))
        TG_TRY(fall_back(fitter, learner, training, draws, lesson));
    if (training->is_exact) {
        tg_arena_free(&lesson->arena);
        TG_TRY(condition(fitter, &learner->prior, box, training, draws, true, lesson));
    }
    learner->tried = learner->prior;
    learner->miss = tg_typical_miss(lesson);
    learner->is_suspect = is_suspect(lesson);
    return training->x.rows > MOST_RUNS_TO_RESTART
               ? revise(&learner->prior, lesson, &(bool){0}, fitter->error)
               : TG_OK;
}

tg_input_profile tg_profile_inputs(const tg_lesson *lesson) {
    const tg_posterior *posterior = &lesson->posterior;
    const tg_term *terms = posterior->terms.poly.terms;
    tg_input_profile profile = {0};
    for (size_t term = 1; term < posterior->terms.count; term++) {
        double square = tg_mean_square(terms, term), share = posterior->shares[term];
        double size = tg_norm(&TG_AT(posterior->coefficients, term, 0), posterior->coefficients.columns);
        for (size_t part = term; part > 0; part = terms[part].parent) {
            size_t input = terms[part].input, degree = terms[part].degree;
            profile.influence[input] += square * size * size;
            profile.unresolved[input] += square * pow(posterior->terms.deviations[term], 2) * (1 - share) *
                                         (double)degree * (share < DETERMINED);
            if (share >= DETERMINED)
                profile.degrees[input] = tg_max(profile.degrees[input], degree);
        }
    }
    return profile;
}
