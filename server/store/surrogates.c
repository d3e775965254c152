#include "server/store/surrogates.h"

#include "server/system.h"

int64_t tg_add_surrogate(tg_transaction *transaction, const char *name, tg_text file, int64_t samples,
                         const tg_summary *summary) {
    tg_execute(
        transaction,
        "INSERT INTO names VALUES (?, 1) ON CONFLICT (name) DO UPDATE SET last_version = last_version + 1",
        "t", name);
    int64_t version = tg_execute(transaction, "SELECT last_version FROM names WHERE name = ?", "t", name);
    int64_t id = tg_save_file(transaction, file);
    tg_execute(transaction, "INSERT INTO surrogates VALUES (?, ?, ?, ?, nullif(?, 0), ?)", "tidiit", name,
               version, tg_unix_time(), id, samples, summary->full.data);
    tg_execute(transaction, "INSERT INTO briefs VALUES (?, ?, ?)", "tit", name, version, summary->brief.data);
    return version;
}

void tg_add_held_out(tg_transaction *transaction, const char *name, int64_t version, tg_text file) {
    tg_execute(transaction, "INSERT INTO held_out VALUES (?, ?, ?)", "tii", name, version,
               tg_save_file(transaction, file));
}

int64_t tg_find_held_out(tg_transaction *transaction, const tg_reference *exact) {
    return tg_execute(transaction, "SELECT file FROM held_out WHERE name = ? AND version = ?", "ti",
                      exact->name, exact->version);
}

tg_stored_surrogate tg_find_stored(tg_transaction *transaction, const tg_reference *reference) {
    tg_stored_surrogate found = {.reference = *reference};
    int64_t newest =
        tg_execute(transaction, "SELECT max(version) FROM surrogates WHERE name = ?", "t", reference->name);
    found.reference.version = reference->version ? reference->version : newest;
    found.is_newest = found.reference.version == newest;
    sqlite3_stmt *row =
        tg_query(transaction, "SELECT file, samples FROM surrogates WHERE name = ? AND version = ?", "ti",
                 reference->name, found.reference.version);
    if (tg_row(transaction, row)) {
        found.file = sqlite3_column_int64(row, 0);
        found.samples = sqlite3_column_int64(row, 1);
    } else if (transaction->status == TG_OK) {
        tg_check(transaction, tg_no_such_surrogate(reference, transaction->error));
    }
    return found;
}

int64_t tg_samples_made_by(tg_transaction *transaction, int64_t job) {
    return tg_execute(
        transaction,
        "SELECT surrogates.samples FROM jobs JOIN surrogates USING (name, version) WHERE number = ?", "i",
        job);
}

/* With a version of 0, all of the name's. */
static tg_versions read_versions(tg_transaction *transaction, const char *name, int64_t version,
                                 tg_arena *arena) {
    size_t most =
        (size_t)tg_execute(transaction, "SELECT count(*) FROM surrogates WHERE name = ?", "t", name);
    tg_versions versions = {0, tg_arena_take(arena, most, sizeof *versions.numbers)};
    if (!versions.numbers && transaction->status == TG_OK)
        tg_check(transaction, TG_OUT_OF_MEMORY(transaction->error));
    sqlite3_stmt *rows = tg_query(
        transaction, "SELECT version FROM surrogates WHERE name = ?1 AND ?2 IN (0, version) ORDER BY version",
        "ti", name, version);
    while (versions.numbers && versions.count < most && tg_row(transaction, rows))
        versions.numbers[versions.count++] = (size_t)sqlite3_column_int64(rows, 0);
    return versions;
}

tg_versions tg_delete_surrogates(tg_transaction *transaction, const tg_reference *reference,
                                 tg_arena *arena) {
    tg_find_stored(transaction, reference);
    tg_versions deleted = read_versions(transaction, reference->name, reference->version, arena);
    tg_execute(transaction, "DELETE FROM surrogates WHERE name = ?1 AND ?2 IN (0, version)", "ti",
               reference->name, reference->version);
    return deleted;
}

tg_surrogate_details tg_read_surrogate_details(tg_transaction *transaction, const tg_reference *reference,
                                               bool is_brief, tg_arena *arena) {
    tg_surrogate_details details = {.reference = tg_find_stored(transaction, reference).reference};
    details.versions = read_versions(transaction, reference->name, 0, arena);
    sqlite3_stmt *row =
        tg_query(transaction,
                 is_brief ? "SELECT created, brief FROM surrogates JOIN briefs USING (name, version) WHERE "
                            "name = ? AND version = ?"
                          : "SELECT created, summary FROM surrogates WHERE name = ? AND version = ?",
                 "ti", reference->name, details.reference.version);
    if (tg_row(transaction, row)) {
        details.created = sqlite3_column_double(row, 0);
        details.summary = tg_column_document(transaction, row, 1);
    }
    return details;
}

bool tg_next_name(tg_transaction *transaction, const char *after, tg_reference *next) {
    sqlite3_stmt *row =
        tg_query(transaction, "SELECT name FROM surrogates WHERE name > ? ORDER BY name LIMIT 1", "t", after);
    if (!tg_row(transaction, row))
        return false;
    *next = (tg_reference){0};
    snprintf(next->name, sizeof next->name, "%s", tg_column_text(row, 0));
    return true;
}
