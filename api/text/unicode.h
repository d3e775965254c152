/* Spaces and letter case, in all of Unicode. */
#ifndef TG_UNICODE_H
#define TG_UNICODE_H

#include "api/text/encoding.h"

static inline size_t tg_length(tg_text text) {
    return (size_t)(text.end - text.at);
}

static inline tg_text tg_as_text(const char *string) {
    return (tg_text){string, string + strlen(string)};
}

static inline bool tg_same_text(tg_text a, tg_text b) {
    return tg_length(a) == tg_length(b) && (a.at == a.end || memcmp(a.at, b.at, tg_length(a)) == 0);
}

/* The length of the space beyond ASCII at the start, or 0. Those of no width count. */
size_t tg_wide_space_at(tg_text text);

static inline size_t tg_space_at(tg_text text) {
    if (text.at == text.end)
        return 0;
    return (unsigned char)*text.at < 0x80 ? *text.at == ' ' || *text.at == '\t' : tg_wide_space_at(text);
}

tg_text tg_trim(tg_text text);

bool tg_has_wide_space(tg_text text);

/* A copy with a plain space for each wide one. It is empty if memory runs out. */
tg_text tg_plain_spaces(tg_arena *arena, tg_text text);

/* At most `most` bytes, in whole characters. */
tg_text tg_shorten(tg_text text, size_t most);

enum { TG_FOLDED_SIZE = 1024 };

/* What is left to compare of a name, without its case, the forms of its accents, and the kind and number of
   its spaces. The result lies in `room`, which has TG_FOLDED_SIZE bytes. */
tg_text tg_fold(tg_text name, char *room);

#endif
