/* Where a lesson is unsure, on some thousands of probes; and which of those to run next. */
#ifndef TG_OUTLOOK_H
#define TG_OUTLOOK_H

#include "core/base/random.h"
#include "core/fit/learn/learner.h"

/* In the units of the lesson's posterior. */
typedef struct {
    tg_matrix t;      /* the probes, in the cube */
    size_t uniform;   /* the first ones are uniform, as a user's points would be */
    tg_matrix errors; /* for each, the draws of the error: their covariance is errors errorsᵀ */
    double *local;    /* how the misses near it compare with their doubts */
    double *doubts;   /* the deviation of a run's miss there, with that factor and the noise */
    double noise;     /* its deviation */
    tg_watch watch;
} tg_outlook;

/* Draws that give each probe's doubt to within a tenth. A lesson needs one more for each point to pick. */
enum { TG_SPARE_DRAWS = 48 };

typedef struct {
    size_t probes;
    double inset;    /* by how much they keep off the faces */
    bool is_linear;  /* uniform means so in the user's units, whatever scales were chosen */
    tg_matrix avoid; /* points of the cube that count as run */
} tg_probing;

tg_status tg_look_out(tg_arena *arena, const tg_lesson *lesson, const tg_probing *probing, tg_random *random,
                      tg_outlook *outlook, tg_error *error);

typedef enum { TG_LEAST_MAXIMUM, TG_LEAST_MEAN_SQUARE } tg_criterion;

/* Picks probes one by one, each as if those before it had been run. The outlook's errors are used up. */
tg_status tg_pick_probes(tg_outlook *outlook, tg_criterion criterion, size_t count, size_t *picks,
                         tg_error *error);

#endif
