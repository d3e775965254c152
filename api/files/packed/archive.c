#include "api/files/packed/archive.h"

#include <zip.h>

/* Bytes that are unpacked, and counted against the daemon's memory, at a time. */
enum { CHUNK = 1 << 15 };

bool tg_is_archive(tg_text file) {
    return tg_length(file) >= 4 && (memcmp(file.at, "PK\3\4", 4) == 0 || memcmp(file.at, "PK\5\6", 4) == 0);
}

static tg_status failure(zip_error_t *cause, const char *what, tg_error *error) {
    if (zip_error_code_zip(cause) == ZIP_ER_MEMORY)
        return TG_OUT_OF_MEMORY(error);
    return TG_FAIL(error, TG_BAD_FILE, "%.100s is damaged or cut short (%s)", what,
                   zip_error_strerror(cause));
}

tg_status tg_open_archive(tg_archive *archive, tg_text file, tg_allowance allowance, tg_error *error) {
    zip_error_t cause;
    zip_error_init(&cause);
    zip_source_t *source = zip_source_buffer_create(file.at, tg_length(file), 0, &cause);
    *archive = (tg_archive){source ? zip_open_from_source(source, ZIP_RDONLY, &cause) : NULL, allowance};
    tg_status status = archive->zip ? TG_OK : failure(&cause, "this workbook or zip archive", error);
    if (!archive->zip)
        zip_source_free(source);
    zip_error_fini(&cause);
    return status;
}

void tg_close_archive(tg_archive *archive) {
    if (archive->zip)
        zip_discard(archive->zip);
    archive->zip = NULL;
}

tg_status tg_spend(tg_archive *archive, size_t bytes, tg_error *error) {
    tg_allowance *allowance = &archive->allowance;
    allowance->used = tg_plus(allowance->used, bytes);
    if (allowance->used > allowance->limit)
        return TG_FAIL(error, TG_TOO_LARGE,
                       "the file unpacks to more than the limit of %zu bytes (--max-unpacked)",
                       allowance->limit);
    archive->uncounted += bytes;
    if (!allowance->count || archive->uncounted < CHUNK)
        return TG_OK;
    bytes = archive->uncounted;
    archive->uncounted = 0;
    return allowance->count(allowance->owner, bytes);
}

size_t tg_member_count(const tg_archive *archive) {
    return (size_t)zip_get_num_entries(archive->zip, 0);
}

const char *tg_member_name(const tg_archive *archive, size_t index) {
    const char *name = zip_get_name(archive->zip, index, 0);
    return name ? name : "";
}

size_t tg_find_member(const tg_archive *archive, const char *name) {
    zip_int64_t index = zip_name_locate(archive->zip, name, ZIP_FL_NOCASE);
    return index < 0 ? SIZE_MAX : (size_t)index;
}

/* What is counted is what comes out, since the sizes in the directory may be false. */
static tg_status pump(tg_archive *archive, zip_file_t *member, const char *name, tg_chunk_reader *reader,
                      void *context, tg_error *error) {
    char chunk[CHUNK];
    for (zip_int64_t size = 1; size > 0;) {
        if ((size = zip_fread(member, chunk, sizeof chunk)) < 0)
            return failure(zip_file_get_error(member), name, error);
        TG_TRY(tg_spend(archive, (size_t)size, error));
        TG_TRY(reader(context, (tg_text){chunk, chunk + size}, error));
    }
    return TG_OK;
}

tg_status tg_unpack(tg_archive *archive, size_t index, tg_chunk_reader *reader, void *context,
                    tg_error *error) {
    const char *name = tg_member_name(archive, index);
    zip_stat_t facts;
    if (zip_stat_index(archive->zip, index, 0, &facts) != 0)
        return failure(zip_get_error(archive->zip), name, error);
    if (facts.encryption_method != ZIP_EM_NONE ||
        (facts.comp_method != ZIP_CM_STORE && facts.comp_method != ZIP_CM_DEFLATE))
        return TG_FAIL(error, TG_BAD_FILE, "%.100s is encrypted, or packed by another method than deflate",
                       name);
    zip_file_t *member = zip_fopen_index(archive->zip, index, 0);
    if (!member)
        return failure(zip_get_error(archive->zip), name, error);
    tg_status status = pump(archive, member, name, reader, context, error);
    zip_fclose(member);
    return status;
}
