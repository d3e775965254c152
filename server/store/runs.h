/* The points that sampled jobs ask for, and their results. Each function is part of the caller's transaction.
 */
#ifndef TG_STORE_RUNS_H
#define TG_STORE_RUNS_H

#include "api/fit/runs.h"
#include "server/store/jobs.h"

/* A run is given up after this many failures. */
enum { TG_ATTEMPTS = 3 };

/* Adds the points that the job does not have yet, and leaves it sampling; or queued, if none is wanted.
   Returns the first id that is wanted, or -1. */
int64_t tg_want_runs(tg_transaction *transaction, tg_job *job, const tg_samples *points, size_t inputs);

/* Withdraws the wanted runs that would pass a job's `max_samples`, as release 1.0.0 could leave them. */
void tg_keep_jobs_to_budgets(tg_transaction *transaction);

/* Renews the claim's leases and takes new ones. The runs lie in the arena. */
void tg_lease_runs(tg_transaction *transaction, const tg_job *job, const tg_claim *claim, tg_arena *arena,
                   tg_runs *runs);

typedef struct {
    const char *name; /* NULL for all that gave none */
    size_t runs;
    double last_activity;
} tg_lease_holder;

typedef struct {
    size_t count;
    tg_lease_holder *items;
} tg_lease_holders;

/* The workers whose leases have not run out, by name, in the arena. */
tg_lease_holders tg_find_lease_holders(tg_transaction *transaction, const tg_job *job, tg_arena *arena);

/* How often workers have said that one of its runs failed. */
size_t tg_count_failures(tg_transaction *transaction, const tg_job *job);

void tg_release_leases(tg_transaction *transaction, const tg_job *job);

/* Stores results, and queues the job once none is wanted. An unknown id, or another value for one that has
   its value, fails the transaction. Returns how many values were new. */
size_t tg_store_results(tg_transaction *transaction, tg_job *job, const tg_runs *results);

/* Takes up a failed or cancelled job, giving its failed runs new attempts as far as its budget goes. */
void tg_resume_job(tg_transaction *transaction, tg_job *job);

/* Deletes a damaged run, so that the fit can ask for its point again. */
void tg_forget_run(tg_transaction *transaction, tg_job *job, int64_t id);

#endif
