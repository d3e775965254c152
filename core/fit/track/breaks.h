/* Jumps and kinks in a track: steps at which it bends far more than at any near them. */
#ifndef TG_BREAKS_H
#define TG_BREAKS_H

#include "core/fit/data/rows.h"

typedef struct {
    size_t site;  /* the last before it */
    double at;    /* where the two sides come closest, or for a jump halfway */
    double error; /* of either side, between that site and the next */
    bool is_jump;
} tg_break;

typedef struct {
    size_t count, capacity;
    tg_break *items; /* in order; for free() */
} tg_breaks;

/* Also where no chart holds two neighbouring sites. */
tg_status tg_find_breaks(tg_data_fit *fit, tg_breaks *breaks);

#endif
