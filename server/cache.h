/* Loaded surrogates, least recently used first out. An entry is counted, so one that is evicted, deleted or
   replaced lasts for as long as a request holds it. */
#ifndef TG_CACHE_H
#define TG_CACHE_H

#include "api/record.h"

typedef struct tg_cache tg_cache;

typedef struct tg_cached {
    tg_record record;
    atomic_size_t holders;
    size_t bytes;
    bool is_newest;
    struct tg_cached *next, *older, *newer;
} tg_cached;

typedef struct {
    size_t entries, bytes, hits, misses, evictions;
} tg_cache_counts;

tg_cache *tg_cache_new(size_t limit);
void tg_cache_free(tg_cache *cache);

/* Holds the entry, or returns NULL with a `ticket` for tg_cache_keep. */
tg_cached *tg_cache_find(tg_cache *cache, const tg_reference *reference, uint64_t *ticket);

/* A held entry that is in no cache yet. */
tg_status tg_cached_open(tg_text file, const tg_reference *reference, size_t manifold_limit,
                         tg_cached **entry, tg_error *error);

/* Keeps the entry, unless its name has changed since the ticket was given: then it may be out of date
 * already. */
void tg_cache_keep(tg_cache *cache, tg_cached *entry, bool is_newest, uint64_t ticket);

void tg_cached_release(tg_cached *entry);

/* Bracket a change to the store. Between them, the name is looked up in the store every time. `deleted` names
   the version, or all, that goes; NULL says that one is being added. */
void tg_cache_begin_change(tg_cache *cache, const char *name, const tg_reference *deleted);
void tg_cache_end_change(tg_cache *cache, const char *name);

/* Those loaded, as an array for free(); NULL when memory runs out. */
typedef struct {
    tg_reference reference;
    bool is_newest;
} tg_cache_item;

tg_cache_item *tg_cache_list(tg_cache *cache, size_t *count);

tg_cache_counts tg_cache_count(tg_cache *cache);

#endif
