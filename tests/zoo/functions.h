/* Seeded test functions: a few scalar functions of one family, each times a tangent, pushed from a point off
 * their centre. */
#ifndef TG_ZOO_FUNCTIONS_H
#define TG_ZOO_FUNCTIONS_H

#include "core/box.h"
#include "tests/manifolds/specimen.h"

/* The last two are held out: no constant may be chosen by their results. Their seeds start at HELD_OUT_SEEDS.
 */
typedef enum {
    ENTIRE,
    NEAR_POLE,
    OSCILLATING,
    EVEN,
    ODD,
    KINKED,
    FAR_REACHING,
    RESONANT,
    LAYERED,
    FAMILY_COUNT
} family;

enum { TUNING_FAMILIES = RESONANT, HELD_OUT_SEEDS = 1000000 };

extern const char *const family_names[];

enum { PIECES = 3 };

typedef struct {
    specimen specimen;
    family family;
    tg_box domain;
    struct {
        double *tangent, weights[TG_MAX_INPUTS], centre[TG_MAX_INPUTS], strength, phase;
        unsigned shape;
    } pieces[PIECES];
    double *sum;
} zoo_function;

/* Free the specimen's arena afterwards. */
void zoo_function_begin(zoo_function *f, uint64_t seed);

/* A tg_function. */
void zoo_evaluate(void *context, const double *x, double *value);

#endif
