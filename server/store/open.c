/* Opening, migrating and copying the database. */
#include "server/store/connection.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/file.h>
#include <unistd.h>
#include <zlib.h>

#include "core/linalg/vector.h"
#include "server/embedded.h"
#include "server/store/summary.h"
#include "server/system.h"

enum {
    APPLICATION_ID = 0x74676E74,
    BUSY_SECONDS = 10,
    HEADER_SIZE = 100,
    VERSION_AT = 60,
    APPLICATION_AT = 68
};

static tg_status run(sqlite3 *handle, const char *sql, tg_error *error) {
    return tg_sqlite_status(handle, sqlite3_exec(handle, sql, NULL, NULL, NULL), error);
}

/* SQLite's own timeout counts its sleeps, which a signal may cut short (server/courtesy.h). */
static int wait_while_busy(void *context, int tries) {
    static _Thread_local double since;
    since = tries == 0 ? tg_steady_time() : since;
    double waited = tg_steady_time() - since;
    tg_sleep(tg_clamp(waited / 4, 1e-3, 0.1));
    return waited < BUSY_SECONDS;
}

static void checksum(sqlite3_context *context, int count, sqlite3_value **arguments) {
    uLong sum = 0;
    for (int i = 0; i < count; i++) {
        const Bytef *bytes = sqlite3_value_blob(arguments[i]);
        size_t size = (size_t)sqlite3_value_bytes(arguments[i]);
        if (!bytes && size > 0) {
            sqlite3_result_error_nomem(context);
            return;
        }
        sum = bytes ? crc32_z(sum, bytes, size) : sum;
    }
    sqlite3_result_int64(context, (sqlite3_int64)sum);
}

/* A damaged summary stays as it is, and troubles only its own surrogate. */
static void brief(sqlite3_context *context, int count, sqlite3_value **arguments) {
    const char *full = (const char *)sqlite3_value_text(arguments[0]);
    tg_buffer out = {0};
    tg_error error;
    tg_status status = full ? tg_put_brief(&out, (tg_text){full, full + strlen(full)}, &error) : TG_NO_MEMORY;
    if (status == TG_NO_MEMORY)
        sqlite3_result_error_nomem(context);
    else
        sqlite3_result_text(context, status == TG_OK ? out.data : full, -1, SQLITE_TRANSIENT);
    tg_buffer_free(&out);
}

static tg_status connect(const char *path, int mode, sqlite3 **handle, tg_error *error) {
    if (sqlite3_open_v2(path, handle, mode | SQLITE_OPEN_NOMUTEX, NULL) != SQLITE_OK)
        return TG_FAIL(error, TG_STORAGE, "cannot open %s: %s", path, sqlite3_errmsg(*handle));
    sqlite3_busy_handler(*handle, wait_while_busy, NULL);
    int traits = SQLITE_UTF8 | SQLITE_DETERMINISTIC,
        code = sqlite3_create_function(*handle, "checksum", -1, traits, NULL, checksum, NULL, NULL);
    if (code == SQLITE_OK)
        code = sqlite3_create_function(*handle, "brief", 1, traits, NULL, brief, NULL, NULL);
    return tg_sqlite_status(*handle, code, error);
}

/* The migration that leads to that version, or NULL. */
static const char *migration(int64_t version) {
    for (const tg_embedded_file *file = tg_embedded_files; file->path; file++)
        if (strncmp(file->path, "migrations/", strlen("migrations/")) == 0 && --version == 0)
            return file->data;
    return NULL;
}

static tg_status check_identity(const char *path, int64_t application, int64_t version, bool has_tables,
                                tg_error *error) {
    if (application != APPLICATION_ID && (application != 0 || version != 0 || has_tables))
        return TG_FAIL(error, TG_STORAGE, "%s is not a tangentd database, and is left untouched", path);
    if (version != 0 && !migration(version))
        return TG_FAIL(error, TG_STORAGE,
                       "%s was written by a newer tangentd (schema version %lld), and is left untouched",
                       path, (long long)version);
    return TG_OK;
}

static int64_t big_endian(const unsigned char *bytes) {
    return (int64_t)bytes[0] << 24 | bytes[1] << 16 | bytes[2] << 8 | bytes[3];
}

/* Even a connection that only reads leaves files beside a database, so the header is looked at first. */
static tg_status check_header(const char *path, int descriptor, tg_error *error) {
    unsigned char header[HEADER_SIZE] = {0};
    ssize_t size = pread(descriptor, header, sizeof header, 0);
    if (size != 0 && memcmp(header, "SQLite format 3", sizeof "SQLite format 3") != 0)
        return TG_FAIL(error, TG_STORAGE, "%s is not a tangentd database, and is left untouched", path);
    enum { SCHEMA_CHANGES_AT = 40 };
    return check_identity(path, big_endian(header + APPLICATION_AT), big_endian(header + VERSION_AT),
                          big_endian(header + SCHEMA_CHANGES_AT) > 0, error);
}

/* The log may hold a later header than the file does. */
static tg_status read_version(const char *path, sqlite3 *handle, int64_t *version, tg_error *error) {
    sqlite3_stmt *facts = NULL;
    int code = sqlite3_prepare_v2(
        handle,
        "SELECT *, EXISTS (SELECT 1 FROM sqlite_schema) FROM pragma_application_id, pragma_user_version", -1,
        &facts, NULL);
    tg_status status = tg_sqlite_status(handle, code == SQLITE_OK ? sqlite3_step(facts) : code, error);
    if (status == TG_OK) {
        *version = sqlite3_column_int64(facts, 1);
        status = check_identity(path, sqlite3_column_int64(facts, 0), *version, sqlite3_column_int(facts, 2),
                                error);
    }
    sqlite3_finalize(facts);
    return status;
}

static tg_status migrate(sqlite3 *handle, int64_t version, tg_error *error) {
    while (migration(++version)) {
        char stamp[128];
        snprintf(stamp, sizeof stamp, "PRAGMA application_id = %d; PRAGMA user_version = %lld; COMMIT",
                 APPLICATION_ID, (long long)version);
        TG_TRY(run(handle, "BEGIN IMMEDIATE", error));
        TG_TRY(run(handle, migration(version), error));
        TG_TRY(run(handle, stamp, error));
    }
    return TG_OK;
}

static tg_status open_store(const char *path, tg_store *store, tg_error *error) {
    if ((store->lock = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0600)) < 0)
        return TG_FAIL(error, TG_STORAGE, "cannot open %s: %s", path, strerror(errno));
    if (flock(store->lock, LOCK_EX | LOCK_NB) != 0)
        return TG_FAIL(error, TG_STORAGE, "%s is in use by another tangentd, and is left untouched", path);
    TG_TRY(check_header(path, store->lock, error));
    char whole_path[4096]; /* SQLite gives names such as ":memory:" a meaning of its own. */
    if (!realpath(path, whole_path))
        return TG_FAIL(error, TG_STORAGE, "cannot open %s: %s", path, strerror(errno));
    TG_TRY(connect(whole_path, SQLITE_OPEN_READWRITE, &store->writer.handle, error));
    sqlite3 *writer = store->writer.handle;
    int64_t version = 0;
    sqlite3_db_config(writer, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, NULL);
    TG_TRY(read_version(path, writer, &version, error));
    sqlite3_db_config(writer, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 0, NULL);
    /* Only FULL keeps a commit through a power cut. */
    TG_TRY(run(writer,
               "PRAGMA synchronous = FULL; PRAGMA foreign_keys = ON; PRAGMA secure_delete = OFF; PRAGMA "
               "temp_store = MEMORY",
               error));
    TG_TRY(migrate(writer, version, error));
    TG_TRY(run(writer,
               "PRAGMA journal_mode = WAL; PRAGMA journal_size_limit = 16777216; SELECT count(*) FROM names",
               error));
    TG_TRY(connect(whole_path, SQLITE_OPEN_READONLY, &store->reader.handle, error));
    return run(store->reader.handle, "SELECT count(*) FROM names", error);
}

tg_status tg_store_open(const char *path, tg_store **store, tg_error *error) {
    if (!(*store = tg_allocate(1, sizeof **store)))
        return TG_OUT_OF_MEMORY(error);
    (*store)->writer.guard = (*store)->reader.guard = TG_GUARD;
    tg_status status = open_store(path, *store, error);
    if (status != TG_OK) {
        tg_store_close(*store);
        *store = NULL;
    }
    return status;
}

static void disconnect(struct tg_connection *connection) {
    for (size_t i = 0; i < connection->count; i++)
        sqlite3_finalize(connection->prepared[i].statement);
    sqlite3_close(connection->handle);
}

/* The lock goes last: closing any descriptor of the file would drop SQLite's own locks on it. */
void tg_store_close(tg_store *store) {
    if (!store)
        return;
    disconnect(&store->reader);
    disconnect(&store->writer);
    if (store->lock >= 0)
        close(store->lock);
    free(store);
}

static tg_status copy(const char *path, sqlite3 *source, const char *destination, tg_error *error) {
    int64_t version = 0;
    TG_TRY(read_version(path, source, &version, error));
    if (version == 0)
        return TG_FAIL(error, TG_STORAGE, "%s is not a tangentd database", path);
    int descriptor = open(destination, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    if (descriptor < 0)
        return TG_FAIL(error, TG_STORAGE, "cannot create %s: %s", destination, strerror(errno));
    sqlite3_stmt *vacuum = NULL;
    int code = sqlite3_prepare_v2(source, "VACUUM INTO ?", -1, &vacuum, NULL);
    if (code == SQLITE_OK)
        code = sqlite3_bind_text(vacuum, 1, destination, -1, SQLITE_STATIC);
    tg_status status = tg_sqlite_status(source, code == SQLITE_OK ? sqlite3_step(vacuum) : code, error);
    sqlite3_finalize(vacuum);
    if (status == TG_OK && fsync(descriptor) != 0)
        status = TG_FAIL(error, TG_STORAGE, "cannot write %s: %s", destination, strerror(errno));
    close(descriptor);
    if (status != TG_OK)
        unlink(destination);
    return status;
}

tg_status tg_store_backup(const char *path, const char *destination, tg_error *error) {
    sqlite3 *source = NULL;
    tg_status status = connect(path, SQLITE_OPEN_READONLY, &source, error);
    if (status == TG_OK)
        status = copy(path, source, destination, error);
    sqlite3_close(source);
    return status;
}
