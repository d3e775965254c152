#include "server/job_events.h"

#include "server/http/tasks.h"
#include "server/jobs/sessions.h"
#include "server/jobs/umbridge_caller.h"
#include "server/jobs/workers.h"
#include "server/log.h"

void tg_on_job_change(tg_service *service, const tg_job *job) {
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
