#include "api/text/json_read.h"
#include "server/store/connection.h"

#include <errno.h>
#include <math.h>
#include <stdarg.h>

enum { CHUNK_SIZE = 4 << 20 };

static bool is_out_of_space(int problem) {
    return problem == ENOSPC || problem == EDQUOT || problem == EFBIG;
}

tg_status tg_sqlite_status(sqlite3 *handle, int code, tg_error *error) {
    if (code == SQLITE_OK || code == SQLITE_ROW || code == SQLITE_DONE)
        return TG_OK;
    if (code == SQLITE_FULL ||
        (code == SQLITE_IOERR && (is_out_of_space(sqlite3_system_errno(handle)) || is_out_of_space(errno))))
        return TG_FAIL(error, TG_DISK_FULL,
                       "the disk is full, and nothing was written; try again when there is room");
    if (code == SQLITE_NOMEM)
        return TG_OUT_OF_MEMORY(error);
    return TG_FAIL(error, code == SQLITE_CORRUPT ? TG_DAMAGED : TG_STORAGE, "the database failed: %s",
                   sqlite3_errmsg(handle));
}

bool tg_check(tg_transaction *transaction, tg_status status) {
    if (transaction->status == TG_OK)
        transaction->status = status;
    return transaction->status == TG_OK;
}

static bool check_code(tg_transaction *transaction, int code) {
    return transaction->status == TG_OK &&
           tg_check(transaction, tg_sqlite_status(transaction->connection->handle, code, transaction->error));
}

static sqlite3_stmt *prepare(tg_transaction *transaction, const char *sql) {
    struct tg_connection *connection = transaction->connection;
    for (size_t i = 0; i < connection->count; i++)
        if (connection->prepared[i].sql == sql)
            return connection->prepared[i].statement;
    sqlite3_stmt *statement = NULL;
    if (connection->count == TG_MOST_STATEMENTS)
        abort(); /* More literals than there is room for, which no input can cause. */
    if (!check_code(transaction, sqlite3_prepare_v3(connection->handle, sql, -1, SQLITE_PREPARE_PERSISTENT,
                                                    &statement, NULL)))
        return NULL;
    connection->prepared[connection->count].sql = sql;
    return connection->prepared[connection->count++].statement = statement;
}

static sqlite3_stmt *bind(tg_transaction *transaction, const char *sql, const char *types,
                          va_list arguments) {
    sqlite3_stmt *statement = transaction->status == TG_OK ? prepare(transaction, sql) : NULL;
    sqlite3_reset(statement);
    for (int i = 1; statement && types[i - 1]; i++) {
        char type = types[i - 1];
        if (type == 'b') {
            const void *data = va_arg(arguments, const void *);
            check_code(transaction,
                       sqlite3_bind_blob64(statement, i, data, va_arg(arguments, size_t), SQLITE_STATIC));
        } else {
            check_code(transaction, type == 'i' ? sqlite3_bind_int64(statement, i, va_arg(arguments, int64_t))
                                    : type == 'd'
                                        ? sqlite3_bind_double(statement, i, va_arg(arguments, double))
                                        : sqlite3_bind_text(statement, i, va_arg(arguments, const char *), -1,
                                                            SQLITE_STATIC));
        }
    }
    return statement;
}

sqlite3_stmt *tg_query(tg_transaction *transaction, const char *sql, const char *types, ...) {
    va_list arguments;
    va_start(arguments, types);
    sqlite3_stmt *statement = bind(transaction, sql, types, arguments);
    va_end(arguments);
    return statement;
}

bool tg_row(tg_transaction *transaction, sqlite3_stmt *statement) {
    if (transaction->status != TG_OK)
        return false;
    errno = 0;
    int code = sqlite3_step(statement);
    return check_code(transaction, code) && code == SQLITE_ROW;
}

int64_t tg_execute(tg_transaction *transaction, const char *sql, const char *types, ...) {
    va_list arguments;
    va_start(arguments, types);
    sqlite3_stmt *statement = bind(transaction, sql, types, arguments);
    va_end(arguments);
    if (!tg_row(transaction, statement))
        return 0;
    int64_t first = sqlite3_column_int64(statement, 0);
    check_code(transaction, sqlite3_reset(statement));
    return first;
}

int64_t tg_inserted_id(const tg_transaction *transaction) {
    return transaction->status == TG_OK ? sqlite3_last_insert_rowid(transaction->connection->handle) : 0;
}

int64_t tg_changed_rows(const tg_transaction *transaction) {
    return transaction->status == TG_OK ? sqlite3_changes(transaction->connection->handle) : 0;
}

static tg_transaction begin(struct tg_connection *connection, const char *sql, tg_error *error) {
    tg_transaction transaction = {connection, TG_OK, error};
    tg_lock(&connection->guard);
    tg_execute(&transaction, sql, "");
    return transaction;
}

tg_transaction tg_begin_read(tg_store *store, tg_error *error) {
    return begin(&store->reader, "BEGIN", error);
}

tg_transaction tg_begin_write(tg_store *store, tg_error *error) {
    return begin(&store->writer, "BEGIN IMMEDIATE", error);
}

tg_status tg_end(tg_transaction *transaction) {
    struct tg_connection *connection = transaction->connection;
    for (size_t i = 0; i < connection->count; i++)
        sqlite3_reset(connection->prepared[i].statement);
    tg_execute(transaction, "COMMIT", "");
    if (!sqlite3_get_autocommit(connection->handle))
        sqlite3_exec(connection->handle, "ROLLBACK", NULL, NULL, NULL);
    /* The failed write left the log as large as the disk. Emptying it gives smaller writes, and deletions, a
     * chance. */
    if (transaction->status == TG_DISK_FULL)
        sqlite3_wal_checkpoint_v2(connection->handle, NULL, SQLITE_CHECKPOINT_TRUNCATE, NULL, NULL);
    tg_unlock(&connection->guard);
    return transaction->status;
}

const char *tg_column_text(sqlite3_stmt *statement, int column) {
    const char *text = (const char *)sqlite3_column_text(statement, column);
    return text ? text : "";
}

double tg_column_number(sqlite3_stmt *statement, int column) {
    return sqlite3_column_type(statement, column) == SQLITE_NULL ? NAN
                                                                 : sqlite3_column_double(statement, column);
}

json_t *tg_column_document(tg_transaction *transaction, sqlite3_stmt *statement, int column) {
    const char *text = tg_column_text(statement, column);
    json_t *document = NULL;
    tg_error problem;
    if (*text &&
        tg_read_tree((tg_json){text, text + strlen(text), ""}, SIZE_MAX, &document, &problem) == TG_NO_MEMORY)
        tg_check(transaction, TG_OUT_OF_MEMORY(transaction->error));
    return document;
}

int64_t tg_save_file(tg_transaction *transaction, tg_text contents) {
    size_t size = (size_t)(contents.end - contents.at);
    tg_execute(transaction, "INSERT INTO files (size) VALUES (?)", "i", (int64_t)size);
    int64_t id = tg_inserted_id(transaction);
    for (size_t position = 0; position < size; position += CHUNK_SIZE)
        tg_execute(transaction, "INSERT INTO chunks VALUES (?, ?, ?)", "iib", id, (int64_t)position,
                   contents.at + position, tg_min(CHUNK_SIZE, size - position));
    return id;
}

void tg_load_file(tg_transaction *transaction, int64_t id, tg_buffer *contents) {
    tg_room_in(contents, (size_t)tg_execute(transaction, "SELECT size FROM files WHERE id = ?", "i", id));
    sqlite3_stmt *chunks =
        tg_query(transaction, "SELECT data FROM chunks WHERE file = ? ORDER BY position", "i", id);
    while (!contents->failed && tg_row(transaction, chunks)) {
        const void *data = sqlite3_column_blob(chunks, 0);
        contents->failed = !data;
        if (data)
            tg_put_bytes(contents, data, (size_t)sqlite3_column_bytes(chunks, 0));
    }
    if (transaction->status == TG_OK)
        tg_check(transaction, tg_buffer_status(contents, transaction->error));
}
