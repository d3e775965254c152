#include "server/jobs/advance.h"

#include "api/fit/runs.h"
#include "server/jobs/samples.h"
#include "server/jobs/sessions.h"
#include "server/log.h"
#include "server/store/run_reader.h"
#include "server/store/runs.h"
#include "server/store/surrogates.h"
#include "server/system.h"

static const double RETRY_SECONDS = 0.25;

typedef struct {
    tg_service *service;
    tg_job *job;
    tg_monitor monitor;
    tg_session *session;
    tg_round round;
    tg_buffer file, samples_file, held_out_file, outcome, repeat;
    tg_summary summary;
    size_t samples;
    int64_t first_wanted;
    tg_error error, cause;
} turn;

typedef void writer(turn *now, tg_transaction *transaction);

/* Writes only if the job is still running. A result is too dear to lose to a full disk, so that waits for
 * room. */
static tg_status record(turn *now, writer *write, bool adds_surrogate) {
    tg_service *service = now->service;
    for (;; tg_sleep(RETRY_SECONDS)) {
        tg_transaction transaction = adds_surrogate
                                         ? tg_begin_change(service, now->job->name, NULL, &now->error)
                                         : tg_begin_write(service->store, &now->error);
        if (tg_find_job(&transaction, now->job->id).state != TG_RUNNING ||
            !now->monitor.proceed(now->monitor.context, 0))
            tg_check(&transaction, TG_CANCELLED);
        write(now, &transaction);
        tg_status status =
            adds_surrogate ? tg_end_change(service, now->job->name, &transaction) : tg_end(&transaction);
        if (status != TG_DISK_FULL)
            return status;
    }
}

static void write_surrogate(turn *now, tg_transaction *transaction) {
    bool own_samples = now->samples_file.size > 0;
    int64_t samples =
        own_samples ? tg_save_file(transaction, tg_text_of(&now->samples_file)) : now->job->input;
    int64_t version =
        tg_add_surrogate(transaction, now->job->name, tg_text_of(&now->file), samples, &now->summary);
    if (now->held_out_file.size > 0)
        tg_add_held_out(transaction, now->job->name, version, tg_text_of(&now->held_out_file));
    if (own_samples)
        tg_note_round(transaction, now->job, 1, NAN, 0);
    tg_complete_job(transaction, now->job, version, now->samples, !own_samples, now->outcome.data);
}

static void write_round(turn *now, tg_transaction *transaction) {
    tg_session *session = now->session;
    size_t count = session->samples + now->round.wanted.count;
    session->bytes = tg_fit_memory(&session->request, count);
    tg_note_round(transaction, now->job, now->round.progress, now->round.estimate,
                  tg_job_memory(&session->request, count));
    now->first_wanted =
        tg_want_runs(transaction, now->job, &now->round.wanted, session->request.samples.inputs);
    /* Queued again with nothing new, it would go round for ever. */
    if (transaction->status == TG_OK && now->first_wanted < 0 &&
        tg_find_job(transaction, now->job->id).samples == session->samples)
        tg_check(transaction, TG_FAIL(&now->error, TG_CONFLICT,
                                      "the fit asks only for points whose runs have ended; a fit `from_job` "
                                      "goes on with its samples"));
}

static void write_failure(turn *now, tg_transaction *transaction) {
    tg_fail_job(transaction, now->job, &now->cause);
}

static tg_status publish(turn *now, const tg_fitted *fitted, const tg_sample_set *set) {
    now->samples = set->fitted.count;
    tg_put_fitted(&now->file, &now->outcome, &now->session->request, fitted, set);
    tg_buffer_text(&now->outcome);
    if (fitted->held_out.samples.count > 0)
        tg_put_held_out_file(&now->held_out_file, set, &fitted->held_out);
    if (now->file.failed || now->outcome.failed || now->samples_file.failed || now->held_out_file.failed)
        return TG_OUT_OF_MEMORY(&now->error);
    TG_TRY(tg_summarize(tg_text_of(&now->file), INT32_MAX, &now->summary, &now->error));
    return record(now, write_surrogate, true);
}

/* Admitting a large value takes a factorisation, so a cancellation is looked for before each. */
static tg_status supply(turn *now, const double *x, const double *value, bool inherited) {
    if (!now->monitor.proceed(now->monitor.context, 0))
        return TG_CANCELLED;
    now->session->samples += value != NULL;
    return tg_sampler_supply(now->session->sampler, x, value, inherited, &now->error);
}

static tg_status open_session(turn *now) {
    tg_session *session = now->session = tg_allocate(1, sizeof *session);
    if (!session)
        return TG_OUT_OF_MEMORY(&now->error);
    session->job = now->job->number;
    tg_transaction transaction = tg_begin_read(now->service->store, &now->error);
    tg_load_job(&transaction, now->job, true, &session->request);
    TG_TRY(tg_end(&transaction));
    TG_TRY(tg_restore_fit_request(&session->request, now->job->source, &now->error));
    if (now->job->source <= TG_DATA)
        return TG_OK;
    if (!(session->sampler = tg_sampler_new(&session->request.options)))
        return TG_OUT_OF_MEMORY(&now->error);
    const tg_sample_set *inherited = &session->request.samples;
    for (size_t i = 0; i < inherited->fitted.count; i++)
        TG_TRY(supply(now, inherited->fitted.points + i * inherited->inputs,
                      inherited->fitted.values + i * inherited->value_size, true));
    return TG_OK;
}

static tg_status fit_given(turn *now) {
    tg_fit_request *request = &now->session->request;
    tg_fitted fitted;
    tg_status status = (request->source == TG_GRID ? tg_fit_grid : tg_fit_data)(
        &request->options, &request->samples.fitted, now->monitor, &fitted, &now->error);
    if (status == TG_OK)
        status = publish(now, &fitted, &request->samples);
    tg_arena_free(&fitted.surrogate.arena);
    return status;
}

static tg_status publish_with(turn *now, const tg_fitted *fitted, tg_samples samples) {
    tg_sample_set set = now->session->request.samples;
    set.fitted = samples;
    tg_put_samples_file(&now->samples_file, &set);
    return publish(now, fitted, &set);
}

static void write_example_round(turn *now, tg_transaction *transaction) {
    tg_note_samples(transaction, now->job, now->session->samples);
    tg_note_round(transaction, now->job, now->round.progress, now->round.estimate, now->job->memory);
}

/* Round by round, so that the job shows its samples and estimates as a sampled one does. */
static tg_status fit_example(turn *now) {
    tg_session *session = now->session;
    for (;; session->samples += now->round.wanted.count) {
        TG_TRY(tg_sampler_step(session->sampler, now->monitor, &now->round, &now->error));
        if (now->round.fitted)
            return publish_with(now, now->round.fitted, tg_sampler_samples(session->sampler));
        TG_TRY(record(now, write_example_round, false));
        TG_TRY(tg_sampler_answer(session->sampler, &now->round,
                                 tg_examples[session->request.example].function, NULL, &now->error));
    }
}

static tg_status publish_sampled(turn *now) {
    tg_gathered all = {0};
    tg_fitted fitted = *now->round.fitted;
    tg_status status =
        tg_gather_samples(now->service->store, now->job, &now->session->request.samples, &all, &now->error);
    if (status == TG_OK && all.damaged > 0)
        status = TG_FAIL(&now->error, TG_DAMAGED, "a stored run is damaged; resume the job to run it again");
    if (all.failures > 0)
        tg_warn(&fitted.warnings, "the fit worked around %zu point%s whose runs failed, the first at %s",
                all.failures, all.failures > 1 ? "s" : "", all.first_failure.text);
    if (status == TG_OK)
        status = publish_with(now, &fitted, tg_gathered_samples(&all));
    tg_gathered_free(&all);
    return status;
}

static tg_status forget_damaged_run(turn *now, int64_t id) {
    tg_log("warning", "runs_damaged", json_pack("{s:s, s:i}", "job", now->job->id, "count", 1));
    tg_transaction transaction = tg_begin_write(now->service->store, &now->error);
    tg_forget_run(&transaction, now->job, id);
    return tg_end(&transaction);
}

static tg_status supply_run(void *context, const tg_stored_run *stored, tg_error *error) {
    turn *now = context;
    if (stored->outcome == TG_RUN_DAMAGED)
        return forget_damaged_run(now, stored->id);
    now->session->first_run = stored->id + 1;
    return supply(now, stored->x, stored->value, false);
}

static tg_status supply_new_runs(turn *now) {
    return tg_read_runs(now->service->store, now->job, now->session->first_run,
                        &now->session->request.samples, supply_run, now, &now->error);
}

static void write_repeat(turn *now, tg_transaction *transaction) {
    tg_note_repeat(transaction, now->job, now->repeat.data);
}

static tg_status note_repeat(turn *now) {
    const tg_sample_set *given = &now->session->request.samples;
    tg_gathered all = {0};
    tg_status status = tg_gather_samples(now->service->store, now->job, given, &all, &now->error);
    tg_samples samples = tg_gathered_samples(&all);
    if (status == TG_OK)
        tg_put_repeat(&now->repeat, now->round.repeat, &samples, given->inputs);
    tg_gathered_free(&all);
    TG_TRY(status);
    tg_buffer_text(&now->repeat);
    TG_TRY(tg_buffer_status(&now->repeat, &now->error));
    now->session->has_noted_repeat = true;
    return record(now, write_repeat, false);
}

static tg_status fit_sampled(turn *now) {
    TG_TRY(supply_new_runs(now));
    if (now->session->samples < now->job->samples) { /* A value came for a run that had been given up. */
        tg_session_free(now->session);
        TG_TRY(open_session(now));
        TG_TRY(supply_new_runs(now));
    }
    TG_TRY(tg_sampler_step(now->session->sampler, now->monitor, &now->round, &now->error));
    if (now->round.repeat && !now->session->has_noted_repeat)
        TG_TRY(note_repeat(now));
    if (now->round.fitted)
        return publish_sampled(now);
    TG_TRY(record(now, write_round, false));
    if (now->first_wanted >= now->session->first_run) { /* Or it would miss the results of earlier ids. */
        tg_keep_session(now->service->sessions, now->session);
        now->session = NULL;
    }
    return TG_OK;
}

static tg_status fit(turn *now) {
    if (!(now->session = tg_take_session(now->service->sessions, now->job->number)))
        TG_TRY(open_session(now));
    return now->job->source <= TG_DATA      ? fit_given(now)
           : now->job->source == TG_EXAMPLE ? fit_example(now)
                                            : fit_sampled(now);
}

void tg_advance_job(tg_service *service, tg_job *job, tg_monitor monitor) {
    turn now = {.service = service, .job = job, .monitor = monitor};
    tg_status status = fit(&now);
    tg_session_free(now.session);
    tg_buffer *buffers[] = {&now.file, &now.samples_file, &now.held_out_file, &now.outcome, &now.repeat};
    for (size_t i = 0; i < TG_COUNT(buffers); i++)
        tg_buffer_free(buffers[i]);
    tg_summary_free(&now.summary);
    if (status != TG_OK && status != TG_CANCELLED) {
        now.cause = now.error;
        tg_log("warning", "fit_failed",
               json_pack("{s:s, s:o}", "job", job->id, "error", tg_json_error(&now.cause)));
        while ((status = record(&now, write_failure, false)) != TG_OK && status != TG_CANCELLED &&
               monitor.proceed(monitor.context, 0))
            tg_sleep(RETRY_SECONDS);
    }
    if (status == TG_OK)
        tg_job_changed(service, job);
}
