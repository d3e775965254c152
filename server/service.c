#include "server/service.h"

#include "server/http/tasks.h"
#include "server/jobs/sessions.h"
#include "server/jobs/umbridge_caller.h"
#include "server/jobs/workers.h"
#include "server/log.h"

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
