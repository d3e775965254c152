#include "server/store/jobs.h"

#include "server/system.h"

#define SELECT_JOB "SELECT number, id, name, source, state, input, memory, starts, samples FROM jobs "

const char *const tg_job_state_names[] = {"sampling", "queued",    "running", "done",
                                          "failed",   "cancelled", NULL};

static size_t index_of(const char *name, const char *const *names) {
    size_t index = 0;
    while (names[index + 1] && strcmp(names[index], name) != 0)
        index++;
    return index;
}

static bool read_job(tg_transaction *transaction, sqlite3_stmt *row, tg_job *job) {
    if (!tg_row(transaction, row))
        return false;
    *job = (tg_job){.number = sqlite3_column_int64(row, 0),
                    .source = (tg_source)index_of(tg_column_text(row, 3), tg_source_names),
                    .state = (tg_job_state)index_of(tg_column_text(row, 4), tg_job_state_names),
                    .input = sqlite3_column_int64(row, 5),
                    .memory = (size_t)sqlite3_column_int64(row, 6),
                    .starts = sqlite3_column_int64(row, 7),
                    .samples = (size_t)sqlite3_column_int64(row, 8)};
    snprintf(job->id, sizeof job->id, "%s", tg_column_text(row, 1));
    snprintf(job->name, sizeof job->name, "%s", tg_column_text(row, 2));
    return true;
}

tg_job tg_add_job(tg_transaction *transaction, const tg_fit_request *request, tg_text input) {
    char id[TG_JOB_ID_SIZE];
    tg_random_id(id, sizeof id);
    int64_t file = input.at ? tg_save_file(transaction, input) : 0;
    tg_execute(
        transaction,
        "INSERT INTO jobs (id, name, source, state, created, updated, memory, samples, tolerance, "
        "input, budget, given) "
        "VALUES (?1, ?2, ?3, 'queued', ?4, ?4, ?5, ?6, nullif(?7, 0), nullif(?8, 0), nullif(?9, 0), ?6)",
        "tttdiidii", id, request->name, tg_source_names[request->source], tg_unix_time(),
        (int64_t)tg_job_memory(request, tg_planned_samples(request)), (int64_t)request->samples.fitted.count,
        request->options.tolerance, file,
        (int64_t)(request->options.grid.inputs ? 0 : request->options.max_samples));
    int64_t number = tg_inserted_id(transaction);
    tg_execute(transaction, "INSERT INTO specs VALUES (?, CAST(? AS TEXT))", "ib", number, request->spec.data,
               request->spec.size);
    return tg_find_job(transaction, id);
}

tg_job tg_find_job(tg_transaction *transaction, const char *id) {
    tg_job job = {0};
    if (!read_job(transaction, tg_query(transaction, SELECT_JOB "WHERE id = ?", "t", id), &job) &&
        transaction->status == TG_OK)
        tg_check(transaction, TG_FAIL(transaction->error, TG_NOT_FOUND,
                                      "there is no job \"%.40s\"; GET /jobs lists those there are", id));
    return job;
}

bool tg_next_job(tg_transaction *transaction, tg_job_state state, tg_job *job) {
    return read_job(transaction,
                    tg_query(transaction, SELECT_JOB "WHERE state = ? AND number > ? ORDER BY number", "ti",
                             tg_job_state_names[state], job->number),
                    job);
}

bool tg_previous_job(tg_transaction *transaction, bool only_unfinished, tg_job *job) {
    const char *sql = only_unfinished ? SELECT_JOB
                          "INDEXED BY jobs_by_state WHERE state IN ('sampling', 'queued', 'running') "
                          "AND number < ? ORDER BY number DESC LIMIT 1"
                                      : SELECT_JOB "WHERE number < ? ORDER BY number DESC";
    return read_job(transaction, tg_query(transaction, sql, "i", job->number), job);
}

void tg_set_job_state(tg_transaction *transaction, tg_job *job, tg_job_state state, const char *outcome) {
    job->state = state;
    tg_execute(transaction,
               "UPDATE jobs SET state = ?1, updated = ?2, outcome = ?3, starts = CASE ?1 WHEN 'running' THEN "
               "starts + 1 ELSE 0 END WHERE number = ?4",
               "tdti", tg_job_state_names[state], tg_unix_time(), outcome, job->number);
}

void tg_fail_job(tg_transaction *transaction, tg_job *job, const tg_error *cause) {
    tg_buffer outcome = {0};
    tg_put_tree(&outcome, json_pack("{s:[], s:o}", "warnings", "error", tg_json_error(cause)));
    const char *text = tg_buffer_text(&outcome);
    tg_set_job_state(
        transaction, job, TG_JOB_FAILED,
        outcome.failed
            ? "{\"warnings\":[],\"error\":{\"type\":\"out_of_memory\",\"message\":\"out of memory\"}}"
            : text);
    tg_buffer_free(&outcome);
}

void tg_note_samples(tg_transaction *transaction, const tg_job *job, size_t samples) {
    tg_execute(transaction, "UPDATE jobs SET samples = ? WHERE number = ?", "ii", (int64_t)samples,
               job->number);
}

void tg_note_round(tg_transaction *transaction, const tg_job *job, double progress, double estimate,
                   size_t memory) {
    tg_execute(
        transaction,
        "UPDATE jobs SET progress = max(progress, ?1), estimate = ?2, memory = ?3, history = history || "
        "CASE WHEN ?2 IS NULL OR length(history) > 8000 THEN '' ELSE printf(',[%d,%.4g]', samples, ?2) END "
        "WHERE number = ?4",
        "ddii", progress, isfinite(estimate) ? estimate : NAN, (int64_t)memory, job->number);
}

void tg_note_repeat(tg_transaction *transaction, const tg_job *job, const char *repeat) {
    tg_execute(transaction, "UPDATE jobs SET repeat = ? WHERE number = ? AND repeat IS NULL", "ti", repeat,
               job->number);
}

void tg_complete_job(tg_transaction *transaction, tg_job *job, int64_t version, size_t samples,
                     bool keep_input, const char *outcome) {
    if (!keep_input)
        tg_execute(transaction, "DELETE FROM files WHERE id = ?", "i", job->input);
    tg_execute(transaction,
               "UPDATE jobs SET version = ?, samples = ?, progress = 1, input = NULL WHERE number = ?", "iii",
               version, (int64_t)samples, job->number);
    tg_set_job_state(transaction, job, TG_DONE, outcome);
}

void tg_load_job(tg_transaction *transaction, const tg_job *job, bool with_input, tg_fit_request *request) {
    sqlite3_stmt *row = tg_query(transaction, "SELECT spec FROM specs WHERE job = ?", "i", job->number);
    if (tg_row(transaction, row))
        tg_put(&request->spec, tg_column_text(row, 0));
    if (transaction->status == TG_OK && (request->spec.failed || request->spec.size == 0))
        tg_check(transaction, TG_OUT_OF_MEMORY(transaction->error));
    if (with_input && job->input)
        tg_load_file(transaction, job->input, &request->file);
}

tg_job_details tg_read_job_details(tg_transaction *transaction, const tg_job *job) {
    sqlite3_stmt *row =
        tg_query(transaction,
                 "SELECT progress, created, updated, tolerance, estimate, samples, wanted, version, "
                 "'[' || substr(history, 2) || ']', repeat, outcome, leased_at, given, budget FROM jobs "
                 "WHERE number = ?",
                 "i", job->number);
    if (!tg_row(transaction, row))
        return (tg_job_details){0};
    return (tg_job_details){.progress = sqlite3_column_double(row, 0),
                            .created = sqlite3_column_double(row, 1),
                            .updated = sqlite3_column_double(row, 2),
                            .tolerance = tg_column_number(row, 3),
                            .estimate = tg_column_number(row, 4),
                            .samples = (size_t)sqlite3_column_int64(row, 5),
                            .wanted = (size_t)sqlite3_column_int64(row, 6),
                            .version = sqlite3_column_int64(row, 7),
                            .history = tg_column_document(transaction, row, 8),
                            .repeat = tg_column_document(transaction, row, 9),
                            .outcome = tg_column_document(transaction, row, 10),
                            .leased_at = tg_column_number(row, 11),
                            .given = (size_t)sqlite3_column_int64(row, 12),
                            .budget = (size_t)sqlite3_column_int64(row, 13)};
}

void tg_job_details_free(tg_job_details *details) {
    json_decref(details->history);
    json_decref(details->repeat);
    json_decref(details->outcome);
}

size_t tg_count_jobs(tg_transaction *transaction, tg_job_state state) {
    return (size_t)tg_execute(transaction, "SELECT count(*) FROM jobs WHERE state = ?", "t",
                              tg_job_state_names[state]);
}

void tg_requeue_jobs(tg_transaction *transaction, bool after_crash) {
    tg_error crashed;
    tg_error_set(&crashed, TG_CRASHED, "",
                 "the daemon went down twice while this job was running, so it is not tried again unless it "
                 "is resumed");
    for (tg_job job = {0}; after_crash && tg_next_job(transaction, TG_RUNNING, &job);)
        if (job.starts >= 2)
            tg_fail_job(transaction, &job, &crashed);
    tg_execute(transaction, "UPDATE jobs SET state = 'queued', starts = starts - ? WHERE state = 'running'",
               "i", (int64_t)!after_crash);
}

void tg_clear_old_jobs(tg_transaction *transaction, double seconds) {
    tg_execute(transaction, "DELETE FROM jobs WHERE state IN ('done', 'failed', 'cancelled') AND updated < ?",
               "d", tg_unix_time() - seconds);
}
