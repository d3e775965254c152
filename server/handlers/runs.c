/* A sampled job's workers: points out, results in. */
#include "server/handlers/handlers.h"

#include "server/handlers/descriptions.h"
#include "server/http/tasks.h"
#include "server/jobs/sessions.h"
#include "server/store/runs.h"

/* A spec this long holds a group's generators, which may take seconds to restore. Others take microseconds.
 */
enum { SPEC_WORTH_KEEPING = 16384 };

static tg_job find_sampled_job(tg_transaction *transaction, const char *id) {
    tg_job job = tg_find_job(transaction, id);
    if (transaction->status == TG_OK && job.source != TG_SAMPLED)
        tg_check(transaction, TG_FAIL(transaction->error, TG_CONFLICT,
                                      "the job's source is %s, so it takes no samples from workers",
                                      tg_source_names[job.source]));
    return job;
}

tg_status tg_handle_claim(tg_call *call) {
    tg_request *request = tg_request_of(call);
    tg_claim claim;
    tg_runs runs = {0};
    tg_arena_free(&call->arena); /* A held claim comes here many times. */
    TG_TRY(tg_read_wait(call));
    TG_TRY(tg_read_claim(call, tg_header(request, TG_WORKER_HEADER), &claim));
    if (request->awaited_job[0] && tg_has_hung_up(request))
        claim.count = 0; /* No one would run those points. */
    tg_transaction transaction = tg_begin_write(request->service->store, &call->error);
    tg_job job = tg_find_job(&transaction, call->subject);
    if (job.source == TG_SAMPLED)
        tg_lease_runs(&transaction, &job, &claim, &call->arena, &runs);
    TG_TRY(tg_end(&transaction));
    if (runs.count == 0 && claim.count > 0 && !tg_has_ended(job.state) && tg_may_hold(request))
        return tg_hold(request, job.id, tg_handle_claim);
    return tg_reply_with_claim(call, tg_job_state_names[job.state], &runs);
}

/* `bytes` is set once the settings are whole and worth keeping. */
static tg_status open_settings(tg_call *call, tg_session **settings) {
    tg_service *service = tg_service_of(call);
    tg_transaction transaction = tg_begin_read(service->store, &call->error);
    tg_job job = find_sampled_job(&transaction, call->subject);
    TG_TRY(tg_end(&transaction));
    if ((*settings = tg_take_session(service->sessions, tg_settings_key(&job))))
        return TG_OK;
    if (!(*settings = tg_allocate(1, sizeof **settings)))
        return TG_OUT_OF_MEMORY(&call->error);
    tg_fit_request *fit = &(*settings)->request;
    transaction = tg_begin_read(service->store, &call->error);
    tg_load_job(&transaction, &job, false, fit);
    TG_TRY(tg_end(&transaction));
    TG_TRY(tg_restore_fit_request(fit, job.source, &call->error));
    (*settings)->job = tg_settings_key(&job);
    if (fit->spec.size >= SPEC_WORTH_KEEPING && !tg_has_ended(job.state))
        (*settings)->bytes = fit->spec.capacity + fit->arena.bytes;
    return TG_OK;
}

static tg_status store_results(tg_call *call, const tg_fit_options *options) {
    tg_service *service = tg_service_of(call);
    tg_runs results;
    TG_TRY(tg_read_results(call, options, &results));
    tg_transaction transaction = tg_begin_write(service->store, &call->error);
    tg_job job = find_sampled_job(&transaction, call->subject);
    bool was_sampling = job.state == TG_SAMPLING;
    size_t stored = tg_store_results(&transaction, &job, &results);
    tg_job_details details = tg_read_job_details(&transaction, &job);
    json_t *reply = tg_job_json(&job, &details, NAN);
    tg_job_details_free(&details);
    tg_json_set(&reply, "stored", json_integer((json_int_t)stored));
    tg_put_tree(&call->reply, reply);
    TG_TRY(tg_end(&transaction));
    /* Either the round is complete, or a failed run is on offer again. */
    if (was_sampling && (job.state != TG_SAMPLING || stored < results.count))
        tg_job_changed(service, &job);
    return TG_OK;
}

tg_status tg_handle_results(tg_call *call) {
    tg_session *settings = NULL;
    tg_status status = open_settings(call, &settings);
    if (status == TG_OK)
        status = store_results(call, &settings->request.options);
    if (settings && settings->bytes > 0)
        tg_keep_session(tg_service_of(call)->sessions, settings);
    else
        tg_session_free(settings);
    return status;
}
