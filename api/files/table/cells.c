#include "api/files/table/cells.h"

#include <ctype.h>
#include <math.h>
#include <strings.h>

#include "api/text/numbers.h"
#include "api/text/times.h"

enum { LONGEST_NUMBER = 400 };

static size_t starts_with(tg_text text, const char *start) {
    size_t length = strlen(start);
    return (size_t)(text.end - text.at) >= length && memcmp(text.at, start, length) == 0 ? length : 0;
}

static bool digit_at(const char *at, const char *end) {
    return at < end && *at >= '0' && *at <= '9';
}

static bool take(tg_text *text, const char *one_of) {
    bool found = text->at < text->end && *text->at && strchr(one_of, *text->at);
    text->at += found;
    return found;
}

/* A number taken apart: its digits as C writes them, and what stood between them. */
typedef struct {
    char text[LONGEST_NUMBER + 8];
    size_t length;
    unsigned shown;
    char lone_mark; /* of a number such as 1,234, whose place in `text` is `lone_at` */
    size_t lone_at;
} spelling;

static size_t separator_at(tg_text text, char *kind) {
    *kind = *text.at;
    if (*kind == ',' || *kind == '.' || *kind == '\'')
        return 1;
    *kind = ' ';
    return starts_with(text, "\xE2\x80\x99") ? 3 : *text.at == '\t' ? 0 : tg_space_at(text);
}

static unsigned bit_of(char mark) {
    return mark == '.' ? TG_SHOWS_POINT : mark == ',' ? TG_SHOWS_COMMA : 0;
}

/* Groups of digits, of which all but the first have three, then perhaps a decimal mark of another kind and
 * more digits. */
static bool spell_mantissa(tg_text *text, spelling *out) {
    char grouping = 0, kind;
    size_t start = out->length, groups = 0;
    while (digit_at(text->at, text->end))
        out->text[out->length++] = *text->at++;
    bool may_group = out->length > start && out->length - start <= 3 && out->text[start] != '0';
    for (size_t size; text->at < text->end && (size = separator_at(*text, &kind));) {
        const char *digits = text->at + size, *stop = digits;
        while (digit_at(stop, text->end))
            stop++;
        bool is_group = may_group && stop - digits == 3 && (!grouping || kind == grouping);
        if (!is_group && (!bit_of(kind) || kind == grouping || (kind == ',' && stop == digits)))
            return false;
        out->lone_at = out->length;
        if (!is_group)
            out->text[out->length++] = '.';
        out->length =
            (size_t)((char *)mempcpy(out->text + out->length, digits, (size_t)(stop - digits)) - out->text);
        text->at = stop;
        if (!is_group) {
            out->shown = bit_of(kind);
            return true;
        }
        grouping = kind;
        groups++;
    }
    if (groups == 1 && bit_of(grouping))
        out->lone_mark = grouping;
    else if (bit_of(grouping))
        out->shown = (TG_SHOWS_POINT | TG_SHOWS_COMMA) ^ bit_of(grouping);
    return true;
}

static void make_lone_mark_decimal(spelling *number) {
    memmove(number->text + number->lone_at + 1, number->text + number->lone_at,
            number->length++ - number->lone_at);
    number->text[number->lone_at] = '.';
    number->shown = bit_of(number->lone_mark);
    number->lone_mark = 0;
}

static bool take_minus(tg_text *text) {
    size_t length = starts_with(*text, "-") + starts_with(*text, "\xE2\x88\x92");
    text->at += length;
    return length > 0;
}

static bool spell(tg_text text, spelling *out) {
    out->length = out->shown = 0;
    out->lone_mark = 0;
    if (text.end - text.at > LONGEST_NUMBER)
        return false;
    if (take_minus(&text))
        out->text[out->length++] = '-';
    else
        take(&text, "+");
    if (!spell_mantissa(&text, out))
        return false;
    if (text.at == text.end)
        return true;
    if (out->lone_mark)
        make_lone_mark_decimal(out);
    /* Fortran writes D for E, and drops the letter to make room for a third digit. */
    if (!take(&text, "eEdD") &&
        !(out->shown && text.end - text.at == 4 && (*text.at == '+' || *text.at == '-')))
        return false;
    out->text[out->length++] = 'e';
    if (take_minus(&text))
        out->text[out->length++] = '-';
    else
        take(&text, "+");
    while (digit_at(text.at, text.end))
        out->text[out->length++] = *text.at++;
    return text.at == text.end;
}

unsigned tg_mark_shown(tg_text cell) {
    spelling number;
    return spell(cell, &number) ? number.shown : 0;
}

static bool is_missing(tg_text cell) {
    static const char *const words[] = {
        "",      "na",       "n/a",       "nan",    "-nan",    "null",   "none",  "inf",     "-inf",
        "+inf",  "infinity", "-infinity", "-",      "?",       "#n/a",   "#nv",   "#div/0!", "#value!",
        "#num!", "#ref!",    "#name?",    "#null!", "#spill!", "#calc!", "#error"};
    size_t length = (size_t)(cell.end - cell.at);
    for (size_t i = 0; i < TG_COUNT(words); i++)
        if (strlen(words[i]) == length && strncasecmp(words[i], cell.at, length) == 0)
            return true;
    return false;
}

tg_cell_kind tg_read_cell(tg_text cell, unsigned marks, double *number) {
    if (marks == TG_SHOWS_POINT && cell.at < cell.end &&
        tg_scan_number(cell.at, cell.end, number) == cell.end)
        return isfinite(*number) ? TG_CELL_NUMBER : TG_CELL_MISSING;
    spelling spelt;
    if (!spell(cell, &spelt))
        return tg_read_time(cell, number) ? TG_CELL_NUMBER
               : is_missing(cell)         ? TG_CELL_MISSING
                                          : TG_CELL_TEXT;
    if (spelt.lone_mark && marks != TG_SHOWS_POINT && marks != TG_SHOWS_COMMA)
        return TG_CELL_AMBIGUOUS;
    if (spelt.lone_mark && marks == bit_of(spelt.lone_mark))
        make_lone_mark_decimal(&spelt);
    if (spelt.length == 0 ||
        tg_scan_number(spelt.text, spelt.text + spelt.length, number) != spelt.text + spelt.length)
        return is_missing(cell) ? TG_CELL_MISSING : TG_CELL_TEXT;
    return isfinite(*number) ? TG_CELL_NUMBER : TG_CELL_MISSING;
}
