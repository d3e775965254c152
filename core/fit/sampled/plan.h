/* What a region of a sampled fit does next. This only decides, from figures; act.c does it.

       SAMPLE ⟲ ─┬─▶ LISTEN or ZOOM ─▶ CUT ─┬─▶ new regions
                 ├─▶ SPLIT ─────────────────┘
                 ├─▶ INTERPOLATE ⟲ ─▶ REGRESS, or
                 └─▶ SETTLE ─▶ a patch                                                    */
#ifndef TG_PLAN_H
#define TG_PLAN_H

#include <stdbool.h>
#include <stddef.h>

/* What a close look along one line has shown. */
typedef enum {
    TG_NO_FINDING,
    TG_SMOOTH,
    TG_NARROW_FEATURE, /* smooth, but only seen close up */
    TG_KINK,
    TG_JUMP,         /* at the same place on other lines too */
    TG_SLANTED_JUMP, /* not so */
    TG_NOISE,
    TG_CHART_EDGE, /* the tangents jump, and the values do not */
} tg_finding;

typedef enum {
    TG_NOT_ENDED,
    TG_CONFIRMED,
    TG_OUT_OF_RUNS,
    TG_OUT_OF_PATCHES,
    TG_AT_THE_FLOOR, /* of rounding, `sample_error` or the compression that was asked for */
    TG_IN_THE_NOISE,
    TG_STALLED,
    TG_BROKEN,   /* by a jump that no cut removes */
    TG_SINGULAR, /* too narrow to cut again */
    TG_TORN,
} tg_ending;

enum { TG_MOST_MARKS = 64, TG_LISTENING_RUNS = 9 };

/* The estimated error after each round, and when the region last looked for a cause. */
typedef struct {
    size_t count;
    struct {
        size_t runs;
        double error;
    } marks[TG_MOST_MARKS];
    size_t listened_at, zoomed_at; /* runs; 0 for never */
    bool has_interpolated;
    bool is_noisy; /* as listening found */
} tg_history;

void tg_add_mark(tg_history *history, size_t runs, double error);

/* Errors are distances on the manifold. */
typedef struct {
    size_t inputs, runs, runs_left;
    size_t tests;          /* new runs that the last draft was tested on */
    size_t degree;         /* the highest that the runs determine */
    double freedom;        /* how many terms they determine */
    double tolerance;      /* 0 for the best that the budget allows */
    double error;          /* the part of the bound that runs can shrink, as it is expected to be */
    double vouched;        /* and as far as the tests vouch for */
    double floor;          /* the rest */
    double variation;      /* of the values */
    double worst_error;    /* of all regions that are still open */
    bool is_interpolating; /* then `runs` are its nodes */
    size_t by_regression, by_interpolation; /* the runs foreseen in all; 0 where they were not asked for */
    bool is_torn;
    bool split_lowers_floor; /* enough, since the chart stretches less on a smaller box */
    tg_ending split_barred;  /* by what; TG_NOT_ENDED if it is not */
    tg_finding finding;
    double roughness; /* the size of what was found */
    const tg_history *history;
} tg_situation;

typedef enum {
    TG_SAMPLE,
    TG_INTERPOLATE, /* on `count` more nodes */
    TG_REGRESS,     /* again, in place of that */
    TG_WAIT,        /* for regions that need the budget more */
    TG_LISTEN,
    TG_ZOOM,
    TG_CUT, /* at the finding */
    TG_SPLIT_LONGEST,
    TG_SPLIT_HARDEST,
    TG_SETTLE,
} tg_verb;

typedef struct {
    tg_verb verb;
    size_t count;     /* to sample */
    tg_ending ending; /* to settle with */
} tg_action;

tg_action tg_decide(const tg_situation *now);

/* The runs before a region's first lesson. */
size_t tg_usual_first_batch(size_t inputs);
size_t tg_first_batch(size_t inputs, double tolerance, size_t runs_left);

/* No later batch is larger. */
size_t tg_largest_batch(size_t inputs, size_t runs);

/* The tests that confirm a bound. */
size_t tg_tests_needed(size_t inputs);

/* How many runs would cut the error by `fall`, or as far as one regression on `most_runs` would? */
typedef struct {
    double fall; /* 0 where the answer would not change the plan */
    size_t most_runs;
} tg_question;

tg_question tg_question_to_foresee(const tg_situation *now);

/* How many times too high the floor is; not above 1 where it leaves room enough. */
double tg_floor_excess(const tg_situation *now);

bool tg_should_wait(double tolerance, double error, double worst_error, size_t runs_left);

#endif
