/* A manifold with a random base point, and random tangents and values near it, made through its own interface
 * alone. */
#ifndef TG_SPECIMEN_H
#define TG_SPECIMEN_H

#include "core/base/random.h"
#include "core/manifold.h"

typedef struct {
    tg_arena arena;
    const char *text;
    const tg_manifold *manifold;
    tg_chart_at chart; /* the default one, unless the test sets another */
    tg_scratch scratch;
    tg_random random;
} specimen;

/* Counts the examples of all registered types, and finds the wanted one. */
int list_examples(int wanted, const char **found);

/* These abort on any failure. */
void specimen_begin(specimen *s, const char *manifold, uint64_t seed);

/* Of that norm; zero if the manifold is a point. */
double *random_tangent(specimen *s, double norm);

double *pushed(specimen *s, const double *tangent);
double distance_between(specimen *s, const double *a, const double *b);

/* Another way to write the same point, for the types that have several. It has yet to be admitted. */
void scramble(specimen *s, const tg_manifold *manifold, double *value);

#endif
