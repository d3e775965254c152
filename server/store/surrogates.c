#include "server/store/surrogates.h"

#include "api/text/json_write.h"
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

void tg_delete_surrogates(tg_transaction *transaction, const tg_reference *reference, tg_buffer *deleted) {
    tg_find_stored(transaction, reference);
    sqlite3_stmt *rows = tg_query(
        transaction, "SELECT version FROM surrogates WHERE name = ?1 AND ?2 IN (0, version) ORDER BY version",
        "ti", reference->name, reference->version);
    for (const char *separator = "["; tg_row(transaction, rows); separator = ",")
        tg_put_format(deleted, "%s\"%s@%lld\"", separator, reference->name, sqlite3_column_int64(rows, 0));
    tg_put(deleted, "]");
    tg_execute(transaction, "DELETE FROM surrogates WHERE name = ?1 AND ?2 IN (0, version)", "ti",
               reference->name, reference->version);
}

/* Names need no escaping, and a summary is an object with members. */
void tg_put_summary(tg_transaction *transaction, const tg_reference *reference, bool is_brief,
                    tg_buffer *out) {
    tg_reference exact = tg_find_stored(transaction, reference).reference;
    tg_put_format(out, "{\"surrogate\":\"%s\",\"name\":\"%s\",\"version\":%lld,\"versions\":",
                  tg_reference_label(&exact).text, exact.name, (long long)exact.version);
    sqlite3_stmt *versions = tg_query(
        transaction, "SELECT version FROM surrogates WHERE name = ? ORDER BY version", "t", exact.name);
    for (const char *separator = "["; tg_row(transaction, versions); separator = ",")
        tg_put_format(out, "%s%lld", separator, sqlite3_column_int64(versions, 0));
    sqlite3_stmt *row =
        tg_query(transaction,
                 is_brief ? "SELECT created, brief FROM surrogates JOIN briefs USING (name, version) WHERE "
                            "name = ? AND version = ?"
                          : "SELECT created, summary FROM surrogates WHERE name = ? AND version = ?",
                 "ti", exact.name, exact.version);
    if (!tg_row(transaction, row))
        return;
    const char *summary = tg_column_text(row, 1);
    tg_put_format(out, "],\"created\":%.3f,", sqlite3_column_double(row, 0));
    tg_put(out, *summary ? summary + 1 : "");
    out->failed |= !*summary;
}

void tg_put_summaries(tg_transaction *transaction, const char *after, size_t limit, bool is_brief,
                      tg_buffer *out) {
    enum { LONG_ENOUGH = 16 << 20 };
    sqlite3_stmt *names = tg_query(
        transaction, "SELECT DISTINCT name FROM surrogates WHERE name > ? ORDER BY name", "t", after);
    tg_reference last = {0};
    bool has_more;
    tg_put(out, "{\"surrogates\":[");
    for (size_t count = 0;
         (has_more = tg_row(transaction, names)) && count < limit && out->size < LONG_ENOUGH; count++) {
        snprintf(last.name, sizeof last.name, "%s", tg_column_text(names, 0));
        tg_put(out, count ? "," : "");
        tg_put_summary(transaction, &last, is_brief, out);
    }
    tg_put_format(out, has_more ? "],\"next\":\"%s\"}" : "],\"next\":null}", last.name);
}

void tg_put_names(tg_transaction *transaction, tg_buffer *out) {
    sqlite3_stmt *names = tg_query(transaction, "SELECT DISTINCT name FROM surrogates ORDER BY name", "");
    for (const char *separator = ""; tg_row(transaction, names); separator = ",")
        tg_put_format(out, "%s\"%s\"", separator, tg_column_text(names, 0));
}
