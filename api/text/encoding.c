#include "api/text/encoding.h"

#include <errno.h>
#include <iconv.h>

size_t tg_utf8_length(const char *at, const char *end) {
    const unsigned char *bytes = (const unsigned char *)at;
    size_t length = bytes[0] < 0x80   ? 1
                    : bytes[0] < 0xC2 ? 0
                    : bytes[0] < 0xE0 ? 2
                    : bytes[0] < 0xF0 ? 3
                    : bytes[0] < 0xF5 ? 4
                                      : 0;
    if (length > (size_t)(end - at))
        return 0;
    for (size_t i = 1; i < length; i++)
        if ((bytes[i] & 0xC0) != 0x80)
            return 0;
    bool overlong = length > 2 && bytes[1] < (bytes[0] == 0xE0 ? 0xA0 : bytes[0] == 0xF0 ? 0x90 : 0);
    bool beyond = length > 2 && bytes[1] > (bytes[0] == 0xED ? 0x9F : bytes[0] == 0xF4 ? 0x8F : 0xFF);
    return overlong || beyond ? 0 : length;
}

/* With `lenient`, a byte that the encoding lacks becomes a question mark. */
static tg_status convert(tg_arena *arena, tg_text *text, const char *encoding, bool lenient,
                         tg_error *error) {
    size_t left = (size_t)(text->end - text->at), room = tg_times(left, 3);
    char *out = tg_arena_take(arena, tg_plus(room, 1), 1), *next = out, *in = (char *)text->at;
    if (!out)
        return TG_OUT_OF_MEMORY(error);
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1)
        return TG_FAIL(error, TG_INVALID, "the encoding \"%.40s\" is not known", encoding);
    while (iconv(converter, &in, &left, &next, &room) == (size_t)-1 && lenient && errno == EILSEQ &&
           room > 0) {
        *next++ = '?';
        room--;
        in++;
        left--;
    }
    iconv_close(converter);
    if (left > 0)
        return TG_FAIL(error, TG_MALFORMED, "the text is not valid %s at byte %td", encoding, in - text->at);
    *text = (tg_text){out, next};
    return TG_OK;
}

tg_status tg_decode_unicode(tg_arena *arena, tg_text *text, tg_error *error) {
    /* '.' stands for any byte but 0: without a mark, the zeros beside an ASCII character tell. */
    static const struct {
        const char *start, *encoding;
        size_t length, mark;
    } forms[] = {{"\xEF\xBB\xBF", NULL, 3, 3},       {"\xFF\xFE\0\0", "UTF-32LE", 4, 4},
                 {"\0\0\xFE\xFF", "UTF-32BE", 4, 4}, {"\xFF\xFE", "UTF-16LE", 2, 2},
                 {"\xFE\xFF", "UTF-16BE", 2, 2},     {".\0\0\0", "UTF-32LE", 4, 0},
                 {"\0\0\0.", "UTF-32BE", 4, 0},      {".\0", "UTF-16LE", 2, 0},
                 {"\0.", "UTF-16BE", 2, 0}};
    size_t size = (size_t)(text->end - text->at);
    if (size < 2 || ((signed char)text->at[0] > 0 && (signed char)text->at[1] > 0))
        return TG_OK;
    for (size_t i = 0; i < TG_COUNT(forms); i++) {
        bool matches = size >= forms[i].length;
        for (size_t j = 0; matches && j < forms[i].length; j++)
            matches = forms[i].start[j] == '.' ? text->at[j] != 0 : text->at[j] == forms[i].start[j];
        if (!matches)
            continue;
        text->at += forms[i].mark;
        if (forms[i].encoding)
            TG_TRY(convert(arena, text, forms[i].encoding, false, error));
        while (text->end - text->at >= 3 && memcmp(text->at, forms[0].start, 3) == 0)
            text->at += 3;
        break;
    }
    return TG_OK;
}

/* Each byte that is no part of a character is taken for Latin-1. */
static tg_status mend(tg_arena *arena, tg_text *text, size_t strays, tg_error *error) {
    char *out = tg_arena_take(arena, (size_t)(text->end - text->at) + strays + 1, 1), *next = out;
    if (!out)
        return TG_OUT_OF_MEMORY(error);
    for (const char *at = text->at; at < text->end;) {
        size_t length = tg_utf8_length(at, text->end);
        const char wide[] = {(char)(0xC0 | (unsigned char)*at >> 6), (char)(0x80 | (*at & 0x3F))};
        next = length ? mempcpy(next, at, length) : mempcpy(next, wide, sizeof wide);
        at += tg_max(length, 1);
    }
    *text = (tg_text){out, next};
    return TG_OK;
}

tg_status tg_decode_code_page(tg_arena *arena, tg_text *text, const char *encoding, tg_error *error) {
    if (encoding)
        return convert(arena, text, encoding, false, error);
    size_t strays = 0, wide = 0;
    for (const char *at = text->at; at < text->end;) {
        size_t length = (unsigned char)*at < 0x80 ? 1 : tg_utf8_length(at, text->end);
        strays += length == 0;
        wide += length > 1;
        at += tg_max(length, 1);
    }
    return strays == 0     ? TG_OK
           : wide > strays ? mend(arena, text, strays, error)
                           : convert(arena, text, "WINDOWS-1252", true, error);
}
