/* Bytes that grow. Running out of memory sticks in `failed`, so a run of writes needs one check. */
#ifndef TG_BUFFER_H
#define TG_BUFFER_H

#include "core/base/memory.h"
#include "core/base/status.h"

/* There is always room for a NUL after the data, and tg_buffer_text puts one there. */
typedef struct {
    char *data;
    size_t size, capacity;
    bool failed;
} tg_buffer;

/* Room for `size` more bytes, which the caller then counts in; NULL on failure. */
static inline char *tg_room_in(tg_buffer *buffer, size_t size) {
    if (size >= buffer->capacity - buffer->size &&
        !tg_reserve(&buffer->data, &buffer->capacity, tg_plus(buffer->size, tg_plus(size, 64)), 1))
        buffer->failed = true;
    return buffer->failed ? NULL : buffer->data + buffer->size;
}

static inline void tg_put_bytes(tg_buffer *buffer, const void *bytes, size_t size) {
    char *room = tg_room_in(buffer, size);
    if (room && size > 0) {
        memcpy(room, bytes, size);
        buffer->size += size;
    }
}

static inline void tg_put(tg_buffer *buffer, const char *text) {
    tg_put_bytes(buffer, text, strlen(text));
}

void tg_put_format(tg_buffer *buffer, const char *format, ...) TG_PRINTF(2);

/* The contents as a C string; "" after a failure. */
const char *tg_buffer_text(tg_buffer *buffer);

tg_status tg_buffer_status(const tg_buffer *buffer, tg_error *error);
void tg_buffer_free(tg_buffer *buffer);

#endif
