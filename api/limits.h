/* How much one request may ask for. The daemon has a flag for each, which refusals name. */
#ifndef TG_LIMITS_H
#define TG_LIMITS_H

#include <stddef.h>

typedef struct {
    size_t nesting;
    size_t batch;    /* points in one evaluation */
    size_t reply;    /* bytes */
    size_t manifold; /* numbers in one value, or in a group's generators */
    size_t samples;
    size_t unpacked;   /* bytes that one .xlsx or .npz file turns into */
    size_t fit_memory; /* bytes, for all running fits together */
} tg_limits;

#define TG_DEFAULT_LIMITS                                                                        \
    {                                                                                            \
        .nesting = 64, .batch = 10000000, .reply = (size_t)1 << 30, .manifold = (size_t)1 << 24, \
        .samples = 20000000, .unpacked = (size_t)1 << 30, .fit_memory = (size_t)8 << 30          \
    }

/* Bytes of JSON in a field that becomes a jansson tree, which can be 80 times as large. */
enum { TG_LARGEST_TREE = 1 << 20 };

#endif
