/* Text as it is saved, made UTF-8. */
#ifndef TG_ENCODING_H
#define TG_ENCODING_H

#include "core/base/memory.h"
#include "core/base/status.h"

typedef struct {
    const char *at, *end;
} tg_text;

/* The length of the valid UTF-8 character at `at`, or 0. */
size_t tg_utf8_length(const char *at, const char *end);

/* Drops a byte-order mark, and converts UTF-16 and UTF-32, with a mark or without, into the arena. Anything
   else is left as it is. */
tg_status tg_decode_unicode(tg_arena *arena, tg_text *text, tg_error *error);

/* Converts from the named encoding, or with NULL from Windows-1252 if the text is not mostly UTF-8. */
tg_status tg_decode_code_page(tg_arena *arena, tg_text *text, const char *encoding, tg_error *error);

#endif
