/* The parts of a running daemon. A replica has no store, pool or model callers; a primary has no follower. */
#ifndef TG_SERVICE_H
#define TG_SERVICE_H

#include "server/cache.h"
#include "server/config.h"
#include "server/store/jobs.h"

typedef struct tg_service {
    tg_config config;
    tg_store *store;
    tg_cache *cache;
    struct tg_workers *workers;
    struct tg_sessions *sessions;
    struct tg_callers *callers;
    struct tg_follower *follower;
    struct tg_tasks *tasks, *long_tasks;
    struct tg_http *http;
    struct tg_counters *counters;

    /* Given by whoever starts it, since these need the parts that need the service. */
    const struct tg_route_table *routes;
    const tg_catalogue *catalogue;
    void (*on_job_change)(struct tg_service *service, const tg_job *job);

    atomic_bool is_stopping;
    atomic_bool must_requeue;      /* the jobs that a crash left running; no other starts until then */
    char instance[9];              /* tells this run of the daemon from any other */
    atomic_uint_fast64_t revision; /* counts its changes to the surrogates */
    atomic_uint_fast64_t requests; /* numbers them */
    atomic_size_t body_bytes;
} tg_service;

/* Call after a commit that changed the job. */
static inline void tg_job_changed(tg_service *service, const tg_job *job) {
    service->on_job_change(service, job);
}

/* Adds or deletes surrogates in one transaction, keeping the cache true. `deleted` is as for
 * tg_cache_begin_change. */
tg_transaction tg_begin_change(tg_service *service, const char *name, const tg_reference *deleted,
                               tg_error *error);
tg_status tg_end_change(tg_service *service, const char *name, tg_transaction *transaction);

/* Runs the daemon until SIGTERM or SIGINT. */
tg_status tg_serve(const tg_config *config, tg_error *error);

#endif
