#include "api/text/buffer.h"

#include <stdarg.h>
#include <stdio.h>

void tg_put_format(tg_buffer *buffer, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    int size = vsnprintf(NULL, 0, format, arguments);
    va_end(arguments);
    char *room = tg_room_in(buffer, (size_t)size);
    if (!room)
        return;
    va_start(arguments, format);
    buffer->size += (size_t)vsnprintf(room, (size_t)size + 1, format, arguments);
    va_end(arguments);
}

const char *tg_buffer_text(tg_buffer *buffer) {
    char *end = tg_room_in(buffer, 0);
    if (!end)
        return "";
    *end = '\0';
    return buffer->data;
}

tg_status tg_buffer_status(const tg_buffer *buffer, tg_error *error) {
    return buffer->failed ? TG_OUT_OF_MEMORY(error) : TG_OK;
}

void tg_buffer_free(tg_buffer *buffer) {
    free(buffer->data);
    *buffer = (tg_buffer){0};
}
