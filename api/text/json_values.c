/* Arrays of numbers, straight from the text into doubles. */
#include "api/text/json_read.h"

#include <math.h>

#include "api/text/numbers.h"

typedef struct {
    const char *at, *end;
    tg_error *error;
} cursor;

static tg_json here(const cursor *c) {
    return (tg_json){c->at, tg_skip_value(c->at, c->end), ""};
}

static tg_status read_one(cursor *c, double *x) {
    const char *stop = tg_scan_number(c->at, c->end, x);
    if (stop > c->at && isfinite(*x)) {
        c->at = stop;
        return TG_OK;
    }
    tg_status status = stop > c->at || *c->at == 'n' ? TG_NOT_FINITE : TG_WRONG_SHAPE;
    return TG_FAIL(c->error, status, "expected a finite number, found %s", tg_json_label(here(c)).text);
}

/* Moves past the bracket or comma before an item; at the closing bracket, past that, and returns false. */
static bool step(cursor *c) {
    const char *mark = tg_skip_space(c->at), *next = *mark == ']' ? mark : tg_skip_space(mark + 1);
    c->at = *next == ']' ? next + 1 : next;
    return *next != ']';
}

static tg_status wrong_shape(const cursor *start, const tg_shape *shape) {
    tg_json found = here(start);
    if (tg_is_null(found))
        return TG_FAIL(start->error, TG_NOT_FINITE, "expected the shape %s, found null",
                       tg_shape_label(shape).text);
    tg_error_set(start->error, TG_WRONG_SHAPE, "", "expected the shape %s", tg_shape_label(shape).text);
    if (shape->rank > 1 || shape->part_count > 0)
        tg_error_append(start->error, " or its %zu numbers flat", shape->size);
    if (tg_is_list(found))
        tg_error_append(start->error, ", found a list of %zu", tg_json_length(found));
    else
        tg_error_append(start->error, ", found %s", tg_json_label(found).text);
    return TG_WRONG_SHAPE;
}

static tg_status read_flat(cursor *c, const tg_shape *shape, double *flat) {
    cursor start = *c;
    size_t count = 0;
    while (step(c)) {
        if (count == shape->size)
            return wrong_shape(&start, shape);
        tg_status status = read_one(c, flat + count);
        if (status != TG_OK)
            return tg_within(status, c->error, "[%zu]", count);
        count++;
    }
    return count == shape->size ? TG_OK : wrong_shape(&start, shape);
}

static tg_status read_value(cursor *c, const tg_shape *shape, double *flat);

static tg_status read_nested(cursor *c, const tg_shape *shape, double *flat) {
    cursor start = *c;
    size_t length = shape->part_count ? shape->part_count : shape->dims[0], count = 0;
    tg_shape row = tg_array_shape(shape->dims[1], shape->dims[2], 0);
    while (step(c)) {
        if (count == length)
            return wrong_shape(&start, shape);
        const tg_shape *part = shape->part_count ? &shape->parts[count] : &row;
        tg_status status = read_value(c, part, flat);
        if (status != TG_OK)
            return tg_within(status, c->error, "[%zu]", count);
        flat += part->size;
        count++;
    }
    return count == length ? TG_OK : wrong_shape(&start, shape);
}

/* Whether the list at the cursor holds no list. Only a list of parts can have a number first and a list
 * later. */
static bool is_flat(const cursor *c, const tg_shape *shape) {
    const char *at = tg_skip_space(c->at + 1);
    while (shape->part_count > 0 && *at != '[' && *at != ']')
        at = *at == '"' || *at == '{' ? tg_skip_value(at, c->end) : at + 1;
    return *at != '[';
}

static tg_status read_variant(cursor *c, const tg_shape *shape, bool flat_text, double *flat) {
    tg_shape variant = tg_variant_shape(shape);
    double *given = tg_allocate(variant.size, sizeof *given);
    if (!given)
        return TG_OUT_OF_MEMORY(c->error);
    tg_status status = (flat_text ? read_flat : read_nested)(c, &variant, given);
    if (status == TG_OK)
        status = tg_expand_variant(shape, given, flat, c->error);
    free(given);
    return status;
}

/* After a value was refused for its shape. */
static tg_status explain_if_transposed(const cursor *start, const tg_shape *shape) {
    tg_json found = here(start), first = {0};
    if (shape->rank != 2 || shape->dims[0] == shape->dims[1] || tg_json_length(found) != shape->dims[1] ||
        !tg_json_next(found, &first) || !tg_is_list(first) || tg_json_length(first) != shape->dims[0])
        return TG_WRONG_SHAPE;
    return TG_FAIL(start->error, TG_WRONG_SHAPE,
                   "expected the shape %s, found [%zu][%zu]; it looks transposed", tg_shape_label(shape).text,
                   shape->dims[1], shape->dims[0]);
}

static tg_status read_any_form(cursor *c, const tg_shape *shape, double *flat) {
    if (*c->at != '[')
        return shape->size == 1 ? read_one(c, flat) : wrong_shape(c, shape);
    bool flat_text = is_flat(c, shape);
    if (shape->variant != TG_NO_VARIANT || (flat_text && shape->part_count > 0)) {
        tg_shape variant = tg_variant_shape(shape);
        size_t length = variant.size == shape->size ? 0 : tg_json_length(here(c));
        if (length > 0 &&
            (flat_text ? length == variant.size : variant.rank == 2 && length == variant.dims[0]))
            return read_variant(c, shape, flat_text, flat);
    }
    return flat_text || (shape->rank < 2 && shape->part_count == 0) ? read_flat(c, shape, flat)
                                                                    : read_nested(c, shape, flat);
}

static tg_status read_value(cursor *c, const tg_shape *shape, double *flat) {
    cursor start = *c;
    tg_status status = read_any_form(c, shape, flat);
    return status == TG_WRONG_SHAPE && *start.at == '[' ? explain_if_transposed(&start, shape) : status;
}

tg_status tg_read_shaped(tg_json json, const tg_shape *shape, double *flat, tg_error *error) {
    tg_status status = read_value(&(cursor){json.at, json.end, error}, shape, flat);
    return status == TG_OK ? TG_OK : tg_within(status, error, "%s", json.name);
}

tg_status tg_check_room(tg_json json, const tg_shape *shape, size_t count, tg_error *error) {
    size_t least = tg_min(shape->size, tg_variant_shape(shape).size), needed = tg_times(count, least);
    if (needed < 1000000 || needed / 8 <= (size_t)(json.end - json.at))
        return TG_OK;
    return TG_FAIL_AT(error, TG_WRONG_SHAPE, json.name, "`%s` is far too short for %zu of the shape %s",
                      json.name, count, tg_shape_label(shape).text);
}

tg_status tg_read_rows(tg_arena *arena, tg_json json, const tg_shape *shape, double **rows, size_t *count,
                       tg_error *error) {
    if (!tg_is_list(json))
        return tg_expected(json, "a list", error);
    *count = tg_json_length(json);
    TG_TRY(tg_check_room(json, shape, *count, error));
    if (!(*rows = tg_doubles(arena, tg_times(*count, shape->size))))
        return TG_OUT_OF_MEMORY(error);
    cursor c = {json.at, json.end, error};
    for (size_t i = 0; step(&c); i++)
        TG_TRY(tg_within(read_value(&c, shape, *rows + i * shape->size), error, "%s[%zu]", json.name, i));
    return TG_OK;
}
