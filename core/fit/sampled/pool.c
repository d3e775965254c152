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

tg_status tg_request(tg_pool *pool, const double *x, tg_index_list *list, tg_error *error) {
    size_t index = tg_pool_place(pool, x);
    TG_TRY(tg_append_index(list, index, error));
    tg_entry *entry = &pool->entries[index];
    pool->runs += !entry->requested && !entry->inherited;
    entry->requested = true;
    return TG_OK;
}

void tg_drop_failed(const tg_pool *pool, tg_index_list *list) {
    size_t kept = 0;
    for (size_t i = 0; i < list->count; i++)
        if (pool->entries[list->items[i]].outcome != TG_FAILED)
            list->items[kept++] = list->items[i];
    list->count = kept;
}
