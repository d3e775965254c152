/* JSON read in place. A document is checked once, and after that a value is a stretch of its text. Requests
   are mostly numbers, and a tree with a node for each would take ten times the time and many times the
   memory. */
#ifndef TG_JSON_SCAN_H
#define TG_JSON_SCAN_H

#include "api/text/encoding.h"

/* `at` is NULL for a field that is absent. `name` is what an error calls it. */
typedef struct {
    const char *at, *end, *name;
} tg_json;

/* Decodes and checks a document. NaN and Infinity pass as numbers, so that the error can name their place. */
tg_status tg_json_open(tg_arena *arena, tg_text text, size_t nesting_limit, tg_json *document,
                       tg_error *error);

static inline bool tg_is_object(tg_json json) {
    return json.at && *json.at == '{';
}

static inline bool tg_is_list(tg_json json) {
    return json.at && *json.at == '[';
}

static inline bool tg_is_string(tg_json json) {
    return json.at && *json.at == '"';
}

static inline bool tg_is_null(tg_json json) {
    return json.at && *json.at == 'n';
}

static inline const char *tg_skip_space(const char *at) {
    while (*at == ' ' || *at == '\n' || *at == '\r' || *at == '\t')
        at++;
    return at;
}

/* The end of the value that starts at `at`, within checked text that ends at `end`. */
const char *tg_skip_value(const char *at, const char *end);

/* Steps through a list, or through an object's keys and values in turn. Begin with a zeroed `item`. */
bool tg_json_next(tg_json container, tg_json *item);

size_t tg_json_length(tg_json list);

/* The start of a value, for messages. */
tg_label tg_json_label(tg_json json);

#endif
