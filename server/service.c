#include "server/service.h"

#include <sched.h>

#include "server/http/tasks.h"
#include "server/jobs/model.h"
#include "server/jobs/sessions.h"
#include "server/jobs/workers.h"
#include "server/log.h"
#include "server/system.h"

/* In seconds. A turn is short beside a request's way over the network, and long beside the call that ends it.
   Requests have paused once a scheduler's slowest tick has passed. */
static const double LONGEST_TURN = 50e-6, PAUSE = 10e-3, NOTED_WITHIN = 1e-3;

void tg_note_request(tg_service *service, double now) {
    if (now > atomic_load_explicit(&service->last_request, memory_order_relaxed) + NOTED_WITHIN)
        atomic_store_explicit(&service->last_request, now, memory_order_relaxed);
}

void tg_give_way(tg_service *service) {
    static _Thread_local double last_before_pause, turn_began;
    double last = atomic_load_explicit(&service->last_request, memory_order_relaxed);
    if (last == last_before_pause)
        return;
    double now = tg_steady_time();
    if (now > last + PAUSE) {
        last_before_pause = last;
    } else if (now > turn_began + LONGEST_TURN) {
        sched_yield();
        turn_began = tg_steady_time();
    }
}

void tg_job_changed(tg_service *service, const tg_job *job) {
    if (job->state == TG_QUEUED)
        tg_wake_workers(service->workers);
    if (job->state == TG_SAMPLING && job->source == TG_MODEL)
        tg_call_model(service->callers, job);
    if (tg_has_ended(job->state))
        tg_log("info", "job",
               json_pack("{s:s, s:s, s:s}", "job", job->id, "name", job->name, "state",
                         tg_job_state_names[job->state]));
    for (tg_session *kept;
         tg_has_ended(job->state) && (kept = tg_take_session(service->sessions, tg_settings_key(job)));)
        tg_session_free(kept);
    tg_wake_waiters(service->tasks, job->id);
}

tg_transaction tg_begin_change(tg_service *service, const char *name, const tg_reference *deleted,
                               tg_error *error) {
    tg_cache_begin_change(service->cache, name, deleted);
    return tg_begin_write(service->store, error);
}

tg_status tg_end_change(tg_service *service, const char *name, tg_transaction *transaction) {
    tg_status status = tg_end(transaction);
    tg_cache_end_change(service->cache, name);
    service->revision++;
    return status;
}
