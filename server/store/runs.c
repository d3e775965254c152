#include "server/store/runs.h"

#include "server/system.h"

/* The rest is left for the fit that follows the last run. */
static const double PROGRESS_BY_RUNS = 0.95;

static int64_t wanted_by(tg_transaction *transaction, const tg_job *job) {
    return tg_execute(transaction, "SELECT wanted FROM jobs WHERE number = ?", "i", job->number);
}

/* Counts the wanted runs after many have changed, and leaves the job sampling; or queued, if there is none.
 */
static void await_runs(tg_transaction *transaction, tg_job *job) {
    tg_execute(transaction,
               "UPDATE jobs SET wanted = (SELECT count(*) FROM runs INDEXED BY wanted_runs "
               "WHERE job = ?1 AND state = 'wanted') WHERE number = ?1",
               "i", job->number);
    tg_set_job_state(transaction, job, wanted_by(transaction, job) > 0 ? TG_SAMPLING : TG_QUEUED, NULL);
}

int64_t tg_want_runs(tg_transaction *transaction, tg_job *job, const tg_samples *points, size_t inputs) {
    int64_t next = tg_execute(transaction, "SELECT max(id) + 1 FROM runs WHERE job = ?", "i", job->number);
    for (size_t i = 0; i < points->count; i++) {
        const double *point = points->points + i * inputs;
        tg_execute(transaction,
                   "INSERT INTO runs (job, id, point) VALUES (?, ?, ?) ON CONFLICT (job, point) DO NOTHING",
                   "iib", job->number, next, point, inputs * sizeof *point);
        if (tg_changed_rows(transaction) > 0)
            next++;
        else
            tg_execute(transaction,
                       "UPDATE runs SET state = 'wanted' "
                       "WHERE job = ? AND point = ? AND state = 'failed' AND failures = 0",
                       "ib", job->number, point, inputs * sizeof *point);
    }
    await_runs(transaction, job);
    return tg_execute(
        transaction,
        "SELECT coalesce(min(id), -1) FROM runs INDEXED BY wanted_runs WHERE job = ? AND state = 'wanted'",
        "i", job->number);
}

/* A withdrawn run is stored as failed with no failures. It is not deleted, since a worker may hold its id. */
static void keep_to_budget(tg_transaction *transaction, tg_job *job) {
    tg_execute(
        transaction,
        "UPDATE runs SET state = 'failed', failures = 0 WHERE job = ?1 AND id IN (SELECT id FROM runs "
        "WHERE job = ?1 AND state != 'failed' ORDER BY state = 'wanted', leased_until DESC, id LIMIT -1 "
        "OFFSET (SELECT CAST(coalesce(budget, 1e18) AS INTEGER) FROM jobs WHERE number = ?1)) AND state = "
        "'wanted'",
        "i", job->number);
    await_runs(transaction, job);
}

void tg_keep_jobs_to_budgets(tg_transaction *transaction) {
    for (tg_job job = {0}; tg_next_job(transaction, TG_SAMPLING, &job);)
        if (tg_execute(transaction, "SELECT samples + wanted > budget FROM jobs WHERE number = ?", "i",
                       job.number))
            keep_to_budget(transaction, &job);
}

static void lease(tg_transaction *transaction, const tg_job *job, const tg_claim *claim, const tg_runs *runs,
                  double now) {
    int64_t leased = 0;
    for (size_t i = 0; i < runs->count; i++) {
        tg_execute(transaction,
                   "UPDATE runs SET leased_until = ?, leased_at = ?, worker = ? "
                   "WHERE job = ? AND id = ? AND state = 'wanted'",
                   "ddtii", now + claim->lease, now, claim->worker, job->number, (int64_t)runs->ids[i]);
        leased += tg_changed_rows(transaction);
    }
    if (leased > 0) /* Otherwise nothing is written, and the commit need not wait for the disk. */
        tg_execute(transaction, "UPDATE jobs SET leased_at = ? WHERE number = ?", "di", now, job->number);
}

void tg_lease_runs(tg_transaction *transaction, const tg_job *job, const tg_claim *claim, tg_arena *arena,
                   tg_runs *runs) {
    double now = tg_unix_time();
    lease(transaction, job, claim, &claim->renewed, now);
    runs->count = 0;
    if (job->state != TG_SAMPLING || claim->count == 0)
        return;
    /* Those never leased come first, then those whose lease ended longest ago. */
    sqlite3_stmt *rows = tg_query(transaction,
                                  "SELECT id, point FROM runs INDEXED BY wanted_runs WHERE job = ? AND state "
                                  "= 'wanted' AND leased_until <= ? ORDER BY leased_until, id",
                                  "id", job->number, now);
    while (runs->count < claim->count && tg_row(transaction, rows)) {
        const void *point = sqlite3_column_blob(rows, 1);
        if (runs->count == 0) {
            runs->width = (size_t)sqlite3_column_bytes(rows, 1) / sizeof(double);
            runs->ids = tg_doubles(arena, claim->count);
            runs->rows = tg_doubles(arena, claim->count * runs->width);
        }
        if (arena->failed || !point ||
            (size_t)sqlite3_column_bytes(rows, 1) != runs->width * sizeof(double)) {
            tg_check(transaction, TG_OUT_OF_MEMORY(transaction->error));
            return;
        }
        memcpy(runs->rows + runs->count * runs->width, point, runs->width * sizeof(double));
        runs->ids[runs->count++] = sqlite3_column_double(rows, 0);
    }
    sqlite3_reset(rows);
    lease(transaction, job, claim, runs, now);
}

tg_lease_holders tg_find_lease_holders(tg_transaction *transaction, const tg_job *job, tg_arena *arena) {
    tg_lease_holders holders = {0};
    if (job->state != TG_SAMPLING)
        return holders;
    sqlite3_stmt *rows =
        tg_query(transaction,
                 "SELECT worker, count(*), max(leased_at), count(*) OVER () FROM runs INDEXED BY wanted_runs "
                 "WHERE job = ? AND state = 'wanted' AND leased_until > ? GROUP BY worker ORDER BY worker",
                 "id", job->number, tg_unix_time());
    while (!arena->failed && tg_row(transaction, rows)) {
        const char *name = tg_column_text(rows, 0);
        if (!holders.items)
            holders.items =
                tg_arena_take(arena, (size_t)sqlite3_column_int64(rows, 3), sizeof *holders.items);
        if (holders.items)
            holders.items[holders.count++] =
                (tg_lease_holder){*name ? tg_clone_text(arena, name, strlen(name)) : NULL,
                                  (size_t)sqlite3_column_int64(rows, 1), tg_column_number(rows, 2)};
    }
    if (arena->failed && transaction->status == TG_OK)
        tg_check(transaction, TG_OUT_OF_MEMORY(transaction->error));
    return holders;
}

size_t tg_count_failures(tg_transaction *transaction, const tg_job *job) {
    return (size_t)tg_execute(transaction,
                              "SELECT coalesce(sum(failures), 0) FROM runs WHERE job = ? AND failures > 0",
                              "i", job->number);
}

void tg_release_leases(tg_transaction *transaction, const tg_job *job) {
    tg_execute(transaction,
               "UPDATE runs SET leased_until = 0 WHERE job = ? AND state = 'wanted' AND leased_until > 0",
               "i", job->number);
}

static bool same_numbers(const void *stored, const double *value, size_t count) {
    for (size_t i = 0; i < count; i++) {
        double number;
        memcpy(&number, (const char *)stored + i * sizeof number, sizeof number);
        if (number != value[i])
            return false;
    }
    return true;
}

typedef struct {
    size_t values, no_longer_wanted;
} tally;

/* A failure counts once for each lease, so that posting it twice does no harm. */
static void store_result(tg_transaction *transaction, const tg_job *job, int64_t id, const double *value,
                         size_t size, size_t index, tally *stored_so_far) {
    tg_error *error = transaction->error;
    sqlite3_stmt *row =
        tg_query(transaction, "SELECT value, state = 'wanted' FROM runs WHERE job = ? AND id = ?", "ii",
                 job->number, id);
    if (!tg_row(transaction, row)) {
        if (transaction->status == TG_OK)
            tg_check(transaction,
                     tg_within(TG_FAIL(error, TG_INVALID,
                                       "the job has not asked for a point with the id %lld", (long long)id),
                               error, "ids[%zu]", index));
        return;
    }
    const void *stored = sqlite3_column_blob(row, 0);
    if (stored && !isnan(value[0]) &&
        ((size_t)sqlite3_column_bytes(row, 0) != size * sizeof(double) || !same_numbers(stored, value, size)))
        tg_check(transaction,
                 tg_within(TG_FAIL(error, TG_CONFLICT,
                                   "id %lld already has another value; nothing in this request was stored",
                                   (long long)id),
                           error, "values[%zu]", index));
    if (stored)
        return;
    if (!isnan(value[0])) {
        stored_so_far->values++;
        stored_so_far->no_longer_wanted += (size_t)sqlite3_column_int(row, 1);
        tg_execute(transaction,
                   "UPDATE runs SET state = 'done', value = ?1, checksum = checksum(point, ?1) "
                   "WHERE job = ?2 AND id = ?3",
                   "bii", value, size * sizeof(double), job->number, id);
        return;
    }
    tg_execute(transaction,
               "UPDATE runs SET failures = failures + 1, leased_until = 0, state = CASE WHEN failures + 1 >= "
               "? THEN 'failed' ELSE state END "
               "WHERE job = ? AND id = ? AND state = 'wanted' AND leased_until > 0",
               "iii", (int64_t)TG_ATTEMPTS, job->number, id);
    if (tg_changed_rows(transaction) > 0)
        stored_so_far->no_longer_wanted += (size_t)tg_execute(
            transaction, "SELECT state = 'failed' FROM runs WHERE job = ? AND id = ?", "ii", job->number, id);
}

/* Without a tolerance, the number of runs to come is known, and each is a step of progress. */
size_t tg_store_results(tg_transaction *transaction, tg_job *job, const tg_runs *results) {
    tally stored = {0};
    for (size_t i = 0; i < results->count && transaction->status == TG_OK; i++)
        store_result(transaction, job, (int64_t)results->ids[i], results->rows + i * results->width,
                     results->width, i, &stored);
    if (stored.values + stored.no_longer_wanted == 0)
        return 0;
    tg_execute(
        transaction,
        "UPDATE jobs SET samples = samples + ?1, wanted = wanted - ?2, updated = ?3, progress = CASE WHEN "
        "tolerance IS NULL THEN max(progress, min(?4, progress + ?4 * ?1 / coalesce(budget, (SELECT max(id) "
        "+ 1 "
        "FROM runs WHERE job = ?5)))) ELSE progress END WHERE number = ?5",
        "iiddi", (int64_t)stored.values, (int64_t)stored.no_longer_wanted, tg_unix_time(), PROGRESS_BY_RUNS,
        job->number);
    if (job->state == TG_SAMPLING && wanted_by(transaction, job) == 0)
        tg_set_job_state(transaction, job, TG_QUEUED, NULL);
    return stored.values;
}

void tg_resume_job(tg_transaction *transaction, tg_job *job) {
    tg_execute(
        transaction,
        "UPDATE runs SET state = 'wanted', failures = 0, leased_until = 0 WHERE job = ? AND state != 'done'",
        "i", job->number);
    keep_to_budget(transaction, job);
}

void tg_forget_run(tg_transaction *transaction, tg_job *job, int64_t id) {
    int64_t was_done = tg_execute(transaction, "SELECT state = 'done' FROM runs WHERE job = ? AND id = ?",
                                  "ii", job->number, id);
    tg_execute(transaction, "DELETE FROM runs WHERE job = ? AND id = ?", "ii", job->number, id);
    tg_execute(transaction, "UPDATE jobs SET samples = samples - ? WHERE number = ?", "ii", was_done,
               job->number);
    job->samples -= (size_t)was_done;
}
