#include "server/jobs/umbridge_caller.h"

#include "server/jobs/umbridge_messages.h"
#include "server/log.h"
#include "server/store/runs.h"
#include "server/system.h"

/* The waits between tries double from the first up to the longest. A model that does not answer at all is
   given about half a minute at the start, and ten once it has been seen alive. Its job then fails, and can be
   resumed. */
static const double FIRST_WAIT = 0.1, LONGEST_WAIT = 60, POLL_SECONDS = 0.25;
enum { TRIES_AT_FIRST = 8, TRIES_LATER = 18, FAILURES_BEFORE_ANY_VALUE = 12 };

/* One run in flight, or waiting to be tried again or stored. */
typedef struct {
    enum { FREE, WAITING, CALLING, FINISHED } state;
    CURL *handle;
    tg_exchange exchange;
    tg_buffer body;
    double id, not_before, *value;
    int tries;
} slot;

typedef struct caller {
    struct caller *next;
    tg_callers *all;
    int64_t number;
    bool is_wanted_again;

    /* The rest is its thread's own. */
    tg_job job;
    tg_fit_request request;
    tg_umbridge_model bridge;
    CURLM *multi;
    slot *slots;
    size_t values, failures, failures_in_a_row;
    tg_error error;
} caller;

struct tg_callers {
    tg_service *service;
    tg_guard guard;
    caller *first;
};

tg_callers *tg_callers_new(tg_service *service) {
    tg_callers *callers = tg_allocate(1, sizeof *callers);
    if (callers)
        *callers = (tg_callers){service, TG_GUARD, NULL};
    return callers;
}

tg_status tg_check_model_url(const tg_config *config, const char *url, tg_error *error) {
    for (size_t i = 0; i < config->allow_model.count; i++)
        if (tg_is_under(url, config->allow_model.items[i]))
            return TG_OK;
    return TG_FAIL_AT(
        error, TG_FORBIDDEN, "model.url",
        "the daemon calls only URLs under one of its --allow-model flags, and \"%.200s\" is not", url);
}

static double wait_after(size_t tries) {
    return fmin(ldexp(FIRST_WAIT, (int)tg_min(tries, 20)), LONGEST_WAIT);
}

/* TG_CANCELLED once the job needs this thread no more. Between rounds it stays. */
static tg_status check_job(caller *self) {
    tg_service *service = self->all->service;
    tg_transaction transaction = tg_begin_read(service->store, &self->error);
    tg_job job = tg_find_job(&transaction, self->job.id);
    TG_TRY(tg_end(&transaction));
    self->job = job;
    return service->is_stopping || tg_has_ended(self->job.state) ? TG_CANCELLED : TG_OK;
}

static tg_status connect_patiently(caller *self) {
    for (size_t tries = 0;; tries++) {
        tg_status status = tg_umbridge_connect(&self->bridge, &self->all->service->is_stopping, &self->error);
        if (status != TG_UNAVAILABLE || tries == TRIES_AT_FIRST)
            return status;
        for (double until = tg_steady_time() + wait_after(tries); tg_steady_time() < until;
             tg_sleep(FIRST_WAIT))
            TG_TRY(check_job(self));
    }
}

static tg_status begin(caller *self) {
    tg_service *service = self->all->service;
    tg_transaction transaction = tg_begin_write(service->store, &self->error);
    tg_load_job(&transaction, &self->job, false, &self->request);
    tg_release_leases(&transaction, &self->job);
    TG_TRY(tg_end(&transaction));
    TG_TRY(tg_restore_fit_request(&self->request, TG_MODEL, &self->error));
    TG_TRY(tg_check_model_url(&service->config, self->request.model.url, &self->error));
    self->bridge.request = &self->request;
    self->slots = tg_arena_take(&self->request.arena, self->request.model.concurrency, sizeof(slot));
    return self->slots ? connect_patiently(self) : TG_OUT_OF_MEMORY(&self->error);
}

static tg_status fill_free_slots(caller *self) {
    /* The leases are released whenever a thread takes the job up. */
    tg_claim claim = {.lease = 1e9, .worker = "the daemon"};
    for (size_t i = 0; i < self->request.model.concurrency; i++)
        claim.count += self->slots[i].state == FREE;
    if (claim.count == 0 || self->job.state != TG_SAMPLING)
        return TG_OK;
    tg_arena arena = {0};
    tg_runs runs = {0};
    tg_transaction transaction = tg_begin_write(self->all->service->store, &self->error);
    tg_lease_runs(&transaction, &self->job, &claim, &arena, &runs);
    tg_status status = tg_end(&transaction);
    slot *run = self->slots;
    for (size_t i = 0; status == TG_OK && i < runs.count; i++) {
        while (run->state != FREE)
            run++;
        run->body.size = 0;
        tg_put_evaluation(&run->body, &self->bridge, runs.rows + i * runs.width);
        run->value =
            run->value ? run->value : tg_doubles(&self->request.arena, self->request.samples.value_size);
        run->handle = run->handle ? run->handle : curl_easy_init();
        run->id = runs.ids[i];
        run->tries = 0;
        run->state = WAITING;
        status = run->body.failed || !run->value || !run->handle ? TG_OUT_OF_MEMORY(&self->error) : TG_OK;
    }
    tg_arena_free(&arena);
    return status == TG_DISK_FULL ? TG_OK : status;
}

static tg_status call(caller *self, slot *run) {
    tg_exchange_free(&run->exchange);
    run->exchange = tg_umbridge_exchange(&self->bridge, "/Evaluate", &run->body, NULL);
    TG_TRY(tg_exchange_prepare(&run->exchange, run->handle, &self->error));
    curl_easy_setopt(run->handle, CURLOPT_PRIVATE, run);
    run->state = CALLING;
    return curl_multi_add_handle(self->multi, run->handle) == CURLM_OK ? TG_OK
                                                                       : TG_OUT_OF_MEMORY(&self->error);
}

/* A call that timed out, or that the model took and dropped, may be the point's own fault; one that never
 * reached it is not. */
static tg_status collect(caller *self, slot *run, CURLcode result) {
    curl_multi_remove_handle(self->multi, run->handle);
    tg_status status = tg_exchange_finish(&run->exchange, run->handle, result, &self->error);
    long sent = 0;
    curl_easy_getinfo(run->handle, CURLINFO_REQUEST_SIZE, &sent);
    bool reached =
        sent > 0 && (result == CURLE_OPERATION_TIMEDOUT || result == CURLE_WRITE_ERROR ||
                     (run->tries > 0 && (result == CURLE_GOT_NOTHING || result == CURLE_RECV_ERROR)));
    status = status == TG_OK ? tg_read_evaluation(&self->bridge, &run->exchange, run->value, &self->error)
             : reached       ? TG_FAILED_RUN
                             : TG_UNAVAILABLE;
    if (status == TG_UNAVAILABLE && run->tries < TRIES_LATER) {
        run->state = WAITING;
        run->not_before = tg_steady_time() + wait_after((size_t)run->tries++);
        return TG_OK;
    }
    if (status == TG_FAILED_RUN) {
        tg_log("warning", "run_failed",
               json_pack("{s:s, s:o}", "job", self->job.id, "message",
                         json_string_nocheck(self->error.message)));
        run->value[0] = NAN;
        run->not_before = tg_steady_time() + fmin(wait_after(self->failures_in_a_row++), 0.5);
        if (++self->failures > FAILURES_BEFORE_ANY_VALUE * self->request.model.concurrency &&
            self->values == 0) {
            tg_error_append(
                &self->error, ". No run has succeeded; this one was %s",
                tg_json_label(
                    tg_member((tg_json){run->body.data, run->body.data + run->body.size, ""}, "input"))
                    .text);
            return self->error.status = TG_FAILED_RUN;
        }
    } else {
        TG_TRY(status);
        self->values++;
        self->failures_in_a_row = 0;
    }
    run->state = FINISHED;
    return TG_OK;
}

/* On a full disk the result stays in its slot. */
static tg_status store(caller *self, slot *run) {
    tg_service *service = self->all->service;
    tg_transaction transaction = tg_begin_write(service->store, &self->error);
    tg_job job = tg_find_job(&transaction, self->job.id);
    bool was_sampling = job.state == TG_SAMPLING;
    tg_store_results(&transaction, &job,
                     &(tg_runs){1, self->request.samples.value_size, &run->id, run->value});
    tg_status status = tg_end(&transaction);
    run->state = status == TG_OK ? FREE : FINISHED;
    if (status == TG_OK && was_sampling && job.state == TG_QUEUED)
        tg_job_changed(service, &job);
    return status == TG_DISK_FULL ? TG_OK : status;
}

static tg_status take_turn(caller *self) {
    TG_TRY(check_job(self));
    TG_TRY(fill_free_slots(self));
    double now = tg_steady_time(), pause = POLL_SECONDS;
    for (slot *run = self->slots; run < self->slots + self->request.model.concurrency; run++) {
        if (run->state == WAITING && run->not_before <= now)
            TG_TRY(call(self, run));
        pause = run->state == WAITING ? fmin(pause, run->not_before - now) : pause;
    }
    int unused;
    curl_multi_poll(self->multi, NULL, 0, (int)ceil(1000 * pause), NULL);
    curl_multi_perform(self->multi, &unused);
    for (CURLMsg *message; (message = curl_multi_info_read(self->multi, &unused));) {
        char *run;
        curl_easy_getinfo(message->easy_handle, CURLINFO_PRIVATE, &run);
        TG_TRY(collect(self, (slot *)run, message->data.result));
    }
    for (slot *run = self->slots; run < self->slots + self->request.model.concurrency; run++)
        if (run->state == FINISHED)
            TG_TRY(store(self, run));
    return TG_OK;
}

static void fail(tg_service *service, const tg_job *sampled, tg_error *cause) {
    tg_error error;
    cause->status = cause->status == TG_UNAVAILABLE ? TG_UPSTREAM : cause->status;
    tg_transaction transaction = tg_begin_write(service->store, &error);
    tg_job job = tg_find_job(&transaction, sampled->id);
    if (job.state == TG_SAMPLING)
        tg_fail_job(&transaction, &job, cause);
    if (tg_end(&transaction) == TG_OK && job.state == TG_JOB_FAILED)
        tg_job_changed(service, &job);
}

static void sample(caller *self) {
    tg_status status = begin(self);
    while (status == TG_OK)
        status = take_turn(self);
    for (size_t i = 0; self->slots && i < self->request.model.concurrency; i++) {
        curl_multi_remove_handle(self->multi, self->slots[i].handle);
        curl_easy_cleanup(self->slots[i].handle);
        tg_exchange_free(&self->slots[i].exchange);
        tg_buffer_free(&self->slots[i].body);
    }
    tg_fit_request_free(&self->request);
    self->request = (tg_fit_request){0};
    self->slots = NULL;
    self->values = self->failures = 0;
    if (status == TG_DISK_FULL)
        tg_sleep(POLL_SECONDS);
    else if (status != TG_CANCELLED && !self->all->service->is_stopping)
        fail(self->all->service, &self->job, &self->error);
}

static void *serve_as_caller(void *argument) {
    caller *self = argument;
    tg_callers *all = self->all;
    pthread_detach(pthread_self());
    tg_lock(&all->guard);
    while (self->is_wanted_again) {
        self->is_wanted_again = false;
        tg_unlock(&all->guard);
        bool goes_on = check_job(self) == TG_OK;
        if (goes_on)
            sample(self);
        tg_lock(&all->guard);
        self->is_wanted_again |= goes_on;
    }
    caller **link = &all->first;
    while (*link != self)
        link = &(*link)->next;
    *link = self->next;
    curl_multi_cleanup(self->multi);
    free(self);
    tg_notify(&all->guard);
    tg_unlock(&all->guard);
    return NULL;
}

void tg_call_model(tg_callers *callers, const tg_job *job) {
    tg_lock(&callers->guard);
    caller *self = callers->first;
    while (self && self->number != job->number)
        self = self->next;
    if (self) {
        self->is_wanted_again = true;
        curl_multi_wakeup(self->multi);
    } else if ((self = tg_allocate(1, sizeof *self))) {
        *self = (caller){.next = callers->first,
                         .all = callers,
                         .number = job->number,
                         .job = *job,
                         .is_wanted_again = true,
                         .multi = curl_multi_init()};
        pthread_t thread;
        if (self->multi && tg_start_thread(&thread, serve_as_caller, self)) {
            callers->first = self;
        } else {
            curl_multi_cleanup(self->multi);
            free(self);
            self = NULL;
        }
    }
    tg_unlock(&callers->guard);
    tg_error cause;
    if (!self && TG_OUT_OF_MEMORY(&cause))
        fail(callers->service, job, &cause);
}

bool tg_stop_callers(tg_callers *callers, double deadline) {
    tg_lock(&callers->guard);
    while (callers->first && tg_steady_time() < deadline)
        tg_await(&callers->guard, deadline - tg_steady_time());
    bool stopped = !callers->first;
    tg_unlock(&callers->guard);
    return stopped;
}
