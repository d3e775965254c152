#include "server/cli/runs/value.h"

#include <ctype.h>
#include <math.h>

#include "api/files/npy.h"
#include "api/files/table/cells.h"
#include "api/text/json_write.h"
#include "core/linalg/vector.h"

static const char separators[] = " \t\r\n\f,;[](){}\"|", after_a_label[] = " \t=:";

enum { LONGEST_SHOWN = 40 };

typedef struct {
    const char *subject;
    const tg_string_list *labels;
    tg_buffer *value;
    size_t count;
    tg_error *error;
} reader;

static const char *skip(tg_text text, const char *set, bool is_in_set) {
    while (text.at < text.end && (strchr(set, *text.at) != NULL) == is_in_set)
        text.at++;
    return text.at;
}

/* Lines that start with # are remarks. */
static tg_text next_word(tg_text text) {
    while ((text.at = skip(text, separators, true)) < text.end && *text.at == '#')
        text.at = skip(text, "\r\n", false);
    return (tg_text){text.at, skip(text, separators, false)};
}

/* The length of the number at the start, or 0. In Fortran's fixed columns, a sign may be all that parts it
   from the next. */
static size_t read_number(tg_text word, double *number) {
    enum { LONGEST_IN_A_COLUMN = 40 };
    if (tg_read_cell(word, TG_SHOWS_POINT, number) == TG_CELL_NUMBER)
        return tg_length(word);
    for (size_t length = tg_min(tg_length(word) - 1, LONGEST_IN_A_COLUMN); length > 0; length--)
        if ((word.at[length] == '-' || word.at[length] == '+') && memchr(word.at, '.', length) &&
            tg_read_cell((tg_text){word.at, word.at + length}, TG_SHOWS_POINT, number) == TG_CELL_NUMBER)
            return length;
    return 0;
}

/* Up to the first word that is no number, which it returns. That is empty at the end of the text. */
static tg_text take_numbers(reader *from, tg_text text) {
    for (;;) {
        tg_text word = next_word(text);
        double number = 0;
        size_t length = word.at < word.end ? read_number(word, &number) : 0;
        if (length == 0)
            return word;
        tg_put(from->value, from->count++ ? "," : "[");
        tg_put_number(from->value, number);
        text.at = word.at + length;
    }
}

/* As NaN is, or the stars of a field that overflowed, or a number with a flaw. */
static bool stands_for_a_number(tg_text word) {
    return word.at < word.end &&
           (*word.at == '*' || isdigit((unsigned char)*word.at) ||
            (tg_length(word) > 1 && strchr("+-.", *word.at) && isalnum((unsigned char)word.at[1])) ||
            (tg_length(word) > 1 && tg_read_cell(word, TG_SHOWS_POINT, &(double){0}) == TG_CELL_MISSING));
}

static tg_status refuse_word(const reader *from, tg_text word) {
    tg_text shown = tg_shorten(word, LONGEST_SHOWN);
    return TG_FAIL(from->error, TG_FAILED_RUN, "%s \"%.*s\", which is not a finite number%s", from->subject,
                   (int)tg_length(shown), shown.at,
                   stands_for_a_number(word) || !from->labels
                       ? ""
                       : "; to take numbers from among other text, give --after");
}

static bool is_in_a_word(tg_text text, const char *at) {
    return at >= text.at && at < text.end && (isalnum((unsigned char)*at) || *at == '_');
}

static bool is_digit_at(tg_text text, const char *at) {
    return at >= text.at && at < text.end && isdigit((unsigned char)*at);
}

/* Whether the characters before `at` and from it on belong to one word or number, as in "1.5". */
static bool is_joined_at(tg_text text, const char *at) {
    if (at == text.at || at == text.end)
        return false;
    return (is_in_a_word(text, at - 1) && is_in_a_word(text, at)) ||
           (*at == '.' && is_digit_at(text, at - 1) && is_digit_at(text, at + 1)) ||
           (at[-1] == '.' && at - 1 > text.at && is_digit_at(text, at - 2) && is_digit_at(text, at));
}

/* The end of the last place where it is not part of a longer word or number, or NULL. */
static const char *find_label(tg_text text, tg_text label) {
    const char *found = NULL;
    size_t length = tg_length(label);
    for (const char *at = text.at; (at = memmem(at, (size_t)(text.end - at), label.at, length)); at++)
        if (!is_joined_at(text, at) && !is_joined_at(text, at + length))
            found = at + length;
    return found;
}

static tg_text line_at(const char *at, tg_text text) {
    return (tg_text){at, skip((tg_text){at, text.end}, "\r\n", false)};
}

/* The lines that hold numbers alone, from the next one that is not empty up to an empty one. */
static tg_text take_block(reader *from, tg_text text) {
    for (text.at = next_word(text).at; text.at < text.end;) {
        tg_text line = line_at(text.at, text);
        size_t count = from->count, size = from->value->size;
        tg_text word = take_numbers(from, line);
        if (word.at < word.end || from->count == count) {
            from->count = count;
            from->value->size = size;
            return word;
        }
        text.at = line.end + (text.end - line.end > 1 && line.end[0] == '\r' && line.end[1] == '\n');
        text.at += text.at < text.end;
    }
    return text;
}

static bool begins_with(tg_text text, const char *start) {
    return tg_length(text) >= strlen(start) && memcmp(text.at, start, strlen(start)) == 0;
}

/* What follows the digits in "1.5 E+03" or "1.5 x 10^3". Taken for a unit, it would be dropped. */
static bool begins_an_exponent(tg_text rest) {
    static const char *const times[] = {"x", "X", "\u00d7", "\u00b7"};
    for (size_t i = 0; i < TG_COUNT(times); i++)
        if (begins_with(rest, times[i]))
            return begins_with(
                (tg_text){skip((tg_text){rest.at + strlen(times[i]), rest.end}, " ", true), rest.end}, "10");
    return tg_length(rest) > 1 && strchr("EeDd", *rest.at) &&
           is_digit_at(rest, rest.at + 1 + (rest.at[1] == '+' || rest.at[1] == '-'));
}

/* The numbers on the rest of its line, up to a word such as a unit; or if that is empty, the block below. */
static tg_status take_labelled(reader *from, tg_text text, const char *label) {
    const char *end = find_label(text, tg_as_text(label));
    if (!end)
        return TG_FAIL(from->error, TG_FAILED_RUN, "%s no \"%s\"", from->subject, label);
    tg_text line = line_at(skip((tg_text){end, text.end}, after_a_label, true), text);
    size_t before = from->count;
    bool is_on_line = next_word(line).at < line.end;
    tg_text word = is_on_line ? take_numbers(from, line) : take_block(from, (tg_text){line.end, text.end});
    if (stands_for_a_number(word))
        return refuse_word(from, word);
    if (is_on_line && from->count > before && word.at < word.end) {
        tg_text rest = {word.at, line.end}, shown = tg_shorten((tg_text){end, line.end}, LONGEST_SHOWN);
        bool has_sign = skip((tg_text){end - 1, line.at}, "=:", false) < line.at;
        if (begins_an_exponent(rest))
            return TG_FAIL(from->error, TG_FAILED_RUN,
                           "%s \"%s%.*s\", where the exponent stands apart from its number", from->subject,
                           label, (int)tg_length(shown), shown.at);
        if (!has_sign && strchr("=:", *word.at)) /* as in "u(1) = 4.5" */
            return TG_FAIL(from->error, TG_FAILED_RUN,
                           "%s \"%s%.*s\"; give --after all the text before the %c", from->subject, label,
                           (int)tg_length(shown), shown.at, *word.at);
    }
    return from->count > before
               ? TG_OK
               : TG_FAIL(from->error, TG_FAILED_RUN, "%s no number right after \"%s\"", from->subject, label);
}

static tg_status put_text(reader *from, tg_arena *arena, tg_text text) {
    size_t labels = from->labels ? from->labels->count : 0;
    if (tg_decode_unicode(arena, &text, from->error) != TG_OK || memchr(text.at, '\0', tg_length(text)))
        return TG_FAIL(from->error, TG_FAILED_RUN, "%s binary data that is not .npy", from->subject);
    if (tg_has_wide_space(text))
        text = tg_plain_spaces(arena, text);
    if (arena->failed)
        return TG_OUT_OF_MEMORY(from->error);
    for (size_t i = 0; i < labels; i++)
        TG_TRY(take_labelled(from, text, from->labels->items[i]));
    tg_text word = labels ? (tg_text){0} : take_numbers(from, text);
    tg_put(from->value, "]");
    return word.at != word.end ? refuse_word(from, word)
           : from->count > 0   ? TG_OK
                               : TG_FAIL(from->error, TG_FAILED_RUN, "%s no numbers", from->subject);
}

const double *tg_put_nested(tg_buffer *out, const size_t *dims, size_t rank, const double *x) {
    if (rank == 0) {
        tg_put_number(out, *x);
        return x + 1;
    }
    tg_put(out, "[");
    for (size_t i = 0; i < dims[0]; i++) {
        tg_put(out, i ? "," : "");
        x = tg_put_nested(out, dims + 1, rank - 1, x);
    }
    tg_put(out, "]");
    return x;
}

/* A matrix keeps its shape, so that the daemon refuses one that is transposed. A row or a column is flat, and
   so are the pairs of a complex one. */
static tg_status put_array(reader *from, tg_arena *arena, tg_text file) {
    tg_array array;
    tg_error cause;
    if (tg_read_npy(arena, file, &array, &cause) != TG_OK)
        return TG_FAIL(from->error, TG_FAILED_RUN, "%s a .npy that cannot be read: %s", from->subject,
                       cause.message);
    if (array.size == 0 || !tg_all_finite(array.x, array.size))
        return TG_FAIL(from->error, TG_FAILED_RUN, "%s %s", from->subject,
                       array.size ? "a number that is not finite" : "no numbers");
    size_t rank = 0;
    for (size_t axis = 0; axis < array.rank; axis++)
        if (array.dims[axis] > 1)
            array.dims[rank++] = array.dims[axis];
    tg_put_nested(from->value, rank > 1 ? array.dims : &array.size, tg_max(rank, 1), array.x);
    return TG_OK;
}

tg_status tg_put_run_value(tg_text output, const char *subject, const tg_string_list *labels,
                           tg_buffer *value, tg_error *error) {
    tg_arena arena = {0};
    reader from = {subject, labels, value, .error = error};
    tg_status status = tg_is_npy(output) ? put_array(&from, &arena, output) : put_text(&from, &arena, output);
    tg_arena_free(&arena);
    return status == TG_OK ? tg_buffer_status(value, error) : status;
}
