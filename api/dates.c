#include "api/dates.h"

#include <math.h>

#include "api/text/json_write.h"
#include "api/text/numbers.h"
#include "api/text/times.h"

/* Room for a whole point in one string, as a query has it. */
enum { LONGEST_STRING = 64 * TG_MAX_INPUTS };

tg_status tg_read_times(tg_json json, size_t inputs, uint64_t *times, tg_error *error) {
    bool is_list = tg_is_list(json), is_time = false;
    if (is_list && tg_json_length(json) != inputs)
        return TG_FAIL_AT(
            error, TG_WRONG_SHAPE, json.name,
            "expected true or false for each of the %zu inputs, or one for all; found a list of %zu", inputs,
            tg_json_length(json));
    *times = 0;
    tg_json item = {0};
    for (size_t i = 0; i < inputs; i++) {
        TG_TRY(is_list && tg_json_next(json, &item)
                   ? tg_within(tg_read_flag(item, &is_time, error), error, "%s[%zu]", json.name, i)
                   : tg_read_flag(json, &is_time, error));
        *times |= (uint64_t)is_time << i;
    }
    return TG_OK;
}

json_t *tg_times_json(uint64_t times, size_t inputs) {
    json_t *list = json_array();
    for (size_t i = 0; i < inputs; i++)
        tg_json_append(&list, json_boolean(times >> i & 1));
    return list;
}

uint64_t tg_times_of(tg_json description, size_t inputs) {
    uint64_t times = 0;
    tg_error ignored;
    return tg_read_times(tg_member(description, "times"), inputs, &times, &ignored) == TG_OK ? times : 0;
}

typedef struct {
    tg_buffer copy;
    const char *copied; /* up to here */
    uint64_t found;
    tg_error *error;
} rewriting;

/* Text that is no date, and is not meant for one, is left to the reader of numbers to refuse. */
static tg_status refuse_if_dated(tg_text text, tg_error *error) {
    size_t marks = 0;
    for (const char *at = text.at; at < text.end; at++)
        marks += *at == '-' || *at == '/' || *at == '.' || *at == ':';
    if (marks < 2 || *text.at < '0' || *text.at > '9')
        return TG_OK;
    bool lost_plus = tg_length(text) > 16 && text.end[-6] == ' ' && text.end[-3] == ':';
    return TG_FAIL(
        error, TG_WRONG_SHAPE, "expected a number, or a date such as 2026-03-14T09:30:00Z, found \"%.*s\"%s",
        (int)tg_length(tg_shorten(text, 60)), text.at, lost_plus ? "; in a URL, write + as %2B" : "");
}

static void begin_replacing(rewriting *r, tg_json item) {
    tg_put_bytes(&r->copy, r->copied, (size_t)(item.at - r->copied));
    r->copied = item.end;
}

static void put_date(rewriting *r, double seconds, size_t input) {
    tg_put_number(&r->copy, seconds);
    r->found |= input < TG_MAX_INPUTS ? (uint64_t)1 << input : 0;
}

/* "2026-03-14,0.5", from a query or the command line. */
static tg_status rewrite_joined(rewriting *r, tg_json item, tg_text text) {
    double x[TG_MAX_INPUTS];
    size_t count = 0;
    uint64_t dates = 0;
    for (const char *at = text.at; at <= text.end && count < TG_MAX_INPUTS; count++) {
        tg_text piece = {at, at + strcspn(at, ",")};
        at = piece.end + 1;
        piece = tg_trim(piece);
        piece.at += *piece.at == '+';
        if (tg_read_time(piece, &x[count]))
            dates |= (uint64_t)1 << count;
        else if (piece.at == piece.end || tg_scan_number(piece.at, piece.end, &x[count]) != piece.end)
            return tg_within(refuse_if_dated(piece, r->error), r->error, "[%zu]", count);
    }
    if (!dates)
        return TG_OK;
    begin_replacing(r, item);
    tg_shape point = tg_array_shape(count, 0, 0);
    tg_put_shaped(&r->copy, &point, x);
    r->found |= dates;
    return TG_OK;
}

static tg_status rewrite_string(rewriting *r, tg_json item, size_t input, bool is_whole_point) {
    char text[LONGEST_STRING];
    double seconds;
    if (tg_read_text(item, text, sizeof text, r->error) != TG_OK)
        return TG_OK;
    if (is_whole_point && strchr(text, ','))
        return rewrite_joined(r, item, tg_as_text(text));
    if (!tg_read_time(tg_trim(tg_as_text(text)), &seconds))
        return refuse_if_dated(tg_as_text(text), r->error);
    begin_replacing(r, item);
    put_date(r, seconds, input);
    return TG_OK;
}

/* The places in the list are the inputs, unless all belong to one `input`. */
static tg_status rewrite_list(rewriting *r, tg_json list, size_t input) {
    size_t place = 0;
    for (tg_json item = {0}; tg_json_next(list, &item); place++)
        if (tg_is_string(item))
            TG_TRY(tg_within(rewrite_string(r, item, input == SIZE_MAX ? place : input, false), r->error,
                             "[%zu]", place));
    return TG_OK;
}

static tg_status rewrite(rewriting *r, tg_json json, tg_dated_field kind) {
    if (kind == TG_ONE_POINT)
        return tg_is_string(json) ? rewrite_string(r, json, 0, true)
               : tg_is_list(json) ? rewrite_list(r, json, SIZE_MAX)
                                  : TG_OK;
    size_t place = 0;
    for (tg_json item = {0}; tg_is_list(json) && tg_json_next(json, &item); place++)
        TG_TRY(tg_within(tg_is_string(item) ? rewrite_string(r, item, 0, false)
                         : tg_is_list(item) ? rewrite_list(r, item, kind == TG_INTERVALS ? place : SIZE_MAX)
                                            : TG_OK,
                         r->error, "[%zu]", place));
    return TG_OK;
}

tg_status tg_take_dates(tg_arena *arena, tg_json *field, tg_dated_field kind, uint64_t *found,
                        tg_error *error) {
    tg_json part = kind == TG_SAMPLES ? tg_member(*field, "points") : *field;
    if (!part.at || !memchr(part.at, '"', (size_t)(part.end - part.at)))
        return TG_OK;
    rewriting r = {.copied = field->at, .error = error};
    tg_status status =
        tg_within(rewrite(&r, part, kind), error, kind == TG_SAMPLES ? "%s.points" : "%s", field->name);
    tg_put_bytes(&r.copy, r.copied, (size_t)(field->end - r.copied));
    const char *copy = r.copy.failed ? NULL : tg_clone_text(arena, r.copy.data, r.copy.size);
    if (copy)
        *field = (tg_json){copy, copy + r.copy.size, field->name};
    *found |= r.found;
    tg_buffer_free(&r.copy);
    return copy ? status : TG_OUT_OF_MEMORY(error);
}

tg_status tg_check_dates(tg_json description, size_t inputs, uint64_t found, const char *field,
                         tg_error *error) {
    uint64_t others = found ? found & ~tg_times_of(description, inputs) : 0;
    for (size_t i = 0; i < inputs && others; i++)
        if (others >> i & 1)
            return TG_FAIL_AT(
                error, TG_WRONG_SHAPE, field,
                "input %zu is given a date, and the surrogate was not fitted to dates there; give a "
                "number, or fit it again with `times`",
                i);
    return TG_OK;
}

tg_status tg_take_dates_for(tg_json description, size_t inputs, tg_arena *arena, tg_json *field,
                            tg_dated_field kind, tg_error *error) {
    uint64_t found = 0;
    TG_TRY(tg_take_dates(arena, field, kind, &found, error));
    return tg_check_dates(description, inputs, found, field->name, error);
}

tg_status tg_tell_dates(tg_status status, tg_json description, const tg_box *domain, tg_error *error) {
    uint64_t times = status == TG_OUTSIDE_DOMAIN ? tg_times_of(description, domain->inputs) : 0;
    for (size_t i = 0; times >> i; i++)
        if (times >> i & 1)
            tg_error_append(error, ". Input %zu is a time, from %s to %s", i,
                            tg_time_label(domain->low[i]).text, tg_time_label(domain->high[i]).text);
    return status;
}
