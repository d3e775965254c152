#include "api/files/safetensors.h"

#include <stdio.h>
#include <zlib.h>

#include "api/text/json_write.h"

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "arrays are stored as they lie in memory");

/* The header opens with these bytes, so the checksum has a fixed place. It covers all that follows its
 * digits. */
#define OPENING "{\"__metadata__\":{\"checksum\":\""
enum {
    LENGTH_BYTES = 8,
    DIGITS = 8,
    DIGITS_AT = LENGTH_BYTES + sizeof OPENING - 1,
    COVERED_FROM = DIGITS_AT + DIGITS,
    NESTING = 256
};

static const char *const dtype_names[] = {[TG_F64] = "F64", [TG_I32] = "I32", NULL};

static size_t bytes_of(const tg_stored_array *array) {
    return tg_times(tg_times(array->rows, array->columns), array->dtype == TG_F64 ? 8 : 4);
}

static void checksum(const char *file, size_t size, char digits[DIGITS + 1]) {
    snprintf(digits, DIGITS + 1, "%08x",
             (unsigned)crc32_z(0, (const Bytef *)file + COVERED_FROM, size - COVERED_FROM));
}

void tg_put_safetensors(tg_buffer *out, tg_file_kind kind, const char *description,
                        const tg_stored_array *arrays, size_t count) {
    uint64_t header_size = 0;
    tg_put_bytes(out, &header_size, LENGTH_BYTES);
    tg_put_format(out, OPENING "00000000\",\"format\":\"%s\",\"format_version\":\"%d\",\"description\":",
                  kind.name, kind.version);
    tg_put_string(out, description, strlen(description));
    tg_put(out, "}");
    size_t offset = 0;
    for (size_t i = 0; i < count; offset += bytes_of(&arrays[i++]))
        tg_put_format(out, ",\"%s\":{\"dtype\":\"%s\",\"shape\":[%zu,%zu],\"data_offsets\":[%zu,%zu]}",
                      arrays[i].name, dtype_names[arrays[i].dtype], arrays[i].rows, arrays[i].columns, offset,
                      offset + bytes_of(&arrays[i]));
    tg_put(out, "}");
    tg_put_bytes(out, "       ", (8 - out->size % 8) % 8);
    header_size = out->size - LENGTH_BYTES;
    tg_room_in(out, offset);
    for (size_t i = 0; i < count; i++)
        tg_put_bytes(out, arrays[i].data, bytes_of(&arrays[i]));
    if (out->failed)
        return;
    char digits[DIGITS + 1];
    checksum(out->data, out->size, digits);
    memcpy(out->data, &header_size, LENGTH_BYTES);
    memcpy(out->data + DIGITS_AT, digits, DIGITS);
}

static tg_status read_pair(tg_json entry, const char *name, size_t pair[2], tg_error *error) {
    tg_json list = tg_member(entry, name);
    return tg_is_list(list) ? tg_read_counts(list, 2, 0, SIZE_MAX / 2, pair, error) : TG_BAD_FILE;
}

static tg_status find_array(tg_json header, tg_text data, tg_stored_array *array, tg_error *error) {
    tg_json entry = tg_member(header, array->name);
    size_t dtype = SIZE_MAX, shape[2] = {0}, offsets[2] = {0};
    bool good = tg_read_choice(tg_member(entry, "dtype"), dtype_names, &dtype, error) == TG_OK &&
                dtype == array->dtype && read_pair(entry, "shape", shape, error) == TG_OK &&
                read_pair(entry, "data_offsets", offsets, error) == TG_OK;
    array->rows = shape[0];
    array->columns = shape[1];
    if (!good || offsets[1] > (size_t)(data.end - data.at) ||
        tg_plus(offsets[0], bytes_of(array)) != offsets[1])
        return TG_FAIL(error, TG_BAD_FILE, "the file's array \"%s\" is missing or malformed", array->name);
    array->data = data.at + offsets[0];
    return TG_OK;
}

static tg_status check_identity(tg_json metadata, tg_text file, tg_file_kind *kind, tg_error *error) {
    char format[64] = "", version[16] = "", digits[DIGITS + 1];
    if (tg_read_text(tg_member(metadata, "format"), format, sizeof format, error) != TG_OK ||
        strcmp(format, kind->name) != 0)
        return TG_FAIL(error, TG_BAD_FILE, "this safetensors file is not a %s", kind->name);
    long found = tg_read_text(tg_member(metadata, "format_version"), version, sizeof version, error) == TG_OK
                     ? strtol(version, NULL, 10)
                     : 0;
    if (found < 1 || found > kind->version)
        return TG_FAIL(error, TG_BAD_FILE,
                       "the file has format version \"%s\", and this release reads versions up to %d",
                       version, kind->version);
    kind->version = (int)found;
    size_t size = (size_t)(file.end - file.at);
    if (size >= COVERED_FROM)
        checksum(file.at, size, digits);
    if (size < COVERED_FROM || memcmp(file.at + LENGTH_BYTES, OPENING, sizeof OPENING - 1) != 0 ||
        memcmp(file.at + DIGITS_AT, digits, DIGITS) != 0)
        return TG_FAIL(error, TG_BAD_FILE,
                       "the file's checksum does not match: it was damaged, cut short or edited");
    return TG_OK;
}

tg_status tg_open_safetensors(tg_arena *arena, tg_text file, tg_file_kind *kind, tg_stored_array *arrays,
                              size_t count, tg_json *description, tg_error *error) {
    size_t size = (size_t)(file.end - file.at);
    uint64_t header_size = UINT64_MAX;
    if (size >= LENGTH_BYTES)
        memcpy(&header_size, file.at, LENGTH_BYTES);
    tg_json header;
    if (size < LENGTH_BYTES || header_size > size - LENGTH_BYTES ||
        tg_json_open(arena, (tg_text){file.at + LENGTH_BYTES, file.at + LENGTH_BYTES + header_size}, NESTING,
                     &header, error) != TG_OK)
        return TG_FAIL(
            error, TG_BAD_FILE,
            "this is not a %s file, or it is damaged or cut short: it has no readable safetensors header",
            kind->name);
    tg_json metadata = tg_member(header, "__metadata__"), quoted = tg_member(metadata, "description");
    TG_TRY(check_identity(metadata, file, kind, error));
    for (size_t i = 0; i < count; i++)
        TG_TRY(
            find_array(header, (tg_text){file.at + LENGTH_BYTES + header_size, file.end}, &arrays[i], error));
    size_t room = (size_t)(quoted.end - quoted.at) + 1;
    char *text = tg_arena_take(arena, room, 1);
    if (!text)
        return TG_OUT_OF_MEMORY(error);
    if (tg_read_text(quoted, text, room, error) != TG_OK ||
        tg_json_open(arena, (tg_text){text, text + strlen(text)}, NESTING, description, error) != TG_OK ||
        !tg_is_object(*description))
        return TG_FAIL(error, TG_BAD_FILE, "the file's description is not a JSON object");
    return TG_OK;
}
