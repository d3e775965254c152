/* Cutting a sparse polynomial to the terms that its accuracy needs. */
#ifndef TG_PRUNE_H
#define TG_PRUNE_H

#include "core/poly/poly.h"

typedef struct {
    tg_poly poly;      /* of the reduced coordinates */
    tg_matrix dropped; /* what the other terms come to, at each probe */
    double largest;    /* and about the most that they come to anywhere */
} tg_pruned;

/* Drops the smallest terms while `largest` stays within `negligible`. */
tg_status tg_prune(tg_arena *arena, const tg_poly *whole, tg_matrix probes, double negligible,
                   tg_pruned *pruned, tg_error *error);

#endif
