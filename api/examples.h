/* The functions of the paper, which the service can sample itself. */
#ifndef TG_EXAMPLES_H
#define TG_EXAMPLES_H

#include "core/fit/sampler.h"

typedef struct {
    const char *manifold;
    tg_box domain;
    size_t nodes; /* when the request gives neither nodes nor a tolerance */
    tg_function *function;
} tg_example;

/* Parallel; the names end in NULL. */
extern const char *const tg_example_names[];
extern const tg_example tg_examples[];

#endif
