/* Every sample that a fit has been given or has asked for, found by its point. The fit decides from the
   samples that it asked for alone, so after a restart it retraces its steps without asking again. */
#ifndef TG_POOL_H
#define TG_POOL_H

#include "core/fit/fitter.h"

typedef enum { TG_AWAITED, TG_KNOWN, TG_FAILED } tg_outcome;

typedef struct {
    tg_outcome outcome;
    bool requested;
    bool inherited; /* from an earlier fit: it costs no run */
    tg_repair repair;
    size_t mark; /* for whoever needs to tell some samples from the rest */
} tg_entry;

typedef struct {
    tg_point_set index;
    tg_samples samples; /* parallel to the entries; values are admitted, and meaningful where known */
    tg_entry *entries;
    size_t value_size, value_capacity, entry_capacity;
    size_t runs, last_mark; /* `runs` counts the requests that were not inherited */
} tg_pool;

/* The point's index, with a new entry if need be; TG_ABSENT when memory runs out. */
size_t tg_pool_place(tg_pool *pool, const double *x);

void tg_pool_free(tg_pool *pool);

typedef struct {
    size_t count, capacity, *items;
} tg_index_list;

/* Places the point, counts it as requested, and appends its index to the list. */
tg_status tg_request(tg_pool *pool, const double *x, tg_index_list *list, tg_error *error);

tg_status tg_append_index(tg_index_list *list, size_t index, tg_error *error);

/* Removes the samples whose runs failed. */
void tg_drop_failed(const tg_pool *pool, tg_index_list *list);

static inline const double *tg_pool_point(const tg_pool *pool, size_t index) {
    return pool->samples.points + index * pool->index.inputs;
}

#endif
