#include "server/cache.h"

#include <stdio.h>

#include "tests/unit.h"

static tg_reference reference_to(const char *name, int64_t version) {
    tg_reference reference = {.version = version};
    snprintf(reference.name, sizeof reference.name, "%s", name);
    return reference;
}

static uint64_t ticket_for(tg_cache *cache, const char *name) {
    tg_reference reference = reference_to(name, 0);
    uint64_t ticket;
    tg_cached_release(tg_cache_find(cache, &reference, &ticket));
    return ticket;
}

/* The cache looks at nothing in a record but its reference. */
static void keep_with(tg_cache *cache, const char *name, int64_t version, bool is_newest, uint64_t ticket) {
    tg_cached *entry = tg_allocate(1, sizeof *entry);
    entry->holders = 1;
    entry->bytes = 100;
    entry->record.reference = reference_to(name, version);
    tg_cache_keep(cache, entry, is_newest, ticket);
    tg_cached_release(entry);
}

static void keep(tg_cache *cache, const char *name, int64_t version, bool is_newest) {
    keep_with(cache, name, version, is_newest, ticket_for(cache, name));
}

/* The version that is found, or 0. */
static int64_t found(tg_cache *cache, const char *name, int64_t version) {
    tg_reference reference = reference_to(name, version);
    tg_cached *entry = tg_cache_find(cache, &reference, &(uint64_t){0});
    version = entry ? entry->record.reference.version : 0;
    tg_cached_release(entry);
    return version;
}

TEST(the_least_recently_used_goes_first) {
    tg_cache *cache = tg_cache_new(250);
    keep(cache, "a", 1, true);
    keep(cache, "b", 1, true);
    ck_assert_int_eq(found(cache, "a", 0), 1);
    keep(cache, "c", 1, true);
    ck_assert(found(cache, "a", 0) && !found(cache, "b", 0) && found(cache, "c", 0));
    tg_cache_counts counts = tg_cache_count(cache);
    ck_assert(counts.entries == 2 && counts.bytes == 200 && counts.evictions == 1);
    tg_cache_free(cache);
}

TEST(one_larger_than_the_limit_stays_until_the_next) {
    tg_cache *cache = tg_cache_new(1);
    keep(cache, "a", 1, true);
    ck_assert_int_eq(found(cache, "a", 1), 1);
    keep(cache, "b", 1, true);
    ck_assert_int_eq(found(cache, "a", 1), 0);
    tg_cache_free(cache);
}

TEST(a_held_entry_outlives_its_deletion) {
    tg_cache *cache = tg_cache_new(1000);
    tg_reference all = reference_to("a", 0);
    keep(cache, "a", 1, true);
    tg_cached *held = tg_cache_find(cache, &all, &(uint64_t){0});
    tg_cache_begin_change(cache, "a", &all);
    tg_cache_end_change(cache, "a");
    ck_assert_int_eq(found(cache, "a", 1), 0);
    tg_cache_free(cache);
    ck_assert(held->holders == 1 && held->record.reference.version == 1);
    tg_cached_release(held);
}

TEST(a_new_version_unseats_the_newest_and_keeps_the_old) {
    tg_cache *cache = tg_cache_new(1000);
    keep(cache, "a", 1, true);
    tg_cache_begin_change(cache, "a", NULL);
    tg_cache_end_change(cache, "a");
    ck_assert(!found(cache, "a", 0) && found(cache, "a", 1));
    keep(cache, "a", 2, true);
    ck_assert_int_eq(found(cache, "a", 0), 2);
    tg_cache_free(cache);
}

TEST(what_was_loaded_before_or_during_a_change_is_not_kept) {
    tg_cache *cache = tg_cache_new(1000);
    uint64_t before = ticket_for(cache, "a");
    tg_cache_begin_change(cache, "a", NULL);
    uint64_t during = ticket_for(cache, "a");
    keep_with(cache, "a", 1, true, during);
    tg_cache_end_change(cache, "a");
    keep_with(cache, "a", 1, true, before);
    keep_with(cache, "a", 1, true, during);
    ck_assert_int_eq(tg_cache_count(cache).entries, 0);
    tg_cache_free(cache);
}

/* As when a replica fetches `a` and `a@1` at once. */
TEST(loading_the_newest_again_by_number_leaves_it_the_newest) {
    tg_cache *cache = tg_cache_new(1000);
    keep(cache, "a", 1, true);
    keep(cache, "a", 1, false);
    ck_assert_int_eq(found(cache, "a", 0), 1);
    ck_assert_int_eq(tg_cache_count(cache).entries, 1);
    tg_cache_free(cache);
}
