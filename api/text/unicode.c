#include "api/text/unicode.h"

#include <unicase.h>

enum { LONGEST_SPACE = 3 };

/* Unicode's White_Space beyond ASCII, then the zero width space, the word joiner and the byte order mark.
   They are listed because libtangent reads dates, and does without libunistring. */
static const char *const wide_spaces[] = {"\xC2\x85", "\u00A0", "\u1680", "\u2000", "\u2001", "\u2002",
                                          "\u2003",   "\u2004", "\u2005", "\u2006", "\u2007", "\u2008",
                                          "\u2009",   "\u200A", "\u2028", "\u2029", "\u202F", "\u205F",
                                          "\u3000",   "\u200B", "\u2060", "\uFEFF"};

size_t tg_wide_space_at(tg_text text) {
    for (size_t i = 0; i < sizeof wide_spaces / sizeof *wide_spaces; i++) {
        size_t length = *text.at == *wide_spaces[i] ? strlen(wide_spaces[i]) : 0;
        if (length > 0 && length <= tg_length(text) && memcmp(text.at, wide_spaces[i], length) == 0)
            return length;
    }
    return 0;
}

static size_t space_before(tg_text text) {
    if (text.at == text.end || (unsigned char)text.end[-1] < 0x80)
        return text.at < text.end && (text.end[-1] == ' ' || text.end[-1] == '\t');
    for (size_t length = 2; length <= tg_min(LONGEST_SPACE, tg_length(text)); length++)
        if (tg_space_at((tg_text){text.end - length, text.end}) == length)
            return length;
    return 0;
}

tg_text tg_trim(tg_text text) {
    for (size_t length; (length = tg_space_at(text));)
        text.at += length;
    for (size_t length; (length = space_before(text));)
        text.end -= length;
    return text;
}

bool tg_has_wide_space(tg_text text) {
    for (; text.at < text.end; text.at++)
        if (tg_space_at(text) > 1)
            return true;
    return false;
}

tg_text tg_plain_spaces(tg_arena *arena, tg_text text) {
    char *copy = tg_arena_take(arena, tg_length(text) + 1, 1), *next = copy;
    if (!copy)
        return (tg_text){text.at, text.at};
    while (text.at < text.end) {
        size_t length = tg_space_at(text);
        *next++ = (char)(length > 1 ? ' ' : *text.at);
        text.at += tg_max(length, 1);
    }
    return (tg_text){copy, next};
}

tg_text tg_shorten(tg_text text, size_t most) {
    if (tg_length(text) <= most)
        return text;
    while (most > 0 && (text.at[most] & 0xC0) == 0x80)
        most--;
    return (tg_text){text.at, text.at + most};
}

tg_text tg_fold(tg_text name, char *room) {
    enum { MOST_GROWTH = 3 }; /* of a text when its case is folded */
    char spaced[TG_FOLDED_SIZE / MOST_GROWTH];
    size_t size = 0;
    bool is_ascii = true;
    for (name = tg_shorten(tg_trim(name), sizeof spaced); name.at < name.end;) {
        size_t space = *name.at == '\n' || *name.at == '\r' ? 1 : tg_space_at(name);
        char c = (char)(space ? ' ' : *name.at >= 'A' && *name.at <= 'Z' ? *name.at - 'A' + 'a' : *name.at);
        name.at += tg_max(space, 1);
        /* A quoted cell doubles its quotes. */
        if (size == 0 || spaced[size - 1] != c || (c != ' ' && c != '"'))
            spaced[size++] = c;
        is_ascii = is_ascii && (unsigned char)c < 0x80;
    }
    size_t length = TG_FOLDED_SIZE;
    uint8_t *folded =
        is_ascii ? NULL : u8_casefold((uint8_t *)spaced, size, NULL, UNINORM_NFKC, (uint8_t *)room, &length);
    if (folded == (uint8_t *)room)
        return (tg_text){room, room + length};
    free(folded);
    return (tg_text){room, mempcpy(room, spaced, size)};
}
