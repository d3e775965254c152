#include "server/http/mime.h"

#include <ctype.h>
#include <strings.h>

static const char *after_space(const char *at, const char *end) {
    while (at < end && isspace((unsigned char)*at))
        at++;
    return at;
}

bool tg_mime_starts_with(tg_text value, const char *word) {
    return value.at && (size_t)(value.end - value.at) >= strlen(word) &&
           strncasecmp(value.at, word, strlen(word)) == 0;
}

/* A line that begins with a blank goes on from the one before. */
static const char *header_end(const char *at, const char *end) {
    while ((at = memmem(at, (size_t)(end - at), "\r\n", 2)) && at + 2 < end && isblank((unsigned char)at[2]))
        at += 2;
    return at ? at : end;
}

tg_text tg_mime_header(tg_text headers, const char *name) {
    for (const char *at = headers.at, *end; at + 2 < headers.end; at = end) {
        end = header_end(at + 2, headers.end);
        if (!tg_mime_starts_with((tg_text){at + 2, end}, name))
            continue;
        const char *colon = after_space(at + 2 + strlen(name), end);
        if (colon < end && *colon == ':')
            return (tg_text){after_space(colon + 1, end), end};
    }
    return (tg_text){0};
}

/* Reads a token or a quoted string, and returns where it ends. */
static const char *read_word(const char *at, const char *end, char *text, size_t size) {
    bool is_quoted = at < end && *at == '"';
    size_t length = 0;
    for (at += is_quoted; at < end && (is_quoted ? *at != '"' : *at != ';' && !isspace((unsigned char)*at));
         at++) {
        at += is_quoted && *at == '\\' && at + 1 < end;
        if (length + 1 < size)
            text[length++] = *at;
    }
    text[length] = '\0';
    return at;
}

bool tg_mime_parameter(tg_text value, const char *name, char *text, size_t size) {
    const char *at = value.at, *end = value.end;
    while (at && (at = memchr(at, ';', (size_t)(end - at)))) {
        const char *key = at = after_space(at + 1, end);
        while (at < end && *at != '=' && *at != ';' && !isspace((unsigned char)*at))
            at++;
        bool is_wanted = (size_t)(at - key) == strlen(name) && tg_mime_starts_with((tg_text){key, at}, name);
        if ((at = after_space(at, end)) == end || *at != '=')
            continue;
        at = read_word(after_space(at + 1, end), end, text, size);
        if (is_wanted)
            return true;
    }
    return false;
}

void tg_decode_base64(tg_buffer *data) {
    static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    size_t size = 0;
    unsigned held = 0, bits = 0;
    for (size_t i = 0; i < data->size; i++) {
        const char *digit = memchr(digits, data->data[i], sizeof digits - 1);
        if (!digit)
            continue;
        held = held << 6 | (unsigned)(digit - digits);
        if ((bits += 6) >= 8) {
            bits -= 8;
            data->data[size++] = (char)(held >> bits);
        }
    }
    data->size = size;
}

void tg_decode_quoted_printable(tg_buffer *data) {
    const char *at = tg_buffer_text(data), *end = at + data->size;
    size_t size = 0;
    while (at < end) {
        const char *line_end = *at == '=' ? at + 1 + strspn(at + 1, " \t") : NULL;
        if (line_end && (line_end == end || strncmp(line_end, "\r\n", 2) == 0)) {
            at = line_end == end ? end : line_end + 2;
        } else if (*at == '=' && isxdigit((unsigned char)at[1]) && isxdigit((unsigned char)at[2])) {
            data->data[size++] = (char)strtol((char[]){at[1], at[2], '\0'}, NULL, 16);
            at += 3;
        } else {
            data->data[size++] = *at++;
        }
    }
    data->size = size;
}
