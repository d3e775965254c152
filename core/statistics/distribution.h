/* How one input is distributed. */
#ifndef TG_DISTRIBUTION_H
#define TG_DISTRIBUTION_H

#include "core/box.h"

typedef enum { TG_UNIFORM, TG_LOG_UNIFORM, TG_NORMAL, TG_LOG_NORMAL, TG_FIXED } tg_distribution_type;

/* All four numbers are in the input's own units. A normal or log-normal one is cut off at its ends, and its
   mean and deviation are those before the cut. A fixed one has equal ends. */
typedef struct {
    tg_distribution_type type;
    double low, high;
    double mean, deviation;
} tg_distribution;

static inline bool tg_has_tails(const tg_distribution *distribution) {
    return distribution->type == TG_NORMAL || distribution->type == TG_LOG_NORMAL;
}

/* The probability that was cut off. */
double tg_cut_off(const tg_distribution *distribution);

/* Replaces each share, strictly between 0 and 1, by the place below which that much of the input lies. */
void tg_quantiles(const tg_distribution *distribution, double *shares, size_t count);

#endif
