/* The daemon's life: start each part, watch until a signal, and stop them in an order that loses nothing. */
#include <malloc.h>
#include <signal.h>
#include <unistd.h>

#include "api/version.h"
#include "core/linalg/blas.h"
#include "server/follower.h"
#include "server/handlers/handlers.h"
#include "server/http/counters.h"
#include "server/http/http.h"
#include "server/http/long_work.h"
#include "server/job_events.h"
#include "server/jobs/sessions.h"
#include "server/jobs/umbridge_caller.h"
#include "server/jobs/workers.h"
#include "server/log.h"
#include "server/store/refresh.h"
#include "server/store/runs.h"
#include "server/store/surrogates.h"
#include "server/system.h"

/* Seconds after the signal. Service managers commonly wait ten. */
static const double REQUESTS_END_BY = 6, THREADS_END_BY = 8;

enum { SPARE_TASK_THREADS = 6 };

static tg_status prepare_process(const tg_config *config, tg_error *error) {
    if (!tg_choose_kernels(config->kernels))
        return TG_FAIL(
            error, TG_INVALID,
            "--kernels takes avx512, avx2 or portable, as far as this processor runs them, not \"%s\"",
            config->kernels);
    enum { BYTES_FOR_EACH_BLAS_CALLER = 512 << 20 };
    size_t callers = config->workers + 2;
    bool limited = tg_address_space_is_limited();
    if (limited) {
        callers = tg_min(callers, tg_max(1, tg_usable_memory() / BYTES_FOR_EACH_BLAS_CALLER));
        mallopt(M_ARENA_MAX, 2); /* Each reserves 64 MB of addresses. */
    }
    tg_tune_allocator();
    mallopt(M_MXFAST, 0); /* Each request's larger blocks would have these bins swept. */
    tg_start_blas((unsigned)callers, limited);
    json_object_seed(0);
    return TG_OK;
}

static tg_status requeue_jobs(tg_service *service, bool after_crash, tg_error *error) {
    tg_transaction transaction = tg_begin_write(service->store, error);
    tg_requeue_jobs(&transaction, after_crash);
    if (after_crash)
        tg_keep_jobs_to_budgets(&transaction);
    return tg_end(&transaction);
}

static tg_status resume_model_jobs(tg_service *service, tg_error *error) {
    for (tg_job job = {0};;) {
        tg_transaction transaction = tg_begin_read(service->store, error);
        bool found = tg_next_job(&transaction, TG_SAMPLING, &job);
        TG_TRY(tg_end(&transaction));
        if (!found)
            return TG_OK;
        tg_job_changed(service, &job);
    }
}

static tg_status start_fitting(tg_service *service, tg_error *error) {
    service->sessions = tg_sessions_new(service->config.limits.fit_memory / 4);
    service->callers = tg_callers_new(service);
    if (!service->sessions || !service->callers)
        return TG_OUT_OF_MEMORY(error);
    /* On a full disk the daemon still serves, and this is tried again while it watches. */
    tg_status status = requeue_jobs(service, true, error);
    TG_TRY(status == TG_DISK_FULL ? TG_OK : status);
    service->must_requeue = status == TG_DISK_FULL;
    TG_TRY(tg_start_workers(service, error));
    return resume_model_jobs(service, error);
}

static tg_status fit_example(tg_service *service, const char *name, tg_error *error) {
    tg_reference reference = {0};
    snprintf(reference.name, sizeof reference.name, "%s", name);
    tg_transaction transaction = tg_begin_read(service->store, error);
    tg_find_stored(&transaction, &reference);
    tg_status status = tg_end(&transaction);
    if (status != TG_NOT_FOUND)
        return status;
    tg_request request = {.call.limits = &service->config.limits, .service = service};
    tg_job job;
    tg_put_format(&request.call.body, "{\"example\": \"%s\"}", name);
    status = tg_submit_fit(&request.call, &job);
    *error = request.call.error;
    tg_buffer_free(&request.call.body);
    tg_arena_free(&request.call.arena);
    for (double patience = tg_steady_time() + 10;
         status == TG_OK && !tg_has_ended(job.state) && tg_steady_time() < patience; tg_sleep(0.01)) {
        transaction = tg_begin_read(service->store, error);
        job = tg_find_job(&transaction, job.id);
        status = tg_end(&transaction);
    }
    return status;
}

static tg_status open_store(tg_service *service, tg_error *error) {
    size_t count = 0;
    TG_TRY(tg_store_open(service->config.db, &service->store, error));
    TG_TRY(tg_refresh_summaries(service->store, &count, error));
    if (count > 0)
        tg_log("info", "bounds_refreshed", json_pack("{s:I}", "surrogates", (json_int_t)count));
    return TG_OK;
}

static tg_status start(tg_service *service, tg_error *error) {
    const tg_config *config = &service->config;
    TG_TRY(prepare_process(config, error));
    tg_random_id(service->instance, sizeof service->instance);
    TG_TRY(tg_http_listen(service, error));
    if (!config->follow)
        TG_TRY(open_store(service, error));
    service->cache = tg_cache_new(config->cache_memory);
    service->counters = tg_counters_new(service->routes);
    service->tasks = tg_start_tasks(config->http_threads + SPARE_TASK_THREADS);
    service->long_tasks = tg_start_long_tasks(config);
    if (!service->cache || !service->counters || !service->tasks || !service->long_tasks)
        return TG_OUT_OF_MEMORY(error);
    TG_TRY(config->follow ? tg_start_follower(service, error) : start_fitting(service, error));
    for (const char *const *name = tg_example_names; config->examples && *name; name++)
        if (fit_example(service, *name, error) != TG_OK)
            tg_log("warning", "example_failed",
                   json_pack("{s:s, s:o}", "example", *name, "error", tg_json_error(error)));
    TG_TRY(tg_http_start(service->http, error));
    const char *url;
    for (size_t i = 0; (url = tg_http_url(service->http, i)); i++) {
        tg_log("info", "listening",
               json_pack("{s:s, s:s, s:s, s:s}", "url", url, "version", TG_VERSION, "kernels",
                         tg_kernel->name, "blas", tg_blas_name()));
        printf("listening on %s\n", url);
    }
    fflush(stdout);
    return TG_OK;
}

static void watch(tg_service *service, const sigset_t *signals) {
    while (sigtimedwait(signals, NULL, &(struct timespec){.tv_nsec = 250000000}) < 0) {
        tg_http_watch(service->http);
        tg_error ignored;
        if (service->must_requeue && requeue_jobs(service, true, &ignored) == TG_OK) {
            service->must_requeue = false;
            tg_wake_workers(service->workers);
        }
    }
    tg_log("info", "stopping", NULL);
}

/* False if a thread is still inside a long computation, and nothing can be freed under it. */
static bool stop_threads(tg_service *service) {
    double now = tg_steady_time();
    service->is_stopping = true;
    if (service->http)
        tg_http_drain(service->http, now + REQUESTS_END_BY);
    if (service->follower)
        tg_stop_follower(service->follower);
    bool stopped = !service->workers || tg_stop_workers(service->workers, now + THREADS_END_BY);
    stopped = (!service->tasks || tg_stop_tasks(service->tasks, now + THREADS_END_BY)) && stopped;
    stopped = (!service->long_tasks || tg_stop_tasks(service->long_tasks, now + THREADS_END_BY)) && stopped;
    stopped = (!service->callers || tg_stop_callers(service->callers, now + THREADS_END_BY)) && stopped;
    tg_error ignored;
    if (service->workers && !service->must_requeue)
        requeue_jobs(service, false, &ignored);
    return stopped;
}

tg_status tg_serve(const tg_config *config, tg_error *error) {
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGTERM);
    sigaddset(&signals, SIGINT);
    pthread_sigmask(SIG_BLOCK, &signals, NULL);
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    tg_log_start();

    tg_service service = {.config = *config,
                          .routes = &tg_routes,
                          .catalogue = &tg_service_catalogue,
                          .on_job_change = tg_on_job_change};
    tg_status status = start(&service, error);
    if (status == TG_OK)
        watch(&service, &signals);
    bool stopped = stop_threads(&service);
    tg_log_flush();
    if (!stopped) /* All that was acknowledged is on disk. */
        _exit(status == TG_OK ? EXIT_SUCCESS : EXIT_FAILURE);
    tg_http_free(service.http);
    tg_sessions_free(service.sessions);
    tg_cache_free(service.cache);
    tg_store_close(service.store);
    void *parts[] = {service.workers, service.callers,    service.follower,
                     service.tasks,   service.long_tasks, service.counters};
    for (size_t i = 0; i < TG_COUNT(parts); i++)
        free(parts[i]);
    return status;
}
