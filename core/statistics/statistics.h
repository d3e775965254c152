/* How a surrogate's value varies when its inputs are independent and random. */
#ifndef TG_STATISTICS_H
#define TG_STATISTICS_H

#include "core/base/watch.h"
#include "core/statistics/distribution.h"
#include "core/surrogate.h"

/* The samples are those of this many independent replicates, each with a power of 2 of them. */
enum { TG_REPLICATES = 16, TG_FEWEST_SAMPLES = 4 * TG_REPLICATES, TG_MOST_SAMPLES = 1 << 30 };

/* With fewer, the intervals cover less often than they claim, or are too wide to say anything. */
enum { TG_RELIABLE_SAMPLES = 256 };

/* What is asked. */
typedef struct {
    const tg_surrogate *surrogate;
    /* The part of a value that is studied: where it starts, its manifold, and the factor by which the
       surrogate's metric weighs it. For the whole value, 0, the surrogate's manifold and 1. */
    size_t offset;
    const tg_manifold *manifold;
    double weight;
    tg_distribution distributions[TG_MAX_INPUTS]; /* within the domain */
    uint64_t seed;
    /* The samples double from the least until `worst_error` is within the tolerance, or until they would pass
       the most, or the most work in the nanoseconds of core/cost.h. */
    size_t least_samples, most_samples;
    double tolerance, most_work;
    tg_watch watch;
} tg_study;

/* The error is half the width of a 95% confidence interval. */
typedef struct {
    double value, error;
} tg_estimate;

typedef struct {
    double *mean;
    double mean_error; /* a distance */
    tg_estimate spread;
    tg_estimate first_order[TG_MAX_INPUTS], total[TG_MAX_INPUTS]; /* NAN if the value is constant */
    size_t samples;
    double worst_error; /* of any index, or about that of the spread against the spread */
    double bound;       /* the root mean square of the surrogate's own; NAN if it has none somewhere */
    double farthest;    /* of the values seen, from the mean */
} tg_statistics;

size_t tg_varying_inputs(const tg_study *study);

/* The evaluations that the indices take for each sample. */
static inline size_t tg_evaluations_per_sample(const tg_study *study) {
    return tg_varying_inputs(study) + 2;
}

/* The mean lies in the arena. */
tg_status tg_find_statistics(tg_arena *arena, const tg_study *study, tg_statistics *statistics,
                             tg_warnings *warnings, tg_error *error);

#endif
