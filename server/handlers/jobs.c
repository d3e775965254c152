#include "server/handlers/handlers.h"

#include "api/routes/page.h"
#include "server/handlers/descriptions.h"
#include "server/http/intake.h"
#include "server/http/tasks.h"
#include "server/jobs/sessions.h"
#include "server/jobs/umbridge_caller.h"
#include "server/jobs/workers.h"
#include "server/store/runs.h"
#include "server/system.h"

#define WAIT_FIELDS(X) X(wait)
TG_FIELDS(wait_fields, WAIT_FIELDS);

#define JOB_LIST_FIELDS(X) X(limit) X(after) X(unfinished)
TG_FIELDS(job_list_fields, JOB_LIST_FIELDS);

static const double LONGEST_WAIT = 86400;

tg_status tg_read_wait(tg_call *call) {
    tg_request *request = tg_request_of(call);
    wait_fields fields = {0};
    double seconds = 0;
    if (request->hold_until > 0)
        return TG_OK;
    TG_TRY(tg_read_query(call, wait_fields_names, &fields));
    if (fields.wait.at && *fields.wait.at == 't') /* A bare ?wait */
        seconds = LONGEST_WAIT;
    else
        TG_TRY(tg_read_number(fields.wait, TG_NOT_NEGATIVE, &seconds, &call->error));
    request->hold_until = tg_steady_time() + fmin(seconds, LONGEST_WAIT);
    request->asks_to_wait = seconds > 0;
    return TG_OK;
}

static void check_queue(tg_transaction *transaction, size_t limit) {
    size_t open = tg_count_jobs(transaction, TG_SAMPLING) + tg_count_jobs(transaction, TG_QUEUED) +
                  tg_count_jobs(transaction, TG_RUNNING);
    if (open >= limit && transaction->status == TG_OK)
        tg_check(transaction, TG_FAIL(transaction->error, TG_UNAVAILABLE,
                                      "%zu jobs have not ended, which is the limit of the queue "
                                      "(--max-jobs); try again later, or cancel some",
                                      open));
}

/* The first points of a new sampled job need no samples, so they are stored with it, ready to be claimed. */
static tg_status store_job(tg_call *call, const tg_fit_request *request, tg_text input, tg_sampler *sampler,
                           tg_job *job) {
    tg_service *service = tg_service_of(call);
    tg_round first = {0};
    if (sampler)
        TG_TRY(tg_sampler_step(sampler, (tg_monitor){0}, &first, &call->error));
    tg_transaction transaction = tg_begin_write(service->store, &call->error);
    check_queue(&transaction, service->config.max_jobs);
    *job = tg_add_job(&transaction, request, input);
    if (sampler)
        tg_want_runs(&transaction, job, &first.wanted, request->samples.inputs);
    TG_TRY(tg_end(&transaction));
    tg_job_changed(service, job);
    return TG_OK;
}

static tg_status submit(tg_call *call, tg_fit_request *request, tg_job *job) {
    TG_TRY(tg_read_fit_request(call, request));
    tg_drop_body(tg_request_of(call));
    if (request->source == TG_MODEL)
        TG_TRY(tg_check_model_url(&tg_service_of(call)->config, request->model.url, &call->error));
    tg_buffer input = {0};
    if (request->samples.fitted.count + request->samples.validation.count > 0)
        tg_put_samples_file(&input, &request->samples);
    bool starts_fresh =
        (request->source == TG_SAMPLED || request->source == TG_MODEL) && request->samples.fitted.count == 0;
    tg_sampler *sampler = starts_fresh ? tg_sampler_new(&request->options) : NULL;
    tg_status status = input.failed || (starts_fresh && !sampler)
                           ? TG_OUT_OF_MEMORY(&call->error)
                           : store_job(call, request, tg_text_of(&input), sampler, job);
    tg_sampler_free(sampler);
    tg_buffer_free(&input);
    return status;
}

tg_status tg_submit_fit(tg_call *call, tg_job *job) {
    tg_fit_request request;
    tg_status status = submit(call, &request, job);
    tg_fit_request_free(&request);
    return status;
}

static void put_job(tg_transaction *transaction, tg_call *call, const tg_job *job) {
    tg_job_details details = tg_read_job_details(transaction, job);
    double progress = job->state == TG_RUNNING ? tg_job_progress(tg_service_of(call)->workers, job) : NAN;
    tg_arena arena = {0};
    tg_lease_holders holders = tg_find_lease_holders(transaction, job, &arena);
    json_t *reply = tg_job_json(job, &details, progress);
    tg_json_set(&reply, "workers", tg_workers_json(&holders));
    tg_json_set(&reply, "failures", json_integer((json_int_t)tg_count_failures(transaction, job)));
    tg_put_tree(&call->reply, reply);
    tg_arena_free(&arena);
    tg_job_details_free(&details);
}

/* Replies with the subject's job, once it has ended or the wait is over. */
static tg_status reply_with_job(tg_call *call, tg_handler *again, tg_job_state *state) {
    tg_request *request = tg_request_of(call);
    tg_transaction transaction = tg_begin_read(request->service->store, &call->error);
    tg_job job = tg_find_job(&transaction, call->subject);
    put_job(&transaction, call, &job);
    TG_TRY(tg_end(&transaction));
    *state = job.state;
    return !tg_has_ended(job.state) && tg_may_hold(request) ? tg_hold(request, job.id, again) : TG_OK;
}

static tg_status reply_with_accepted_job(tg_call *call) {
    tg_job_state state;
    TG_TRY(reply_with_job(call, reply_with_accepted_job, &state));
    call->status = !tg_request_of(call)->asks_to_wait || !tg_has_ended(state) ? 202
                   : state == TG_DONE                                         ? 200
                                                                              : 422;
    return TG_OK;
}

tg_status tg_handle_fit(tg_call *call) {
    tg_request *request = tg_request_of(call);
    tg_job job;
    TG_TRY(tg_read_wait(call));
    TG_TRY(tg_submit_fit(call, &job));
    snprintf(request->subject, sizeof request->subject, "/jobs/%s", job.id);
    call->location = request->subject;
    call->subject = request->subject + strlen("/jobs/");
    return reply_with_accepted_job(call);
}

tg_status tg_handle_job(tg_call *call) {
    TG_TRY(tg_read_wait(call));
    return reply_with_job(call, tg_handle_job, &(tg_job_state){0});
}

tg_status tg_handle_job_list(tg_call *call) {
    tg_page page = {.limit = TG_DEFAULT_PAGE};
    job_list_fields fields = {0};
    bool only_unfinished = false;
    TG_TRY(tg_read_query(call, job_list_fields_names, &fields));
    TG_TRY(tg_read_page_fields(fields.limit, fields.after, TG_LONGEST_PAGE, &page, &call->error));
    TG_TRY(tg_read_flag(fields.unfinished, &only_unfinished, &call->error));
    char *end = NULL;
    tg_job job = {.number = page.after[0] ? strtoll(page.after, &end, 10) : INT64_MAX};
    if (end && (*end || job.number < 0))
        return TG_FAIL_AT(&call->error, TG_INVALID, "after",
                          "expected the `next` of the page before, found \"%.40s\"", page.after);
    tg_transaction transaction = tg_begin_read(tg_service_of(call)->store, &call->error);
    int64_t last = 0;
    bool has_more;
    tg_put(&call->reply, "{\"jobs\":[");
    for (size_t count = 0;
         (has_more = tg_previous_job(&transaction, only_unfinished, &job)) && count < page.limit; count++) {
        tg_put(&call->reply, count ? "," : "");
        put_job(&transaction, call, &job);
        last = job.number;
    }
    tg_put_format(&call->reply, has_more ? "],\"next\":\"%lld\"}" : "],\"next\":null}", (long long)last);
    return tg_end(&transaction);
}

static void refuse_in_state(tg_transaction *transaction, const tg_job *job, const char *rule) {
    if (transaction->status == TG_OK)
        tg_check(transaction, TG_FAIL(transaction->error, TG_CONFLICT, "the job is %s; %s",
                                      tg_job_state_names[job->state], rule));
}

tg_status tg_handle_cancel(tg_call *call) {
    tg_service *service = tg_service_of(call);
    tg_transaction transaction = tg_begin_write(service->store, &call->error);
    tg_job job = tg_find_job(&transaction, call->subject);
    if (job.state == TG_DONE || job.state == TG_JOB_FAILED)
        refuse_in_state(&transaction, &job, "only one that has not ended can be cancelled");
    tg_set_job_state(&transaction, &job, TG_JOB_CANCELLED, NULL);
    put_job(&transaction, call, &job);
    TG_TRY(tg_end(&transaction));
    tg_interrupt_job(service->workers, &job);
    tg_session_free(tg_take_session(service->sessions, job.number));
    tg_job_changed(service, &job);
    return TG_OK;
}

tg_status tg_handle_resume(tg_call *call) {
    tg_service *service = tg_service_of(call);
    TG_TRY(tg_read_wait(call));
    tg_transaction transaction = tg_begin_write(service->store, &call->error);
    tg_job job = tg_find_job(&transaction, call->subject);
    if (job.state != TG_JOB_FAILED && job.state != TG_JOB_CANCELLED)
        refuse_in_state(&transaction, &job, "only one that has failed or was cancelled can be resumed");
    check_queue(&transaction, service->config.max_jobs);
    tg_resume_job(&transaction, &job);
    /* A sampler that was told of the failed runs would never ask for them again. */
    if (transaction.status == TG_OK)
        tg_session_free(tg_take_session(service->sessions, job.number));
    TG_TRY(tg_end(&transaction));
    tg_job_changed(service, &job);
    return reply_with_accepted_job(call);
}
