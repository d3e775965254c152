/* The numbers that the learner's bounds rest on. Those that only affect cost stay beside their code.
   core/bound/margins.h has those of grids, and says what "Zoo" and "Judgement" stand for. */
#ifndef TG_LEARN_MARGINS_H
#define TG_LEARN_MARGINS_H

/* The estimated bound at a point, as a multiple of the doubt there (draft.c). */

/* For runs from anywhere, and for runs that the fit placed to lower the mean square error. Under a correct
   prior 5 would do; the rest is for functions that are rougher in one place than the runs show. Zoo. */
static const double TG_DATA_MARGIN = 14, TG_BUDGET_MARGIN = 7.5;
/* A prior from few runs is less sure, so the margin grows by this times the inputs over the runs. Zoo. */
static const double TG_FEW_RUNS_MARGIN = 4;
/* As noise takes the place of unresolved terms the margin falls to this, which a normal deviate exceeds once
   in two million. */
static const double TG_NOISE_MARGIN = 5;
/* No margin is less than this times what a run has shown. Judgement, as for windows. */
static const double TG_MISS_MARGIN = 2;
/* How much of a doubt's factor comes from the misses nearby, and not from all of them. Judgement. */
static const double TG_LOCAL_SHARE = 0.7;
/* Beyond this multiple of the median distance to a run, the doubt grows at least as that power of the
   distance. Random points leave gaps of up to about twice the median. Judgement. */
static const double TG_USUAL_GAPS = 2.5, TG_VOID_POWER = 1.5;
/* The polynomial that stands for the doubts is raised until it is above this share of them. Judgement. */
static const double TG_COVERED_SHARE = 0.9;
/* With fewer runs for each input, a sampled fit has no bound. Two are the least that show a slope. */
enum { TG_RUNS_PER_INPUT_FOR_A_BOUND = 2 };

/* The validated bound of a sampled fit (core/fit/sampled/study.c). */

/* Three figures each come near the largest error, and each misses some of what the others see: the last
   tests, times the root of how far the doubt has fallen since; and these multiples of the largest doubt and
   of the largest miss. Zoo. */
static const double TG_PEAK_WEIGHT = 2, TG_WORST_MISS_WEIGHT = 0.5;
/* The factor on the largest of them: the first, plus the second for each input up to the third. Zoo. */
static const double TG_TEST_MARGIN = 2, TG_TEST_MARGIN_PER_INPUT = 0.1;
enum { TG_INPUTS_THAT_WIDEN = 8 };
/* However far the doubt has fallen, no bound is below this times the errors of the last tests. Judgement. */
static const double TG_LEAST_TEST_MARGIN = 1.1;
/* The tests that confirm a bound: the first for each input and one more, up to the second. Zoo. */
enum { TG_TESTS_PER_INPUT = 6, TG_MOST_TESTS_NEEDED = 30 };
/* The factor on an interpolant's largest error, over hundreds of runs off its nodes. Zoo. */
static const double TG_LATTICE_MARGIN = 3;

/* On the largest value that a search finds: of the dropped terms, or of a jump. Judgement. */
static const double TG_SEARCH_MARGIN = 1.1;

#endif
