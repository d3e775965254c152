#include "server/store/refresh.h"

#include <stdio.h>

#include "api/call.h"
#include "server/store/surrogates.h"

/* A commit waits for the disk, which takes longer than most summaries do. */
enum { SUMMARIES_PER_COMMIT = 64 };

/* A damaged file keeps its summary, and says what is wrong when it is used. */
static void refresh(tg_transaction *transaction, const tg_reference *reference) {
    tg_buffer file = {0};
    tg_summary summary = {0};
    tg_error ignored;
    tg_load_file(transaction, tg_find_stored(transaction, reference).file, &file);
    tg_status status = tg_summarize(tg_text_of(&file), INT32_MAX, &summary, &ignored);
    if (status == TG_OK) {
        tg_execute(transaction, "UPDATE surrogates SET summary = ? WHERE name = ? AND version = ?", "tti",
                   summary.full.data, reference->name, reference->version);
        tg_execute(transaction, "UPDATE briefs SET brief = ? WHERE name = ? AND version = ?", "tti",
                   summary.brief.data, reference->name, reference->version);
    } else if (status == TG_NO_MEMORY) {
        tg_check(transaction, TG_OUT_OF_MEMORY(transaction->error));
    }
    tg_execute(transaction, "DELETE FROM stale_summaries WHERE name = ? AND version = ?", "ti",
               reference->name, reference->version);
    tg_summary_free(&summary);
    tg_buffer_free(&file);
}

static size_t find_stale(tg_transaction *transaction, tg_reference *stale) {
    sqlite3_stmt *rows = tg_query(transaction, "SELECT name, version FROM stale_summaries LIMIT ?", "i",
                                  (int64_t)SUMMARIES_PER_COMMIT);
    size_t count = 0;
    for (; tg_row(transaction, rows); count++) {
        snprintf(stale[count].name, sizeof stale->name, "%s", tg_column_text(rows, 0));
        stale[count].version = sqlite3_column_int64(rows, 1);
    }
    return count;
}

/* Nothing else uses the store yet, so the work may be done within the transaction. */
tg_status tg_refresh_summaries(tg_store *store, size_t *count, tg_error *error) {
    for (size_t found = SUMMARIES_PER_COMMIT; found == SUMMARIES_PER_COMMIT; *count += found) {
        tg_reference stale[SUMMARIES_PER_COMMIT] = {0};
        tg_transaction transaction = tg_begin_write(store, error);
        found = find_stale(&transaction, stale);
        for (size_t i = 0; i < found; i++)
            refresh(&transaction, &stale[i]);
        TG_TRY(tg_end(&transaction));
    }
    return TG_OK;
}
