/* Choosing a few of many rows. Every n-th row would fall in step with a sweep whose inner loop divides n, and
   show some of its levels only; so one row is drawn from each stretch. */
#ifndef TG_THINNING_H
#define TG_THINNING_H

#include "core/base/random.h"

#include <stddef.h>

/* The place, within a stretch of that length, of the row that stands for it. */
static inline size_t tg_drawn_from(size_t stretch, size_t length) {
    return (size_t)(tg_random_bits(&(tg_random){stretch}) % length);
}

#endif
