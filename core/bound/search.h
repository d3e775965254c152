/* The largest value of a smooth function on the cube: probes, then a pattern search from the best of them. */
#ifndef TG_SEARCH_H
#define TG_SEARCH_H

#include "core/base/random.h"
#include "core/box.h"

typedef struct {
    size_t inputs;
    double (*value)(void *context, const double *t); /* NAN counts as the largest */
    void *context;
    size_t probes, starts;
    double precision; /* the last step of the pattern search */
    uint64_t seed;
} tg_search;

/* Also writes where the value was found. */
double tg_maximize(const tg_search *search, double *t);

/* The pattern search alone, from t, which it moves. */
double tg_climb(const tg_search *search, double *t);

/* A random point, denser toward the faces as the extrema of polynomials are. */
void tg_chebyshev_random(tg_random *random, size_t inputs, double *t);

#endif
