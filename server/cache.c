#include "server/cache.h"

#include "core/evaluate/prepare.h"
#include "server/system.h"

enum { BUCKETS = 16384 };

/* All versions of a name share a bucket. */
typedef struct {
    tg_cached *first;
    uint32_t changes_begun, changes_ended;
} bucket;

struct tg_cache {
    tg_guard guard;
    size_t limit;
    tg_cache_counts counts;
    tg_cached *oldest, *newest;
    bucket buckets[BUCKETS];
};

tg_cache *tg_cache_new(size_t limit) {
    tg_cache *cache = tg_allocate(1, sizeof *cache);
    if (cache) {
        cache->guard = TG_GUARD;
        cache->limit = limit;
    }
    return cache;
}

static bucket *bucket_of(tg_cache *cache, const char *name) {
    uint32_t hash = 2166136261U;
    for (; *name; name++)
        hash = (hash ^ (unsigned char)*name) * 16777619U;
    return &cache->buckets[hash % BUCKETS];
}

static void unlink_from_order(tg_cache *cache, tg_cached *entry) {
    *(entry->older ? &entry->older->newer : &cache->oldest) = entry->newer;
    *(entry->newer ? &entry->newer->older : &cache->newest) = entry->older;
}

static void link_as_newest(tg_cache *cache, tg_cached *entry) {
    entry->older = cache->newest;
    entry->newer = NULL;
    *(cache->newest ? &cache->newest->newer : &cache->oldest) = entry;
    cache->newest = entry;
}

/* Onto a list, to be released once the lock is given up. */
static void take_out(tg_cache *cache, tg_cached *entry, tg_cached **removed) {
    tg_cached **link = &bucket_of(cache, entry->record.reference.name)->first;
    while (*link != entry)
        link = &(*link)->next;
    *link = entry->next;
    unlink_from_order(cache, entry);
    cache->counts.entries--;
    cache->counts.bytes -= entry->bytes;
    entry->next = *removed;
    *removed = entry;
}

static void unlock_and_release(tg_cache *cache, tg_cached *removed) {
    tg_unlock(&cache->guard);
    for (tg_cached *next; removed; removed = next) {
        next = removed->next;
        tg_cached_release(removed);
    }
}

void tg_cache_free(tg_cache *cache) {
    tg_cached *removed = NULL;
    if (!cache)
        return;
    tg_lock(&cache->guard);
    while (cache->oldest)
        take_out(cache, cache->oldest, &removed);
    unlock_and_release(cache, removed);
    free(cache);
}

tg_cached *tg_cache_find(tg_cache *cache, const tg_reference *reference, uint64_t *ticket) {
    bucket *home = bucket_of(cache, reference->name);
    tg_lock(&cache->guard);
    tg_cached *entry = home->first;
    while (entry && !((reference->version ? entry->record.reference.version == reference->version
                                          : entry->is_newest) &&
                      strcmp(entry->record.reference.name, reference->name) == 0))
        entry = entry->next;
    if (entry) {
        entry->holders++;
        cache->counts.hits++;
        unlink_from_order(cache, entry);
        link_as_newest(cache, entry);
    }
    *ticket = home->changes_ended;
    tg_unlock(&cache->guard);
    return entry;
}

tg_status tg_cached_open(tg_text file, const tg_reference *reference, size_t manifold_limit,
                         tg_cached **entry, tg_error *error) {
    tg_cached *opened = tg_allocate(1, sizeof *opened);
    if (!opened)
        return TG_OUT_OF_MEMORY(error);
    opened->holders = 1;
    tg_status status = tg_record_open(&opened->record, file, reference, manifold_limit, error);
    if (status == TG_OK)
        status = tg_prepare_surrogate(&opened->record.surrogate, error);
    opened->bytes =
        sizeof *opened + opened->record.surrogate.arena.bytes + opened->record.bound_reply.capacity;
    if (status == TG_OK)
        *entry = opened;
    else
        tg_cached_release(opened);
    return status;
}

/* The newest entry always stays, even if it is larger than the limit: it is in memory while it is used
 * anyway. */
void tg_cache_keep(tg_cache *cache, tg_cached *entry, bool is_newest, uint64_t ticket) {
    const tg_reference *reference = &entry->record.reference;
    bucket *home = bucket_of(cache, reference->name);
    tg_cached *removed = NULL;
    tg_lock(&cache->guard);
    cache->counts.misses++;
    if (home->changes_begun == ticket) {
        for (tg_cached *other = home->first, *next; other; other = next) {
            next = other->next;
            if (strcmp(other->record.reference.name, reference->name) != 0)
                continue;
            if (other->record.reference.version == reference->version) {
                is_newest = is_newest || other->is_newest;
                take_out(cache, other, &removed);
            }
            other->is_newest = other->is_newest && !is_newest;
        }
        entry->holders++;
        entry->is_newest = is_newest;
        entry->next = home->first;
        home->first = entry;
        link_as_newest(cache, entry);
        cache->counts.entries++;
        for (cache->counts.bytes += entry->bytes;
             cache->counts.bytes > cache->limit && cache->oldest != entry; cache->counts.evictions++)
            take_out(cache, cache->oldest, &removed);
    }
    unlock_and_release(cache, removed);
}

void tg_cached_release(tg_cached *entry) {
    if (entry && --entry->holders == 0) {
        tg_record_close(&entry->record);
        free(entry);
    }
}

void tg_cache_begin_change(tg_cache *cache, const char *name, const tg_reference *deleted) {
    bucket *home = bucket_of(cache, name);
    tg_cached *removed = NULL;
    tg_lock(&cache->guard);
    home->changes_begun++;
    for (tg_cached *entry = home->first, *next; entry; entry = next) {
        next = entry->next;
        if (strcmp(entry->record.reference.name, name) != 0)
            continue;
        if (!deleted)
            entry->is_newest = false;
        else if (deleted->version == 0 || deleted->version == entry->record.reference.version)
            take_out(cache, entry, &removed);
    }
    unlock_and_release(cache, removed);
}

void tg_cache_end_change(tg_cache *cache, const char *name) {
    tg_lock(&cache->guard);
    bucket_of(cache, name)->changes_ended++;
    tg_unlock(&cache->guard);
}

tg_cache_item *tg_cache_list(tg_cache *cache, size_t *count) {
    tg_lock(&cache->guard);
    tg_cache_item *items = tg_allocate(cache->counts.entries, sizeof *items);
    *count = 0;
    for (const tg_cached *entry = cache->oldest; items && entry; entry = entry->newer)
        items[(*count)++] = (tg_cache_item){entry->record.reference, entry->is_newest};
    tg_unlock(&cache->guard);
    return items;
}

tg_cache_counts tg_cache_count(tg_cache *cache) {
    tg_lock(&cache->guard);
    tg_cache_counts counts = cache->counts;
    tg_unlock(&cache->guard);
    return counts;
}
