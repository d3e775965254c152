/* The learner that serves data fits and sampled fits. It fits the prior to the runs and the coefficients
   under that prior, in turns. docs/algorithms.md describes it. */
#ifndef TG_LEARNER_H
#define TG_LEARNER_H

#include "core/fit/fitter.h"
#include "core/fit/learn/posterior.h"

/* The work grows with the cube of the runs, up to this many: some seconds. More are fitted with few terms. */
enum { TG_MOST_RUNS_AT_ONCE = 3000, TG_MOST_TERMS_BEYOND = 1200 };

/* What is kept from one lesson to the next. */
typedef struct {
    tg_prior prior;
    tg_prior tried;      /* the last that gave a lesson, to fall back on */
    double miss;         /* that lesson's typical one */
    size_t runs;         /* that the prior was fitted to */
    size_t restarted_at; /* the runs when other starts were last tried */
    bool is_suspect;     /* the last lesson took much of its runs for noise */
} tg_learner;

/* Distinct points in the user's units, and their tangents. */
typedef struct {
    tg_matrix x, y;
    double rounding; /* in each tangent */
    double noise;    /* the deviation that they are known to have at least */
    bool is_exact;   /* they have none, and the lesson is to pass through them */
} tg_training;

/* The posterior is for the tangents less their mean, over their scale. */
typedef struct {
    tg_arena arena;
    tg_box box;
    tg_observed runs;
    double *mean, scale;
    double rounding; /* of the tangents, and of the points times the slopes */
    tg_posterior posterior;
} tg_lesson;

/* About the most bytes that a lesson from that many runs works in. */
size_t tg_lesson_memory(size_t runs);

void tg_learner_begin(tg_learner *learner, const tg_box *box);

/* For part of a box. It starts from what was learnt of the whole, if that was from many runs. */
void tg_learner_begin_within(tg_learner *learner, const tg_box *box, const tg_learner *whole);

/* Fits the prior, and gives the posterior. Whatever this returns, the lesson's arena must be freed. */
tg_status tg_learn(tg_fitter *fitter, tg_learner *learner, const tg_box *box, const tg_training *training,
                   size_t draws, tg_lesson *lesson);

/* At most `most` of them, at random. x.x is NULL when memory runs out. */
tg_training tg_some_of(tg_arena *arena, const tg_training *all, size_t most);

/* The logarithm of the density of the runs and the prior together. */
double tg_lesson_score(const tg_lesson *lesson, const tg_prior *prior);

/* How many terms the runs determine; near their own number unless they are noisy. */
static inline double tg_degrees_of_freedom(const tg_lesson *lesson) {
    return tg_total(lesson->posterior.shares, lesson->posterior.terms.count);
}

/* The root mean square of the misses, in the tangents' units. */
static inline double tg_typical_miss(const tg_lesson *lesson) {
    tg_matrix misses = lesson->posterior.misses;
    return lesson->scale * tg_frobenius(misses) / sqrt((double)misses.rows);
}

/* What a lesson says of each input. */
typedef struct {
    double influence[TG_MAX_INPUTS];  /* the mean square of the terms with it */
    double unresolved[TG_MAX_INPUTS]; /* the variance left in those, each times its degree */
    size_t degrees[TG_MAX_INPUTS];    /* the highest that the runs determine */
} tg_input_profile;

tg_input_profile tg_profile_inputs(const tg_lesson *lesson);

#endif
