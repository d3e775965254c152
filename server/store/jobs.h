/* Jobs in the database. Each function is part of the caller's transaction.

       sampling ──all runs in──▶ queued ──▶ running ──▶ done
           ▲                        ▲          │
           └──── wants more points ─┼──────────┤
                                    │          ▼
                      resume ───────┴── failed, cancelled (from any state before done)          */
#ifndef TG_STORE_JOBS_H
#define TG_STORE_JOBS_H

#include "api/fit/request.h"
#include "server/store/db.h"

typedef enum {
    TG_SAMPLING,
    TG_QUEUED,
    TG_RUNNING,
    TG_DONE,
    TG_JOB_FAILED,
    TG_JOB_CANCELLED,
    TG_JOB_STATES
} tg_job_state;

extern const char *const tg_job_state_names[];

enum { TG_JOB_ID_SIZE = 17 };

typedef struct {
    int64_t number;
    char id[TG_JOB_ID_SIZE], name[TG_NAME_SIZE];
    tg_source source;
    tg_job_state state;
    int64_t input;
    size_t memory, samples;
    int64_t starts; /* that never ended; for a queued job, the crashes that it was running in */
} tg_job;

static inline bool tg_has_ended(tg_job_state state) {
    return state >= TG_DONE;
}

/* Queued. `input` is its samples file, which may be empty. */
tg_job tg_add_job(tg_transaction *transaction, const tg_fit_request *request, tg_text input);

/* Fails the transaction with TG_NOT_FOUND if there is none. */
tg_job tg_find_job(tg_transaction *transaction, const char *id);

/* Steps through the jobs in a state, oldest first. Begin with a zeroed job. */
bool tg_next_job(tg_transaction *transaction, tg_job_state state, tg_job *job);

/* `outcome` is a JSON object of what an ended job reports, or NULL. */
void tg_set_job_state(tg_transaction *transaction, tg_job *job, tg_job_state state, const char *outcome);
void tg_fail_job(tg_transaction *transaction, tg_job *job, const tg_error *cause);

void tg_note_samples(tg_transaction *transaction, const tg_job *job, size_t samples);

/* Records a round of a sampled fit. */
void tg_note_round(tg_transaction *transaction, const tg_job *job, double progress, double estimate,
                   size_t memory);

/* Keeps the first that it is given. */
void tg_note_repeat(tg_transaction *transaction, const tg_job *job, const char *repeat);

/* Marks it done. Its input is dropped, unless that has become the surrogate's samples. */
void tg_complete_job(tg_transaction *transaction, tg_job *job, int64_t version, size_t samples,
                     bool keep_input, const char *outcome);

/* Reads the spec, and with `with_input` the samples file, into a zeroed request. */
void tg_load_job(tg_transaction *transaction, const tg_job *job, bool with_input, tg_fit_request *request);

/* What is known of a job beyond what it takes to run it. A number that is absent is NAN, and a document NULL.
 */
typedef struct {
    double progress, created, updated, leased_at, tolerance, estimate;
    size_t samples, given, wanted, budget; /* the last is 0 if there is none */
    int64_t version;                       /* of its surrogate; 0 until there is one */
    json_t *history, *repeat, *outcome;
} tg_job_details;

tg_job_details tg_read_job_details(tg_transaction *transaction, const tg_job *job);
void tg_job_details_free(tg_job_details *details);

/* Steps through the jobs, newest first, from the one before `job->number`. */
bool tg_previous_job(tg_transaction *transaction, bool only_unfinished, tg_job *job);

size_t tg_count_jobs(tg_transaction *transaction, tg_job_state state);

/* Queues again the jobs that were running. After a crash, those that were running in two crashes fail
 * instead. */
void tg_requeue_jobs(tg_transaction *transaction, bool after_crash);

/* Deletes ended jobs older than that, with their uploads and runs. */
void tg_clear_old_jobs(tg_transaction *transaction, double seconds);

#endif
