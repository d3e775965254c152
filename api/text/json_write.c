#include "api/text/json_write.h"

#include <math.h>

#include "api/text/json_scan.h"
#include "api/text/numbers.h"

json_t *tg_json_number(double x) {
    return isfinite(x) ? json_real(x) : json_null();
}

void tg_json_set(json_t **object, const char *key, json_t *value) {
    if (json_object_set_new(*object, key, value) != 0) {
        json_decref(*object);
        *object = NULL;
    }
}

void tg_json_append(json_t **list, json_t *value) {
    if (json_array_append_new(*list, value) != 0) {
        json_decref(*list);
        *list = NULL;
    }
}

void tg_json_take(json_t **object, json_t *from, const char *const *names) {
    for (; *names; names++)
        if (json_object_get(from, *names))
            tg_json_set(object, *names, json_incref(json_object_get(from, *names)));
}

json_t *tg_json_numbers(const double *x, size_t count) {
    json_t *list = json_array();
    for (size_t i = 0; i < count; i++)
        tg_json_append(&list, tg_json_number(x[i]));
    return list;
}

json_t *tg_json_counts(const size_t *counts, size_t count) {
    json_t *list = json_array();
    for (size_t i = 0; i < count; i++)
        tg_json_append(&list, json_integer((json_int_t)counts[i]));
    return list;
}

/* Messages quote users' bytes and may be cut inside a character; tg_put_string mends that on the way out. */
json_t *tg_json_warnings(const tg_warnings *warnings) {
    json_t *list = json_array();
    for (size_t i = 0; i < warnings->count; i++)
        tg_json_append(&list, json_string_nocheck(warnings->text[i]));
    return list;
}

json_t *tg_json_error(const tg_error *error) {
    json_t *object = json_pack("{s:s, s:o}", "type", tg_status_name(error->status), "message",
                               json_string_nocheck(error->message));
    if (error->field[0])
        tg_json_set(&object, "field", json_string_nocheck(error->field));
    return object;
}

static char *print(char *at, double x) {
    return isfinite(x) ? tg_print_number(at, x) : (char *)mempcpy(at, "null", 4);
}

void tg_put_number(tg_buffer *out, double x) {
    char *room = tg_room_in(out, TG_NUMBER_SIZE);
    if (room)
        out->size += (size_t)(print(room, x) - room);
}

void tg_put_string(tg_buffer *out, const char *text, size_t size) {
    tg_put(out, "\"");
    for (const char *end = text + size; text < end;) {
        size_t length = tg_utf8_length(text, end);
        if (length == 0)
            tg_put(out, "\\ufffd");
        else if (*text == '"' || *text == '\\')
            tg_put_format(out, "\\%c", *text);
        else if ((unsigned char)*text < ' ' || *text == 0x7F)
            tg_put_format(out, "\\u%04x", (unsigned)*text);
        else
            tg_put_bytes(out, text, length);
        text += tg_max(length, 1);
    }
    tg_put(out, "\"");
}

static void put_node(tg_buffer *out, json_t *node) {
    if (json_is_object(node)) {
        const char *separator = "{";
        for (void *at = json_object_iter(node); at; at = json_object_iter_next(node, at), separator = ",") {
            tg_put(out, separator);
            tg_put_string(out, json_object_iter_key(at), strlen(json_object_iter_key(at)));
            tg_put(out, ":");
            put_node(out, json_object_iter_value(at));
        }
        tg_put(out, json_object_size(node) ? "}" : "{}");
    } else if (json_is_array(node)) {
        for (size_t i = 0; i < json_array_size(node); i++) {
            tg_put(out, i ? "," : "[");
            put_node(out, json_array_get(node, i));
        }
        tg_put(out, json_array_size(node) ? "]" : "[]");
    } else if (json_is_string(node)) {
        tg_put_string(out, json_string_value(node), json_string_length(node));
    } else if (json_is_integer(node)) {
        tg_put_format(out, "%" JSON_INTEGER_FORMAT, json_integer_value(node));
    } else if (json_is_real(node)) {
        tg_put_number(out, json_real_value(node));
    } else {
        tg_put(out, json_is_true(node) ? "true" : json_is_false(node) ? "false" : "null");
    }
}

void tg_put_tree(tg_buffer *out, json_t *tree) {
    if (tree)
        put_node(out, tree);
    else
        out->failed = true;
    json_decref(tree);
}

void tg_put_open_object(tg_buffer *out, json_t *object) {
    tg_put_tree(out, object);
    out->size -= !out->failed;
}

static char *print_array(char *at, const size_t *dims, size_t rank, const double **flat) {
    if (rank == 0)
        return print(at, *(*flat)++);
    *at++ = '[';
    for (size_t i = 0; i < dims[0]; i++) {
        at = rank == 1 ? print(at, *(*flat)++) : print_array(at, dims + 1, rank - 1, flat);
        *at++ = ',';
    }
    at[-1] = ']';
    return at;
}

void tg_put_shaped(tg_buffer *out, const tg_shape *shape, const double *flat) {
    for (size_t i = 0; i < shape->part_count; flat += shape->parts[i++].size) {
        tg_put(out, i ? "," : "[");
        tg_put_shaped(out, &shape->parts[i], flat);
    }
    if (shape->part_count > 0) {
        tg_put(out, "]");
        return;
    }
    char *room = tg_room_in(out, tg_times(shape->size + 1, TG_NUMBER_SIZE));
    if (room)
        out->size += (size_t)(print_array(room, shape->dims, shape->rank, &flat) - room);
}

void tg_put_rows(tg_buffer *out, const tg_shape *shape, const double *flat, size_t count) {
    tg_put(out, "[");
    for (size_t i = 0; i < count; i++) {
        tg_put(out, i ? "," : "");
        tg_put_shaped(out, shape, flat + i * shape->size);
    }
    tg_put(out, "]");
}

/* Numbers as people type them, such as .5 and +1, which JSON would not take. */
static bool put_numbers(tg_buffer *out, const char *text) {
    size_t start = out->size;
    bool is_list = strchr(text, ',');
    tg_put(out, is_list ? "[" : "");
    for (char *end;; text = end + 1) {
        double x = strtod(text, &end);
        if (end == text || !isfinite(x) || (*end && *end != ',')) {
            out->size = start;
            return false;
        }
        tg_put_number(out, x);
        tg_put(out, *end ? "," : is_list ? "]" : "");
        if (!*end)
            return true;
    }
}

void tg_put_typed_text(tg_buffer *out, const char *text) {
    enum { NESTING = 32 };
    tg_arena arena = {0};
    tg_json json;
    tg_error ignored;
    if (tg_json_open(&arena, (tg_text){text, text + strlen(text)}, NESTING, &json, &ignored) == TG_OK)
        tg_put_bytes(out, json.at, (size_t)(json.end - json.at));
    else if (!put_numbers(out, text))
        tg_put_string(out, text, strlen(text));
    tg_arena_free(&arena);
}
