#include "server/follower.h"

#include "api/call.h"
#include "server/log.h"
#include "server/system.h"

static const double POLL_TIMEOUT = 3, TRANSFER_TIMEOUT = 600;

struct tg_follower {
    tg_service *service;
    pthread_t thread;
    atomic_bool has_met, is_up;
    atomic_bool is_silent;   /* it lets requests hang, so none but the poll is sent */
    atomic_bool has_fetched; /* since the last check, so that something held may be out of date already */
    atomic_bool is_behind;   /* the last check could not be completed */
    char revision[64];
};

bool tg_has_met_primary(const tg_follower *follower) {
    return follower->has_met;
}

bool tg_primary_is_up(const tg_follower *follower) {
    return follower->is_up;
}

bool tg_is_behind(const tg_follower *follower) {
    return follower->is_behind || !follower->is_up;
}

static tg_status ask(tg_follower *follower, tg_exchange *exchange, double timeout, const atomic_bool *abort,
                     tg_error *error) {
    const tg_config *config = &follower->service->config;
    exchange->base = config->follow;
    exchange->token = config->follow_token;
    exchange->ca_file = config->follow_ca;
    exchange->timeout = timeout;
    exchange->largest_reply = config->max_body;
    exchange->abort = abort;
    if (*abort || tg_exchange_perform(exchange, NULL, error) != TG_OK ||
        (exchange->status >= 502 && exchange->status <= 504))
        return TG_FAIL(error, TG_UNAVAILABLE,
                       "this replica does not hold that, and its primary, %s, does not answer",
                       config->follow);
    if (exchange->status == 401 || exchange->status == 403)
        return TG_FAIL(error, TG_UPSTREAM,
                       "the primary, %s, refuses this replica; check --follow-token there, and --allow-host "
                       "if it has none",
                       config->follow);
    return TG_OK;
}

tg_status tg_ask_primary(tg_follower *follower, tg_exchange *exchange, tg_error *error) {
    return ask(follower, exchange, TRANSFER_TIMEOUT, &follower->is_silent, error);
}

static tg_status open_export(tg_follower *follower, const tg_reference *reference,
                             const tg_exchange *exchange, tg_cached **entry, tg_error *error) {
    tg_reference exact;
    if (exchange->status == 404)
        return tg_no_such_surrogate(reference, error);
    if (exchange->status != 200 || tg_parse_reference(exchange->surrogate, &exact, error) != TG_OK ||
        strcmp(exact.name, reference->name) != 0) {
        tg_describe_refusal(exchange, error);
        return TG_UPSTREAM;
    }
    tg_status status = tg_cached_open(tg_text_of(&exchange->reply), &exact,
                                      follower->service->config.limits.manifold, entry, error);
    return status == TG_BAD_FILE ? TG_UPSTREAM : status;
}

tg_status tg_fetch_from_primary(tg_follower *follower, const tg_reference *reference, uint64_t ticket,
                                tg_cached **entry, tg_error *error) {
    char path[256];
    snprintf(path, sizeof path, "/surrogates/%s/export", tg_reference_label(reference).text);
    tg_exchange exchange = {.path = path};
    tg_status status = tg_ask_primary(follower, &exchange, error);
    if (status == TG_OK)
        status = open_export(follower, reference, &exchange, entry, error);
    tg_exchange_free(&exchange);
    TG_TRY(status);
    tg_cache_keep(follower->service->cache, *entry, reference->version == 0, ticket);
    follower->has_fetched = true;
    return TG_OK;
}

/* The newest version is fetched before the old one stops being so, in case the primary goes down in between.
 */
static tg_status update(tg_follower *follower, const tg_cache_item *item, tg_json versions, tg_error *error) {
    tg_cache *cache = follower->service->cache;
    size_t newest = 0;
    bool exists = false;
    for (tg_json version = {0}; tg_is_list(versions) && tg_json_next(versions, &version);) {
        TG_TRY(tg_read_count(version, 1, INT64_MAX, &newest, error));
        exists = exists || (int64_t)newest == item->reference.version;
    }
    if (item->is_newest && newest > 0 && (int64_t)newest != item->reference.version) {
        tg_reference latest = item->reference;
        tg_cached *entry = NULL;
        uint64_t ticket;
        latest.version = 0;
        tg_cached_release(tg_cache_find(cache, &latest, &ticket));
        TG_TRY(tg_fetch_from_primary(follower, &latest, ticket, &entry, error));
        tg_cached_release(entry);
    }
    if (!exists) {
        tg_cache_begin_change(cache, item->reference.name, &item->reference);
        tg_cache_end_change(cache, item->reference.name);
    }
    return TG_OK;
}

static tg_status check_item(tg_follower *follower, const tg_cache_item *item, tg_error *error) {
    char path[256];
    snprintf(path, sizeof path, "/surrogates/%s?brief", item->reference.name);
    tg_exchange exchange = {.path = path};
    tg_arena arena = {0};
    tg_status status = ask(follower, &exchange, POLL_TIMEOUT, &follower->service->is_stopping, error);
    if (status == TG_OK && exchange.status == 422) { /* A primary of release 1.0.0 has no brief form. */
        path[strcspn(path, "?")] = '\0';
        status = ask(follower, &exchange, POLL_TIMEOUT, &follower->service->is_stopping, error);
    }
    tg_json reply = tg_reply_json(&arena, &exchange), versions = tg_member(reply, "versions");
    /* A proxy's 404 in place of the primary's must not empty the cache. */
    bool is_answer = exchange.status == 200 ? tg_is_list(versions)
                                            : exchange.status == 404 && tg_member(reply, "error").at;
    if (status == TG_OK && is_answer) {
        status = update(follower, item, versions, error);
    } else if (status == TG_OK) {
        tg_describe_refusal(&exchange, error);
        status = TG_UPSTREAM;
    }
    tg_exchange_free(&exchange);
    tg_arena_free(&arena);
    return status;
}

static void note_check(tg_follower *follower, tg_status status, const tg_error *error) {
    bool is_refused =
        status != TG_OK && status != TG_UNAVAILABLE; /* The poll reports a primary that is down. */
    if (!atomic_exchange(&follower->is_behind, is_refused) && is_refused)
        tg_log("warning", "replica_behind", json_pack("{s:o}", "error", tg_json_error(error)));
}

static bool check_all(tg_follower *follower) {
    size_t count;
    tg_error error;
    tg_cache_item *items = tg_cache_list(follower->service->cache, &count);
    tg_status status = items ? TG_OK : TG_OUT_OF_MEMORY(&error);
    for (size_t i = 0; items && i < count && status != TG_UNAVAILABLE; i++) {
        tg_error own;
        tg_status checked = check_item(follower, &items[i], &own);
        if (checked != TG_OK) {
            status = checked;
            error = own;
        }
    }
    free(items);
    note_check(follower, status, &error);
    return status == TG_OK;
}

/* /health answers anyone, so it does not show that the token is right. */
static bool is_let_in(tg_follower *follower) {
    tg_exchange exchange = {.path = "/surrogates?after=~"}; /* After every name, so the page is empty. */
    tg_error error;
    tg_status status = ask(follower, &exchange, POLL_TIMEOUT, &follower->service->is_stopping, &error);
    tg_exchange_free(&exchange);
    note_check(follower, status, &error);
    return status == TG_OK;
}

static void poll_primary(tg_follower *follower) {
    tg_exchange exchange = {.path = "/health"};
    tg_arena arena = {0};
    tg_error error;
    char revision[sizeof follower->revision] = "";
    double start = tg_steady_time();
    if (ask(follower, &exchange, POLL_TIMEOUT, &follower->service->is_stopping, &error) == TG_OK)
        tg_read_text(tg_member(tg_reply_json(&arena, &exchange), "revision"), revision, sizeof revision,
                     &error);
    tg_exchange_free(&exchange);
    tg_arena_free(&arena);
    bool is_up = revision[0];
    follower->is_silent = !is_up && tg_steady_time() - start > POLL_TIMEOUT / 2;
    if (atomic_exchange(&follower->is_up, is_up) != is_up)
        tg_log(is_up ? "info" : "warning", is_up ? "primary_up" : "primary_down", NULL);
    if (!is_up)
        return;
    if (!follower->has_met && !is_let_in(follower))
        return;
    follower->has_met = true;
    bool has_changed = strcmp(revision, follower->revision) != 0;
    if (atomic_exchange(&follower->has_fetched, false) || has_changed)
        snprintf(follower->revision, sizeof follower->revision, "%s", check_all(follower) ? revision : "");
    follower->service->revision += has_changed; /* For replicas of this one. */
}

static void *follow(void *argument) {
    tg_follower *follower = argument;
    const tg_service *service = follower->service;
    while (!service->is_stopping) {
        for (double next = tg_steady_time() + service->config.follow_interval;
             tg_steady_time() < next && !service->is_stopping;)
            tg_sleep(fmin(0.05, service->config.follow_interval));
        poll_primary(follower);
    }
    return NULL;
}

tg_status tg_start_follower(tg_service *service, tg_error *error) {
    tg_follower *follower = tg_allocate(1, sizeof *follower);
    if (follower) {
        follower->service = service;
        poll_primary(follower);
    }
    if (!follower || !tg_start_thread(&follower->thread, follow, follower)) {
        free(follower);
        return TG_OUT_OF_MEMORY(error);
    }
    service->follower = follower;
    return TG_OK;
}

void tg_stop_follower(tg_follower *follower) {
    follower->is_silent = true;
    pthread_join(follower->thread, NULL);
}
