/* The terms that a lower set could take next, each with a forecast of its surplus. Forecasting, rather than
   sampling the whole frontier as dimension-adaptive methods usually do, spends no sample on a term that is
   then not needed. */
#ifndef TG_FRONTIER_H
#define TG_FRONTIER_H

#include "core/fit/sampled/leja.h"

typedef struct {
    uint32_t member, input; /* as for tg_raise */
    double forecast;
} tg_candidate;

typedef struct {
    tg_lower_set *set;
    double rates[TG_MAX_INPUTS]
                [TG_LEJA_NODES + 1]; /* by how much a surplus falls on the step to each degree */
    double *sizes;                   /* for each member, its surplus, smoothed */
    tg_candidate *candidates;
    size_t count, size_capacity, candidate_capacity;
} tg_frontier;

/* `surpluses` are norms, and those below `noise` are zero. These return false when memory runs out. */
bool tg_frontier_begin(tg_frontier *frontier, tg_lower_set *set, const double *surpluses, double noise);

/* Moves into the set the candidate of the largest forecast, or of the least degree. There must be one. */
bool tg_frontier_take(tg_frontier *frontier, bool by_degree);

void tg_frontier_free(tg_frontier *frontier);

/* The root of the sum of the squared forecasts. */
double tg_forecast(const tg_frontier *frontier);

/* The sum of the forecasts, each weighed by its polynomial at t: where the error is likely to be large. */
double tg_forecast_at(const tg_frontier *frontier, const tg_term *terms, const double *t, double *products);

#endif
