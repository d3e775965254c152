#include "server/store/runs.h"

#include "server/system.h"

static int64_t first_wanted(tg_transaction *transaction, const tg_job *job) {
    return tg_execute(
        transaction,
        "SELECT coalesce(min(id), -1) FROM runs INDEXED BY wanted_runs WHERE job = ? AND state = 'wanted'",
        "i", job->number);
}

static bool wants_any(tg_transaction *transaction, const tg_job *job) {
    return tg_execute(transaction,
                      "SELECT 1 FROM runs INDEXED BY wanted_runs WHERE job = ? AND state = 'wanted'", "i",
                      job->number);
}

int64_t tg_want_runs(tg_transaction *transaction, tg_job *job, const tg_samples *points, size_t inputs) {
    int64_t next = tg_execute(transaction, "SELECT max(id) + 1 FROM runs WHERE job = ?", "i", job->number);
    for (size_t i = 0; i < points->count; i++)
        next += tg_execute(transaction,
                           "INSERT OR IGNORE INTO runs (job, id, point) VALUES (?, ?, ?) RETURNING 1", "iib",
                           job->number, next, points->points + i * inputs, inputs * sizeof(double));
    int64_t first = first_wanted(transaction, job);
    tg_set_job_state(transaction, job, first >= 0 ? TG_SAMPLING : TG_QUEUED, NULL);
    return first >= 0 ? first : 0;
}

void tg_lease_runs(tg_transaction *transaction, const tg_job *job, const tg_claim *claim, tg_arena *arena,
                   tg_runs *runs) {
    static const char *const lease =
        "UPDATE runs SET leased_until = ? WHERE job = ? AND id = ? AND state = 'wanted'";
    double now = tg_unix_time();
    for (size_t i = 0; i < claim->renewed.count; i++)
        tg_execute(transaction, lease, "dii", now + claim->lease, job->number,
                   (int64_t)claim->renewed.ids[i]);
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
    for (size_t i = 0; i < runs->count; i++)
        tg_execute(transaction, lease, "dii", now + claim->lease, job->number, (int64_t)runs->ids[i]);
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

/* A failure counts once for each lease, so that posting it twice does no harm. */
static bool store_result(tg_transaction *transaction, const tg_job *job, int64_t id, const double *value,
                         size_t size, size_t index) {
    tg_error *error = transaction->error;
    sqlite3_stmt *row =
        tg_query(transaction, "SELECT value FROM runs WHERE job = ? AND id = ?", "ii", job->number, id);
    if (!tg_row(transaction, row)) {
        if (transaction->status == TG_OK)
            tg_check(transaction,
                     tg_within(TG_FAIL(error, TG_INVALID,
                                       "the job has not asked for a point with the id %lld", (long long)id),
                               error, "ids[%zu]", index));
        return false;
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
        return false;
    if (!isnan(value[0]))
        return tg_execute(transaction,
                          "UPDATE runs SET state = 'done', value = ?1, checksum = checksum(point, ?1) "
                          "WHERE job = ?2 AND id = ?3 RETURNING 1",
                          "bii", value, size * sizeof(double), job->number, id);
    tg_execute(transaction,
               "UPDATE runs SET failures = failures + 1, leased_until = 0, state = CASE WHEN failures + 1 >= "
               "? THEN 'failed' ELSE state END "
               "WHERE job = ? AND id = ? AND state = 'wanted' AND leased_until > 0",
               "iii", (int64_t)TG_ATTEMPTS, job->number, id);
    return false;
}

size_t tg_store_results(tg_transaction *transaction, tg_job *job, const tg_runs *results) {
    size_t added = 0;
    for (size_t i = 0; i < results->count && transaction->status == TG_OK; i++)
        added += store_result(transaction, job, (int64_t)results->ids[i], results->rows + i * results->width,
                              results->width, i);
    if (added > 0)
        tg_execute(transaction,
                   "UPDATE jobs SET samples = samples + ?1, updated = ?2, progress = CASE WHEN tolerance IS "
                   "NULL AND state != 'done' "
                   "THEN min(0.95, progress + 0.95 * ?1 / (SELECT max(id) + 1 FROM runs WHERE job = ?3)) "
                   "ELSE progress END WHERE number = ?3",
                   "idi", (int64_t)added, tg_unix_time(), job->number);
    if (job->state == TG_SAMPLING && !wants_any(transaction, job))
        tg_set_job_state(transaction, job, TG_QUEUED, NULL);
    return added;
}

void tg_resume_job(tg_transaction *transaction, tg_job *job) {
    tg_execute(
        transaction,
        "UPDATE runs SET state = 'wanted', failures = 0, leased_until = 0 WHERE job = ? AND state != 'done'",
        "i", job->number);
    tg_set_job_state(transaction, job, wants_any(transaction, job) ? TG_SAMPLING : TG_QUEUED, NULL);
}

size_t tg_drop_damaged_runs(tg_transaction *transaction, const tg_job *job, int64_t first) {
    size_t count = 0;
    sqlite3_stmt *rows = tg_query(transaction,
                                  "DELETE FROM runs WHERE job = ? AND id >= ? AND state = 'done' AND "
                                  "checksum IS NOT checksum(point, value) RETURNING 1",
                                  "ii", job->number, first);
    while (tg_row(transaction, rows))
        count++;
    if (count > 0)
        tg_execute(transaction, "UPDATE jobs SET samples = samples - ? WHERE number = ?", "ii",
                   (int64_t)count, job->number);
    return count;
}

void tg_read_runs(tg_transaction *transaction, const tg_job *job, int64_t first, const tg_sample_set *sizes,
                  tg_run_taker *take, void *context) {
    double x[TG_MAX_INPUTS], *value = tg_allocate(sizes->value_size, sizeof *value);
    if (!value && transaction->status == TG_OK)
        tg_check(transaction, TG_OUT_OF_MEMORY(transaction->error));
    sqlite3_stmt *rows = tg_query(transaction,
                                  "SELECT point, value, state = 'done', checksum IS checksum(point, value) "
                                  "FROM runs WHERE job = ? AND id >= ? AND state != 'wanted' ORDER BY id",
                                  "ii", job->number, first);
    while (value && tg_row(transaction, rows)) {
        const void *point = sqlite3_column_blob(rows, 0), *stored = sqlite3_column_blob(rows, 1);
        bool is_done = sqlite3_column_int(rows, 2);
        if (!point || (size_t)sqlite3_column_bytes(rows, 0) != sizes->inputs * sizeof(double) ||
            (is_done && (!stored || !sqlite3_column_int(rows, 3) ||
                         (size_t)sqlite3_column_bytes(rows, 1) != sizes->value_size * sizeof(double)))) {
            tg_check(transaction, TG_FAIL(transaction->error, TG_DAMAGED,
                                          "a stored run is damaged; resume the job to run it again"));
            break;
        }
        memcpy(x, point, sizes->inputs * sizeof(double));
        if (is_done)
            memcpy(value, stored, sizes->value_size * sizeof(double));
        tg_check(transaction, take(context, x, is_done ? value : NULL, transaction->error));
    }
    free(value);
}
