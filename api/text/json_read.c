#include "api/text/json_read.h"

#include <ctype.h>
#include <math.h>

#include "api/text/numbers.h"

enum { LONGEST_KEY = 64 };

static size_t edit_distance(const char *a, const char *b) {
    size_t row[LONGEST_KEY + 1], length = tg_min(strlen(b), LONGEST_KEY);
    for (size_t j = 0; j <= length; j++)
        row[j] = j;
    for (; *a; a++) {
        size_t diagonal = row[0]++;
        for (size_t j = 1; j <= length; j++) {
            size_t replaced = diagonal + (tolower((unsigned char)*a) != tolower((unsigned char)b[j - 1]));
            diagonal = row[j];
            row[j] = tg_min(replaced, tg_min(row[j], row[j - 1]) + 1);
        }
    }
    return row[length];
}

/* Part of a name, as "tol" is, comes before a name with a slip in it. SIZE_MAX if it is neither. */
static size_t remoteness(const char *given, const char *name) {
    enum { SHORTEST_PART = 3, LETTERS_FOR_EACH_SLIP = 3 };
    size_t slips = edit_distance(given, name), length = strlen(given);
    if (length >= SHORTEST_PART && strcasestr(name, given))
        return slips;
    return LETTERS_FOR_EACH_SLIP * slips <= length ? LONGEST_KEY + slips : SIZE_MAX;
}

void tg_suggest(tg_error *error, const char *given, const char *const *names) {
    const char *nearest = NULL;
    size_t least = SIZE_MAX;
    for (size_t i = 0; names[i]; i++) {
        size_t own = remoteness(given, names[i]);
        nearest = own < least ? names[i] : nearest;
        least = tg_min(own, least);
    }
    if (nearest)
        tg_error_append(error, "; did you mean \"%s\"?", nearest);
    else if (!names[0])
        tg_error_append(error, "; none is taken here");
    for (size_t i = 0; !nearest && names[i]; i++)
        tg_error_append(error, "%s%s", i ? ", " : ". Known: ", names[i]);
}

tg_status tg_expected(tg_json json, const char *what, tg_error *error) {
    return TG_FAIL_AT(error, TG_INVALID, json.name, "expected %s, found %s", what, tg_json_label(json).text);
}

tg_status tg_require(tg_json json, tg_error *error) {
    return json.at ? TG_OK : TG_FAIL_AT(error, TG_MISSING_FIELD, json.name, "`%s` is required", json.name);
}

tg_status tg_refuse(tg_json json, const char *why, tg_error *error) {
    return json.at ? TG_FAIL_AT(error, TG_INVALID, json.name, "`%s` %s", json.name, why) : TG_OK;
}

tg_status tg_read_text(tg_json json, char *text, size_t size, tg_error *error) {
    if (!json.at)
        return TG_OK;
    if (!tg_is_string(json))
        return tg_expected(json, "a string", error);
    const char *from = json.at + 1;
    size_t length = (size_t)(json.end - json.at) - 2;
    json_t *unescaped = NULL;
    if (length < 6 * size && memchr(from, '\\', length)) {
        if (!(unescaped = json_loadb(json.at, length + 2, JSON_DECODE_ANY, NULL)))
            return tg_expected(json, "a string of valid characters", error);
        from = json_string_value(unescaped);
        length = json_string_length(unescaped);
    }
    if (length < size) {
        memcpy(text, from, length);
        text[length] = '\0';
    }
    json_decref(unescaped);
    return length < size ? TG_OK
                         : TG_FAIL_AT(error, TG_INVALID, json.name, "%s is longer than %zu bytes",
                                      tg_json_label(json).text, size - 1);
}

static size_t index_of(const char *name, const char *const *names) {
    size_t index = 0;
    while (names[index] && strcmp(names[index], name) != 0)
        index++;
    return index;
}

static tg_status read_members(tg_json object, const char *const *names, tg_json *fields, tg_error *error) {
    uint64_t seen = 0;
    for (tg_json item = {0}; tg_json_next(object, &item);) {
        char key[LONGEST_KEY] = "";
        if (tg_read_text(item, key, sizeof key, error) != TG_OK)
            return TG_FAIL(error, TG_UNKNOWN_FIELD, "%s is not a known key", tg_json_label(item).text);
        size_t index = index_of(key, names);
        if (!names[index]) {
            tg_error_set(error, TG_UNKNOWN_FIELD, key, "\"%s\" is not a known key", key);
            tg_suggest(error, key, names);
            return TG_UNKNOWN_FIELD;
        }
        if (seen >> index & 1)
            return TG_FAIL_AT(error, TG_MALFORMED, key, "the key \"%s\" appears twice", key);
        seen |= (uint64_t)1 << index;
        tg_json_next(object, &item);
        if (!tg_is_null(item))
            fields[index] = (tg_json){item.at, item.end, names[index]};
    }
    return TG_OK;
}

tg_status tg_read_fields(tg_json object, const char *const *names, void *fields, tg_error *error) {
    for (size_t i = 0; names[i]; i++)
        ((tg_json *)fields)[i].name = names[i];
    if (!object.at)
        return TG_OK;
    if (!tg_is_object(object))
        return tg_expected(object, "an object", error);
    return tg_within(read_members(object, names, fields, error), error, "%s", object.name);
}

tg_json tg_member(tg_json object, const char *name) {
    size_t length = strlen(name);
    for (tg_json item = {0}; tg_is_object(object) && tg_json_next(object, &item);) {
        bool wanted = (size_t)(item.end - item.at) == length + 2 && memcmp(item.at + 1, name, length) == 0;
        tg_json_next(object, &item);
        if (wanted && !tg_is_null(item))
            return (tg_json){item.at, item.end, name};
    }
    return (tg_json){.name = name};
}

tg_status tg_read_number(tg_json json, tg_sign sign, double *number, tg_error *error) {
    static const char *const wanted[] = {"a finite number", "a number that is not negative",
                                         "a number above 0"};
    double x = NAN;
    if (!json.at)
        return TG_OK;
    if (tg_scan_number(json.at, json.end, &x) != json.end || !isfinite(x) ||
        (sign == TG_POSITIVE && x <= 0) || (sign == TG_NOT_NEGATIVE && x < 0))
        return tg_expected(json, wanted[sign], error);
    *number = x;
    return TG_OK;
}

tg_status tg_read_count(tg_json json, size_t least, size_t most, size_t *count, tg_error *error) {
    double x = NAN;
    if (!json.at)
        return TG_OK;
    if (tg_scan_number(json.at, json.end, &x) != json.end || x != floor(x) || x < (double)least ||
        x > (double)most)
        return TG_FAIL_AT(error, TG_INVALID, json.name, "expected a whole number from %zu to %zu, found %s",
                          least, most, tg_json_label(json).text);
    *count = x < 0x1p64 ? (size_t)x : SIZE_MAX;
    return TG_OK;
}

tg_status tg_read_flag(tg_json json, bool *flag, tg_error *error) {
    if (!json.at)
        return TG_OK;
    if (*json.at != 't' && *json.at != 'f')
        return tg_expected(json, "true or false", error);
    *flag = *json.at == 't';
    return TG_OK;
}

tg_status tg_read_choice(tg_json json, const char *const *names, size_t *choice, tg_error *error) {
    char text[LONGEST_KEY] = "";
    if (!json.at)
        return TG_OK;
    bool readable = tg_read_text(json, text, sizeof text, error) == TG_OK;
    size_t index = index_of(text, names);
    if (readable && names[index]) {
        *choice = index;
        return TG_OK;
    }
    tg_error_set(error, TG_INVALID, json.name, "%s is not one of", tg_json_label(json).text);
    for (size_t i = 0; names[i]; i++)
        tg_error_append(error, "%s %s", i ? "," : "", names[i]);
    return TG_INVALID;
}

tg_status tg_read_counts(tg_json json, size_t count, size_t least, size_t most, size_t *counts,
                         tg_error *error) {
    if (tg_is_list(json) && tg_json_length(json) != count)
        return TG_FAIL_AT(error, TG_WRONG_SHAPE, json.name,
                          "expected %zu numbers or one for all, found a list of %zu", count,
                          tg_json_length(json));
    tg_json item = {0};
    for (size_t i = 0; i < count; i++) {
        if (tg_is_list(json) && tg_json_next(json, &item))
            TG_TRY(tg_within(tg_read_count(item, least, most, &counts[i], error), error, "%s[%zu]", json.name,
                             i));
        else
            TG_TRY(tg_read_count(json, least, most, &counts[i], error));
    }
    return TG_OK;
}

tg_status tg_read_tree(tg_json json, size_t limit, json_t **tree, tg_error *error) {
    if (!json.at)
        return TG_OK;
    size_t size = (size_t)(json.end - json.at),
           flags = JSON_DECODE_ANY | JSON_REJECT_DUPLICATES | JSON_ALLOW_NUL;
    if (size > limit)
        return TG_FAIL_AT(error, TG_TOO_LARGE, json.name, "`%s` takes %zu bytes; its size limit is %zu",
                          json.name, size, limit);
    json_error_t problem;
    *tree = json_loadb(json.at, size, flags, &problem);
    if (!*tree && json_error_code(&problem) == json_error_numeric_overflow)
        *tree = json_loadb(json.at, size, flags | JSON_DECODE_INT_AS_REAL, &problem);
    if (!*tree && (json_error_code(&problem) == json_error_out_of_memory || !problem.text[0]))
        return TG_OUT_OF_MEMORY(error);
    return *tree ? TG_OK : TG_FAIL_AT(error, TG_INVALID, json.name, "%s", problem.text);
}
