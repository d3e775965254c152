#include "core/fit/sampled/pool.h"

size_t tg_pool_place(tg_pool *pool, const double *x) {
    size_t count = pool->index.count;
    if (!tg_reserve(&pool->entries, &pool->entry_capacity, count + 1, sizeof(tg_entry)) ||
        !tg_reserve(&pool->samples.values, &pool->value_capacity, count + 1,
                    pool->value_size * sizeof(double)))
        return TG_ABSENT;
    size_t index = tg_add_point(&pool->index, x);
    if (index == count)
        pool->entries[index] = (tg_entry){.outcome = TG_AWAITED};
    pool->samples.count = pool->index.count;
    pool->samples.points = pool->index.points;
    return index;
}

bool tg_has_unused_runs(const tg_pool *pool) {
    for (size_t i = 0; i < pool->samples.count; i++)
        if (!pool->entries[i].in_use)
            return true;
    return false;
}

/* Stored runs were supplied before any request, so they come first. */
tg_status tg_adopt_runs(tg_pool *pool, tg_error *error) {
    tg_point_set stored = {.inputs = pool->index.inputs};
    pool->runs = 0;
    for (size_t i = 0; i < pool->samples.count && pool->entries[i].outcome != TG_AWAITED; i++) {
        if (tg_add_point(&stored, tg_pool_point(pool, i)) == TG_ABSENT) {
            tg_point_set_free(&stored);
            return TG_OUT_OF_MEMORY(error);
        }
        pool->entries[i].in_use = true;
        pool->runs += !pool->entries[i].inherited;
    }
    tg_point_set_free(&pool->index);
    pool->index = stored;
    pool->samples.count = stored.count;
    pool->samples.points = stored.points;
    return TG_OK;
}

void tg_pool_free(tg_pool *pool) {
    tg_point_set_free(&pool->index);
    free(pool->samples.values);
    free(pool->entries);
}

tg_status tg_append_index(tg_index_list *list, size_t index, tg_error *error) {
    if (index == TG_ABSENT || !tg_reserve(&list->items, &list->capacity, list->count + 1, sizeof(size_t)))
        return TG_OUT_OF_MEMORY(error);
    list->items[list->count++] = index;
    return TG_OK;
}

void tg_fold_point(const tg_pool *pool, const double *x, double *place) {
    tg_wrap_point(pool->domain, x, place);
    for (size_t i = 0; i < pool->index.inputs; i++)
        place[i] = x[i] == pool->domain->high[i] ? x[i] : place[i];
}

tg_status tg_ask_for(tg_pool *pool, const double *x, tg_index_list *list, tg_error *error) {
    double place[TG_MAX_INPUTS];
    tg_fold_point(pool, x, place);
    size_t index = tg_pool_place(pool, place);
    TG_TRY(tg_append_index(list, index, error));
    tg_entry *entry = &pool->entries[index];
    pool->runs += !entry->in_use;
    entry->in_use = true;
    return TG_OK;
}

void tg_drop_failed(const tg_pool *pool, tg_index_list *list) {
    size_t kept = 0;
    for (size_t i = 0; i < list->count; i++)
        if (pool->entries[list->items[i]].outcome != TG_FAILED)
            list->items[kept++] = list->items[i];
    list->count = kept;
}
