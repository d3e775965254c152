/* Zip archives in memory, and the limit on what they unpack to. */
#ifndef TG_PACKED_ARCHIVE_H
#define TG_PACKED_ARCHIVE_H

#include "api/text/buffer.h"
#include "api/text/unicode.h"

/* Bytes that one file may turn into. `count`, if set, is told of them as they come, and may refuse. */
typedef struct {
    size_t limit, used;
    tg_status (*count)(void *owner, size_t bytes);
    void *owner;
} tg_allowance;

typedef struct {
    struct zip *zip;
    tg_allowance allowance;
    size_t uncounted;
} tg_archive;

bool tg_is_archive(tg_text file);

/* The file must outlast the archive. Whatever this returns, the archive must be closed. */
tg_status tg_open_archive(tg_archive *archive, tg_text file, tg_allowance allowance, tg_error *error);
void tg_close_archive(tg_archive *archive);

/* Before taking memory whose size the archive's contents decide. */
tg_status tg_spend(tg_archive *archive, size_t bytes, tg_error *error);

size_t tg_member_count(const tg_archive *archive);
const char *tg_member_name(const tg_archive *archive, size_t index);

/* In any letter case. SIZE_MAX if there is none. */
size_t tg_find_member(const tg_archive *archive, const char *name);

typedef tg_status tg_chunk_reader(void *context, tg_text chunk, tg_error *error);

/* Hands over the member piece by piece, and then an empty piece. */
tg_status tg_unpack(tg_archive *archive, size_t index, tg_chunk_reader *reader, void *context,
                    tg_error *error);

#endif
