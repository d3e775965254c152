/* What db.c and open.c share. */
#ifndef TG_CONNECTION_H
#define TG_CONNECTION_H

#include "server/store/db.h"
#include "server/system.h"

enum { TG_MOST_STATEMENTS = 96 };

struct tg_connection {
    tg_guard guard;
    sqlite3 *handle;
    size_t count;
    struct {
        const char *sql;
        sqlite3_stmt *statement;
    } prepared[TG_MOST_STATEMENTS];
};

struct tg_store {
    struct tg_connection writer, reader;
    int lock; /* a descriptor that holds the file against other daemons */
};

/* From an SQLite result code. */
tg_status tg_sqlite_status(sqlite3 *handle, int code, tg_error *error);

#endif
