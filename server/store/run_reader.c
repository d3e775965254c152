#include "server/store/run_reader.h"

/* About a millisecond of reading, which is how long other requests then wait for the database. */
enum { BYTES_IN_A_BATCH = 1 << 20, RUNS_IN_A_BATCH = 1024 };

typedef struct {
    const tg_sample_set *sizes;
    size_t count, capacity;
    tg_stored_run *runs;
    double *numbers; /* for each run, its point and then its value */
} batch;

static bool copy_column(sqlite3_stmt *row, int column, double *numbers, size_t count) {
    const void *stored = sqlite3_column_blob(row, column);
    bool fits = stored && (size_t)sqlite3_column_bytes(row, column) == count * sizeof(double);
    if (fits)
        memcpy(numbers, stored, count * sizeof(double));
    return fits;
}

static void read_batch(tg_transaction *transaction, const tg_job *job, int64_t first, batch *read) {
    enum { ID, POINT, VALUE, IS_DONE, IS_WHOLE };
    size_t inputs = read->sizes->inputs, value_size = read->sizes->value_size;
    sqlite3_stmt *rows = tg_query(
        transaction,
        "SELECT id, point, value, state = 'done', checksum IS checksum(point, value) FROM runs "
        "WHERE job = ? AND id >= ? AND (state = 'done' OR state = 'failed' AND failures > 0) ORDER BY id",
        "ii", job->number, first);
    for (read->count = 0; read->count < read->capacity && tg_row(transaction, rows); read->count++) {
        double *x = read->numbers + read->count * (inputs + value_size);
        bool is_done = sqlite3_column_int(rows, IS_DONE),
             is_whole = copy_column(rows, POINT, x, inputs) &&
                        (!is_done || (sqlite3_column_int(rows, IS_WHOLE) &&
                                      copy_column(rows, VALUE, x + inputs, value_size)));
        int64_t id = sqlite3_column_int64(rows, ID);
        read->runs[read->count] = !is_whole ? (tg_stored_run){id, TG_RUN_DAMAGED}
                                  : is_done ? (tg_stored_run){id, TG_RUN_DONE, x, x + inputs}
                                            : (tg_stored_run){id, TG_RUN_GIVEN_UP, x};
    }
}

static tg_status read_all(tg_store *store, const tg_job *job, int64_t first, batch *read, tg_run_taker *take,
                          void *context, tg_error *error) {
    for (;; first = read->runs[read->count - 1].id + 1) {
        tg_transaction transaction = tg_begin_read(store, error);
        read_batch(&transaction, job, first, read);
        TG_TRY(tg_end(&transaction));
        for (size_t i = 0; i < read->count; i++)
            TG_TRY(take(context, &read->runs[i], error));
        if (read->count < read->capacity)
            return TG_OK;
    }
}

tg_status tg_read_runs(tg_store *store, const tg_job *job, int64_t first, const tg_sample_set *sizes,
                       tg_run_taker *take, void *context, tg_error *error) {
    size_t width = sizes->inputs + sizes->value_size,
           capacity = tg_min(1 + BYTES_IN_A_BATCH / (width * sizeof(double)), RUNS_IN_A_BATCH);
    batch read = {sizes, 0, capacity, tg_allocate(capacity, sizeof(tg_stored_run)),
                  tg_allocate(capacity * width, sizeof(double))};
    tg_status status = read.runs && read.numbers ? read_all(store, job, first, &read, take, context, error)
                                                 : TG_OUT_OF_MEMORY(error);
    free(read.runs);
    free(read.numbers);
    return status;
}
