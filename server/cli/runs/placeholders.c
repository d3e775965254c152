#include "server/cli/runs/placeholders.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>

#include "api/text/json_read.h"
#include "api/text/numbers.h"
#include "api/text/unicode.h"

/* Of a width or a precision, and the room for a number so written: %f has up to 309 digits before its point.
 */
enum { WIDEST_FIELD = 99, FIELD_SIZE = 512 };

enum { DIGITS_OF_A_DOUBLE = 17 };

typedef struct {
    tg_text whole, inside, name, format; /* `format` has no `at` if there is no colon */
    size_t input;                        /* or the count of inputs */
} placeholder;

typedef struct {
    int width, precision; /* 0 and -1 for none */
    char letter;
} field;

static size_t find_input(const tg_inputs *inputs, tg_text name) {
    size_t input = 0;
    while (input < inputs->count && !tg_same_text(name, tg_as_text(inputs->names[input])))
        input++;
    return input;
}

/* The next pair of double braces on one line, with no brace between them. */
static bool find_placeholder(tg_text text, const tg_inputs *inputs, placeholder *found) {
    for (const char *at = text.at; (at = memmem(at, (size_t)(text.end - at), "{{", 2)); at++) {
        const char *close = at + 2;
        while (close < text.end && *close != '{' && *close != '}' && *close != '\n')
            close++;
        if (text.end - close < 2 || close[0] != '}' || close[1] != '}')
            continue;
        tg_text inside = tg_trim((tg_text){at + 2, close});
        *found = (placeholder){{at, close + 2}, inside, inside, .input = find_input(inputs, inside)};
        const char *colon = memrchr(inside.at, ':', tg_length(inside));
        if (found->input == inputs->count && colon) {
            found->name = tg_trim((tg_text){inside.at, colon});
            found->format = tg_trim((tg_text){colon + 1, inside.end});
            found->input = find_input(inputs, found->name);
        }
        return true;
    }
    return false;
}

static bool is_in_a_word(char c) {
    return isalnum((unsigned char)c) || c == '_' || (unsigned char)c >= 0x80;
}

/* Unlike {{1, 2}} or {{.Id}}, which belong to the solver. */
static bool is_meant_for_us(const placeholder *found, const tg_inputs *inputs) {
    const char *start = found->inside.at, *end = found->inside.end;
    for (const char *at = start, *stop; at < end; at = stop + 1) {
        for (stop = at; stop < end && is_in_a_word(*stop);)
            stop++;
        if (stop > at && ((at == start && !isdigit((unsigned char)*at)) ||
                          find_input(inputs, (tg_text){at, stop}) < inputs->count))
            return true;
    }
    return false;
}

static int take_digits(tg_text *text) {
    int number = 0;
    while (text->at < text->end && isdigit((unsigned char)*text->at) && number <= WIDEST_FIELD)
        number = 10 * number + (*text->at++ - '0');
    return number;
}

static bool read_field(tg_text format, field *form) {
    format.at += format.at < format.end && *format.at == '%';
    *form = (field){take_digits(&format), -1};
    if (format.at < format.end && *format.at == '.') {
        format.at++;
        form->precision = take_digits(&format);
    }
    if (format.at < format.end && *format.at && strchr("eEfgG", *format.at))
        form->letter = *format.at++;
    return format.at == format.end && form->width <= WIDEST_FIELD && form->precision <= WIDEST_FIELD &&
           (form->letter || (form->width > 0 && form->precision < 0));
}

/* With a point and a signed exponent, without which some readers see no real number. */
static void put_in_full(tg_buffer *out, double x) {
    char text[TG_NUMBER_SIZE];
    *tg_print_number(text, x) = '\0';
    size_t length = strcspn(text, "eE");
    tg_put_format(out, "%.*s%s", (int)length, text, strchr(text, '.') ? "" : ".0");
    if (text[length])
        tg_put_format(out, "e%+ld", strtol(text + length + 1, NULL, 10));
}

/* It keeps its point, since Fortran would otherwise put in its own. */
static void print_to_fit(char *text, int width, double x) {
    for (int digits = DIGITS_OF_A_DOUBLE; digits > 0; digits--) {
        if (snprintf(text, FIELD_SIZE, "%#.*g", digits, x) <= width)
            return;
        snprintf(text, FIELD_SIZE, "%#.*e", digits - 1, x);
        char *exponent = strchr(text, 'e') + 1;
        snprintf(exponent, TG_NUMBER_SIZE, "%ld", strtol(exponent, NULL, 10));
        if (strlen(text) <= (size_t)width)
            return;
    }
}

static tg_status put_in_field(tg_buffer *out, field form, double x, tg_error *error) {
    char text[FIELD_SIZE];
    int letter = tolower(form.letter);
    if (letter)
        snprintf(text, sizeof text,
                 letter == 'e'   ? "%.*e"
                 : letter == 'f' ? "%.*f"
                                 : "%.*g",
                 form.precision, x);
    else
        print_to_fit(text, form.width, x);
    if (letter != form.letter && strchr(text, 'e'))
        *strchr(text, 'e') = 'E';
    if (form.width > 0 && strlen(text) > (size_t)form.width)
        return TG_FAIL(error, TG_INVALID, "has no room for %.40s", text);
    tg_put_format(out, "%*s", form.width, text);
    return TG_OK;
}

static tg_status refuse_unknown(const placeholder *found, const tg_inputs *inputs, tg_error *error) {
    tg_label name;
    snprintf(name.text, sizeof name.text, "%.*s", (int)tg_length(tg_shorten(found->name, 100)),
             found->name.at);
    tg_error_set(error, TG_INVALID, "", "is not the name of an input");
    tg_suggest(error, name.text, inputs->names);
    tg_error_append(error, " (--inputs names them; \\{{ stands for the braces themselves)");
    return TG_INVALID;
}

/* An error's message goes on from the placeholder. */
static tg_status replace(const placeholder *found, const tg_inputs *inputs, const double *x, tg_buffer *out,
                         uint64_t *used, tg_error *error) {
    field form = {0};
    if (found->input == inputs->count) {
        tg_put_bytes(out, found->whole.at, tg_length(found->whole));
        return is_meant_for_us(found, inputs) ? refuse_unknown(found, inputs, error) : TG_OK;
    }
    *used |= (uint64_t)1 << found->input;
    if (found->format.at && !read_field(found->format, &form))
        return TG_FAIL(error, TG_INVALID,
                       "needs a width such as 8 after its colon, or a format such as 12.5e");
    if (x && found->format.at)
        return put_in_field(out, form, x[found->input], error);
    if (x)
        put_in_full(out, x[found->input]);
    return TG_OK;
}

static tg_status locate(tg_text text, const char *where, const placeholder *found, tg_error *error) {
    tg_error cause = *error;
    size_t line = 1;
    for (const char *at = text.at; at < found->whole.at; at++)
        line += *at == '\n';
    tg_error_set(error, TG_INVALID, "", "%s", where);
    if (memchr(text.at, '\n', tg_length(text)))
        tg_error_append(error, ", line %zu", line);
    tg_error_append(error, ": %.*s %s", (int)tg_length(tg_shorten(found->whole, 100)), found->whole.at,
                    cause.message);
    return TG_INVALID;
}

tg_status tg_fill_placeholders(tg_text text, const char *where, const tg_inputs *inputs, const double *x,
                               tg_buffer *out, uint64_t *used, tg_error *error) {
    tg_text rest = text;
    for (placeholder found; find_placeholder(rest, inputs, &found); rest.at = found.whole.end) {
        bool is_escaped = found.whole.at > rest.at && found.whole.at[-1] == '\\';
        tg_put_bytes(out, rest.at, (size_t)(found.whole.at - rest.at) - is_escaped);
        if (is_escaped)
            tg_put_bytes(out, found.whole.at, tg_length(found.whole));
        else if (replace(&found, inputs, x, out, used, error) != TG_OK)
            return locate(text, where, &found, error);
    }
    tg_put_bytes(out, rest.at, tg_length(rest));
    return tg_buffer_status(out, error);
}

bool tg_names_an_input(tg_text text, const tg_inputs *inputs) {
    for (placeholder found; find_placeholder(text, inputs, &found); text.at = found.whole.end)
        if (found.input < inputs->count)
            return true;
    return false;
}
