/* Every run that a fit has been given or has asked for, found by its point. */
#ifndef TG_POOL_H
#define TG_POOL_H

#include "core/fit/tangents.h"

typedef enum { TG_AWAITED, TG_KNOWN, TG_FAILED } tg_outcome;

typedef struct {
    tg_outcome outcome;
    bool inherited; /* from before the job: it costs no run */
    bool in_use;    /* inherited, asked for, or adopted; the job's other stored runs wait to be asked for */
    uint8_t moves;  /* how many failed runs it stands in for */
    tg_repair repair;
} tg_entry;

typedef struct {
    const tg_box *domain;
    tg_point_set index;
    tg_samples samples; /* parallel to the entries; values are admitted, and meaningful where known */
    tg_entry *entries;
    size_t value_size, value_capacity, entry_capacity;
    size_t runs; /* the entries in use that were not inherited */
} tg_pool;

/* The point's index, with a new entry if need be; TG_ABSENT when memory runs out. */
size_t tg_pool_place(tg_pool *pool, const double *x);

/* Whether some stored runs have not been asked for. */
bool tg_has_unused_runs(const tg_pool *pool);

/* Puts all stored runs in use, and withdraws the requests for others. */
tg_status tg_adopt_runs(tg_pool *pool, tg_error *error);

void tg_pool_free(tg_pool *pool);

typedef struct {
    size_t count, capacity, *items;
} tg_index_list;

/* Wraps the periodic inputs that lie outside the domain. Both its ends may be asked for. */
void tg_fold_point(const tg_pool *pool, const double *x, double *place);

/* Places the folded point, counts it as a run if it is new, and appends its index to the list. */
tg_status tg_ask_for(tg_pool *pool, const double *x, tg_index_list *list, tg_error *error);

tg_status tg_append_index(tg_index_list *list, size_t index, tg_error *error);

/* Removes the samples whose runs failed. */
void tg_drop_failed(const tg_pool *pool, tg_index_list *list);

static inline const double *tg_pool_point(const tg_pool *pool, size_t index) {
    return pool->samples.points + index * pool->index.inputs;
}

static inline tg_subset tg_listed(const tg_pool *pool, const tg_index_list *list) {
    return (tg_subset){&pool->samples, list->items, list->count};
}

#endif
