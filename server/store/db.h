/* The SQLite database: one connection that writes, and one that reads beside it. Every use is a transaction.

   A failure sticks to its transaction and makes the rest of it do nothing, so code reads straight through and
   checks once, at tg_end, which commits or rolls back. A commit is on disk when tg_end returns. */
#ifndef TG_DB_H
#define TG_DB_H

#include <jansson.h>
#include <sqlite3.h>

#include "api/text/buffer.h"
#include "api/text/encoding.h"

typedef struct tg_store tg_store;

/* Creates or migrates the database. One that is newer, foreign or in use is refused untouched. */
tg_status tg_store_open(const char *path, tg_store **store, tg_error *error);
void tg_store_close(tg_store *store);

/* A consistent copy of a database, which a daemon may be using, in a file that must not exist. */
tg_status tg_store_backup(const char *path, const char *destination, tg_error *error);

typedef struct {
    struct tg_connection *connection;
    tg_status status;
    tg_error *error;
} tg_transaction;

tg_transaction tg_begin_read(tg_store *store, tg_error *error);
tg_transaction tg_begin_write(tg_store *store, tg_error *error);
tg_status tg_end(tg_transaction *transaction);

/* Fails the transaction with a status whose error is already set, unless it has failed before. Says whether
 * all is well. */
bool tg_check(tg_transaction *transaction, tg_status status);

/* `types` has a letter for each parameter: i for int64_t, d for double (NaN is NULL), t for a C string or
   NULL, and b for a pointer and a size_t. The SQL must be a literal, since statements are kept by its
   address. */
sqlite3_stmt *tg_query(tg_transaction *transaction, const char *sql, const char *types, ...);

/* Steps to the next row. A statement need not be read to its end. */
bool tg_row(tg_transaction *transaction, sqlite3_stmt *statement);

/* Runs a statement, and gives the first column of its first row, or 0. */
int64_t tg_execute(tg_transaction *transaction, const char *sql, const char *types, ...);

/* Of the statement that last wrote, or 0 once the transaction has failed. RETURNING needs SQLite 3.35. */
int64_t tg_inserted_id(const tg_transaction *transaction);
int64_t tg_changed_rows(const tg_transaction *transaction);

/* "" for NULL. */
const char *tg_column_text(sqlite3_stmt *statement, int column);

/* NAN for NULL. */
double tg_column_number(sqlite3_stmt *statement, int column);

/* A document that is stored as JSON, for json_decref. NULL for NULL, and for one that is damaged. */
json_t *tg_column_document(tg_transaction *transaction, sqlite3_stmt *statement, int column);

/* Returns the file's id. */
int64_t tg_save_file(tg_transaction *transaction, tg_text contents);

/* An id of 0 stands for an empty file. */
void tg_load_file(tg_transaction *transaction, int64_t id, tg_buffer *contents);

#endif
