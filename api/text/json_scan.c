#include "api/text/json_scan.h"

#include <ctype.h>
#include <stdio.h>

typedef struct {
    const char *at, *end;
    const char *expected; /* set on failure; NULL there means that the nesting is too deep */
} scanner;

static char peek(const scanner *s) {
    return (char)(s->at < s->end ? *s->at : '\0');
}

static bool is_digit(char c) {
    return c >= '0' && c <= '9';
}

static void skip_space(scanner *s) {
    while (s->at < s->end && (*s->at == ' ' || *s->at == '\n' || *s->at == '\r' || *s->at == '\t'))
        s->at++;
}

static bool expect(scanner *s, bool found, const char *what) {
    if (!found)
        s->expected = what;
    return found;
}

static bool take(scanner *s, char c) {
    bool found = peek(s) == c;
    s->at += found;
    return found;
}

static bool take_word(scanner *s, const char *word) {
    size_t length = strlen(word);
    bool found = (size_t)(s->end - s->at) >= length && memcmp(s->at, word, length) == 0;
    s->at += found ? length : 0;
    return found;
}

static bool take_digits(scanner *s) {
    const char *start = s->at, *at = start;
    while (at < s->end && is_digit(*at))
        at++;
    s->at = at;
    return expect(s, at > start, "a digit");
}

static bool scan_number(scanner *s) {
    if (take(s, '-') && take_word(s, "Infinity"))
        return true;
    if (!take(s, '0') && !take_digits(s))
        return false;
    if (take(s, '.') && !take_digits(s))
        return false;
    if (!take(s, 'e') && !take(s, 'E'))
        return true;
    s->at += peek(s) == '+' || peek(s) == '-';
    return take_digits(s);
}

static bool scan_escape(scanner *s) {
    if (!take(s, 'u')) {
        bool known = peek(s) && strchr("\"\\/bfnrt", peek(s));
        s->at += known;
        return expect(s, known, "an escape such as \\n or \\\\");
    }
    for (int i = 0; i < 4; i++, s->at++)
        if (!expect(s, isxdigit((unsigned char)peek(s)), "four hexadecimal digits"))
            return false;
    return true;
}

static bool scan_string(scanner *s) {
    if (!expect(s, take(s, '"'), "a name in double quotes"))
        return false;
    while (!take(s, '"')) {
        if (!expect(s, (unsigned char)peek(s) >= ' ', "the end of the string"))
            return false;
        size_t length = tg_utf8_length(s->at, s->end);
        s->at += length;
        if (!expect(s, length > 0, "text in UTF-8") || (s->at[-1] == '\\' && !scan_escape(s)))
            return false;
    }
    return true;
}

static bool scan_value(scanner *s, size_t depth_left);

static bool scan_container(scanner *s, char close, size_t depth_left) {
    if (!expect(s, depth_left > 0, NULL))
        return false;
    s->at++;
    skip_space(s);
    if (take(s, close))
        return true;
    do {
        skip_space(s);
        if (close == '}') {
            if (!scan_string(s))
                return false;
            skip_space(s);
            if (!expect(s, take(s, ':'), "a colon"))
                return false;
            skip_space(s);
        }
        if (!scan_value(s, depth_left - 1))
            return false;
        skip_space(s);
    } while (take(s, ','));
    return expect(s, take(s, close), close == '}' ? "a comma or }" : "a comma or ]");
}

static bool scan_value(scanner *s, size_t depth_left) {
    char c = peek(s);
    if (is_digit(c) || c == '-')
        return scan_number(s);
    if (c == '[' || c == '{')
        return scan_container(s, c == '[' ? ']' : '}', depth_left);
    if (c == '"')
        return scan_string(s);
    return expect(s,
                  take_word(s, "true") || take_word(s, "false") || take_word(s, "null") ||
                      take_word(s, "NaN") || take_word(s, "Infinity"),
                  "a value");
}

tg_status tg_json_open(tg_arena *arena, tg_text text, size_t nesting_limit, tg_json *document,
                       tg_error *error) {
    TG_TRY(tg_decode_unicode(arena, &text, error));
    scanner s = {text.at, text.end, NULL};
    skip_space(&s);
    *document = (tg_json){.at = s.at, .name = ""};
    if (scan_value(&s, nesting_limit)) {
        document->end = s.at;
        skip_space(&s);
        if (expect(&s, s.at == s.end, "nothing more"))
            return TG_OK;
    }
    if (!s.expected)
        return TG_FAIL(error, TG_TOO_LARGE, "the JSON is nested more than %zu deep (--max-nesting)",
                       nesting_limit);
    size_t line = 1, column = 1;
    for (const char *at = text.at; at < s.at; at++) {
        line += *at == '\n';
        column = *at == '\n' ? 1 : column + 1;
    }
    return TG_FAIL(error, TG_MALFORMED,
                   "the JSON is malformed at line %zu, column %zu: expected %s, found %s", line, column,
                   s.expected, s.at == s.end ? "its end" : tg_json_label((tg_json){s.at, s.end, ""}).text);
}

static const char *skip_string(const char *at) {
    for (at++; *at != '"'; at++)
        at += *at == '\\';
    return at + 1;
}

const char *tg_skip_value(const char *at, const char *end) {
    static const bool structural[256] = {
        ['['] = true, [']'] = true, ['{'] = true, ['}'] = true, ['"'] = true};
    if (*at == '"')
        return skip_string(at);
    if (*at != '[' && *at != '{') {
        while (at < end && *at != ',' && *at > ' ' && !structural[(unsigned char)*at])
            at++;
        return at;
    }
    size_t depth = 0;
    do {
        while (!structural[(unsigned char)*at])
            at++;
        depth += *at == '[' || *at == '{';
        depth -= *at == ']' || *at == '}';
        at = *at == '"' ? skip_string(at) : at + 1;
    } while (depth > 0);
    return at;
}

bool tg_json_next(tg_json container, tg_json *item) {
    const char *at = tg_skip_space(item->at ? item->end : container.at + 1);
    if (*at == ']' || *at == '}')
        return false;
    at = item->at ? tg_skip_space(at + 1) : at;
    *item = (tg_json){at, tg_skip_value(at, container.end), ""};
    return true;
}

size_t tg_json_length(tg_json list) {
    size_t length = 0;
    for (tg_json item = {0}; tg_json_next(list, &item);)
        length++;
    return length;
}

tg_label tg_json_label(tg_json json) {
    enum { SHOWN = 40 };
    tg_label label;
    size_t size = (size_t)(json.end - json.at);
    snprintf(label.text, sizeof label.text, "%.*s%s", (int)tg_min(size, SHOWN), json.at,
             size > SHOWN ? "..." : "");
    return label;
}
