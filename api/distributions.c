#include "api/distributions.h"

#include "api/dates.h"
#include "api/text/json_write.h"

#define DISTRIBUTION_FIELDS(X) X(type) X(low) X(high) X(mean) X(deviation) X(value) X(cut_off)
TG_FIELDS(distribution_fields, DISTRIBUTION_FIELDS);

static const char *const type_names[] = {[TG_UNIFORM] = "uniform", [TG_LOG_UNIFORM] = "log_uniform",
                                         [TG_NORMAL] = "normal",   [TG_LOG_NORMAL] = "log_normal",
                                         [TG_FIXED] = "fixed",     NULL};

/* Both tails beyond 3.9 deviations. Cutting them off takes 0.08% from a linear function's spread, which is
   about the default tolerance. */
static const double NEGLIGIBLE_TAILS = 1e-4;

/* As for a domain, so that no width or ratio overflows. */
static const double SMALLEST = 1e-300, LARGEST = 1e300;

enum { NAME_SIZE = 256 };

typedef struct {
    tg_arena *arena;
    const tg_record *record;
    size_t input;
    tg_warnings *warnings;
    tg_error *error;
} reader;

json_t *tg_input_names(const tg_record *record) {
    tg_json given = tg_member(record->description, "inputs");
    if (!given.at)
        given = tg_member(tg_member(record->description, "column_names"), "points");
    if (!tg_is_list(given) || tg_json_length(given) != record->surrogate.domain.inputs)
        return NULL;
    json_t *names = json_array();
    for (tg_json item = {0}; tg_json_next(given, &item);) {
        char name[NAME_SIZE];
        tg_error ignored; /* An imported description may hold anything. */
        json_t *text = tg_read_text(item, name, sizeof name, &ignored) == TG_OK ? json_string(name) : NULL;
        tg_json_append(&names, text ? text : json_null());
    }
    return names;
}

static bool is_periodic(const reader *in) {
    return in->record->surrogate.domain.scales[in->input] == TG_PERIODIC;
}

/* A log scale that the fit chose by itself says nothing of how the input is distributed, and the next fit may
   not choose it. */
static bool is_log_by_request(const reader *in) {
    tg_json given = tg_member(in->record->description, "given");
    return in->record->surrogate.domain.scales[in->input] == TG_LOG &&
           (!given.at || tg_member(given, "scales").at);
}

/* A number or a date that lies in the domain, as any does on a periodic input. */
static tg_status read_place(const reader *in, tg_json json, double *place) {
    const tg_box *domain = &in->record->surrogate.domain;
    double low = domain->low[in->input], high = domain->high[in->input];
    uint64_t found = 0;
    if (!json.at)
        return TG_OK;
    if (tg_is_string(json))
        TG_TRY(tg_take_dates(in->arena, &json, TG_ONE_POINT, &found, in->error));
    TG_TRY(tg_check_dates(in->record->description, domain->inputs, (uint64_t)(found != 0) << in->input,
                          json.name, in->error));
    TG_TRY(tg_read_number(json, TG_ANY_SIGN, place, in->error));
    if (is_periodic(in) ? fabs(*place) <= LARGEST : *place >= low && *place <= high)
        return TG_OK;
    return TG_FAIL_AT(in->error, TG_OUTSIDE_DOMAIN, json.name,
                      "%s is outside the domain, where input %zu runs from %s to %s",
                      tg_number_label(*place).text, in->input, tg_number_label(low).text,
                      tg_number_label(high).text);
}

static tg_status read_ends(const reader *in, const distribution_fields *fields, tg_distribution *read) {
    TG_TRY(read_place(in, fields->low, &read->low));
    TG_TRY(read_place(in, fields->high, &read->high));
    if (read->low > read->high)
        return TG_FAIL(in->error, TG_INVALID,
                       "the interval is [%s, %s]; its first end must be below its second",
                       tg_number_label(read->low).text, tg_number_label(read->high).text);
    return TG_OK;
}

static tg_status read_uniform(const reader *in, const distribution_fields *fields, tg_distribution *read) {
    TG_TRY(tg_refuse(fields->mean, "goes only with the types normal and log_normal", in->error));
    TG_TRY(tg_refuse(fields->deviation, "goes only with the types normal and log_normal", in->error));
    TG_TRY(read_ends(in, fields, read));
    if (read->type == TG_LOG_UNIFORM && read->low < SMALLEST)
        return TG_FAIL_AT(in->error, TG_INVALID, "low", "log_uniform needs a positive `low`, and it is %s",
                          tg_number_label(read->low).text);
    return TG_OK;
}

/* Only the tails that the domain cuts count: the user knows of the others. */
static void warn_of_tails(const reader *in, const distribution_fields *fields, const tg_distribution *read) {
    tg_distribution unasked = *read;
    unasked.low = !fields->low.at ? read->low : read->type == TG_NORMAL ? -INFINITY : 0;
    unasked.high = !fields->high.at ? read->high : INFINITY;
    double share = tg_cut_off(&unasked);
    if (share > NEGLIGIBLE_TAILS)
        tg_warn(in->warnings,
                "%.3g%% of input %zu's distribution lies outside the domain, and is cut off: the figures are "
                "for the rest. Fit on a wider domain, or give `low` and `high` to accept the cut.",
                100 * share, in->input);
}

static tg_status read_normal(const reader *in, const distribution_fields *fields, tg_distribution *read) {
    tg_error *error = in->error;
    if (is_periodic(in)) {
        read->low = -INFINITY;
        read->high = INFINITY;
    }
    TG_TRY(tg_require(fields->mean, error));
    TG_TRY(tg_require(fields->deviation, error));
    TG_TRY(read_place(in, fields->mean, &read->mean));
    TG_TRY(tg_read_number(fields->deviation, TG_NOT_NEGATIVE, &read->deviation, error));
    TG_TRY(read_ends(in, fields, read));
    if (read->deviation > LARGEST)
        return tg_expected(fields->deviation, "a number up to 1e300", error);
    if (read->mean < read->low || read->mean > read->high)
        return tg_expected(fields->mean, "a number from `low` to `high`", error);
    if (read->type == TG_LOG_NORMAL && is_periodic(in))
        return TG_FAIL_AT(error, TG_INVALID, "type", "input %zu is periodic, so it cannot be log_normal",
                          in->input);
    if (read->type == TG_LOG_NORMAL && read->mean < SMALLEST)
        return tg_expected(fields->mean, "a positive number: the mean of the input, not of its logarithm",
                           error);
    read->low = read->type == TG_LOG_NORMAL ? fmax(read->low, 0) : read->low;
    if (read->deviation == 0)
        read->low = read->high = read->mean;
    else
        warn_of_tails(in, fields, read);
    return TG_OK;
}

static tg_status read_fixed(const reader *in, const distribution_fields *fields, tg_distribution *read) {
    const tg_json others[] = {fields->low, fields->high, fields->mean, fields->deviation};
    for (size_t i = 0; i < TG_COUNT(others); i++)
        TG_TRY(tg_refuse(others[i], "does not go with a fixed `value`", in->error));
    TG_TRY(tg_require(fields->value, in->error));
    TG_TRY(read_place(in, fields->value, &read->low));
    read->high = read->low;
    return TG_OK;
}

/* A bare value and an interval are short for objects. */
static tg_status spell_out(tg_json json, distribution_fields *fields, tg_error *error) {
    if (tg_is_object(json) || !json.at || tg_is_null(json))
        return tg_read_fields(tg_is_object(json) ? json : (tg_json){0}, distribution_fields_names, fields,
                              error);
    if (!tg_is_list(json)) {
        fields->value = json;
        return TG_OK;
    }
    if (tg_json_length(json) != 2)
        return tg_expected(json, "null, a number, [low, high], or an object with `mean` and `deviation`",
                           error);
    tg_json_next(json, &fields->low);
    fields->high = fields->low;
    tg_json_next(json, &fields->high);
    fields->low.name = "[0]";
    fields->high.name = "[1]";
    return TG_OK;
}

static tg_status read_one(const reader *in, tg_json json, tg_distribution *read) {
    const tg_box *domain = &in->record->surrogate.domain;
    distribution_fields fields = {0};
    json.name = "";
    TG_TRY(spell_out(json, &fields, in->error));
    size_t type = fields.value.at                         ? TG_FIXED
                  : fields.mean.at || fields.deviation.at ? TG_NORMAL
                  : is_log_by_request(in)                 ? TG_LOG_UNIFORM
                                                          : TG_UNIFORM;
    TG_TRY(tg_read_choice(fields.type, type_names, &type, in->error));
    if (type != TG_FIXED)
        TG_TRY(tg_refuse(fields.value, "goes only with the type fixed", in->error));
    *read = (tg_distribution){(tg_distribution_type)type, domain->low[in->input], domain->high[in->input]};
    TG_TRY((type == TG_FIXED     ? read_fixed
            : tg_has_tails(read) ? read_normal
                                 : read_uniform)(in, &fields, read));
    read->type = read->low == read->high ? TG_FIXED : read->type;
    return TG_OK;
}

/* By its name, or else by its index. */
static tg_status find_input(const char *key, const json_t *names, size_t inputs, size_t *input,
                            tg_error *error) {
    const char *known[TG_MAX_INPUTS + 1] = {0};
    size_t count = 0, matches = 0;
    for (size_t i = 0; i < inputs; i++) {
        const char *name = json_string_value(json_array_get(names, i));
        if (name && strcmp(known[count++] = name, key) == 0 && matches++ == 0)
            *input = i;
    }
    if (matches > 1)
        return TG_FAIL(error, TG_INVALID, "%zu inputs have this name; give the index, or a list", matches);
    for (size_t i = 0; i < inputs && matches == 0; i++) {
        *input = i;
        matches = strcmp(key, tg_number_label((double)i).text) == 0;
    }
    if (matches > 0)
        return TG_OK;
    tg_error_set(error, TG_UNKNOWN_FIELD, "", "\"%s\" is neither an input's name nor an index from 0 to %zu",
                 key, inputs - 1);
    if (count > 0)
        tg_suggest(error, key, known);
    return TG_UNKNOWN_FIELD;
}

/* Each item gets its key as its name. */
static tg_status sort_by_name(tg_arena *arena, tg_json json, const json_t *names, size_t inputs,
                              tg_json *items, tg_error *error) {
    for (tg_json item = {0}; tg_json_next(json, &item);) {
        char key[NAME_SIZE];
        size_t input = 0;
        TG_TRY(tg_read_text(item, key, sizeof key, error));
        TG_TRY(tg_within(find_input(key, names, inputs, &input, error), error, "%s", key));
        if (items[input].at)
            return TG_FAIL_AT(error, TG_INVALID, key, "input %zu is given twice", input);
        tg_json_next(json, &item);
        items[input] = (tg_json){item.at, item.end, tg_clone_text(arena, key, strlen(key))};
    }
    return arena->failed ? TG_OUT_OF_MEMORY(error) : TG_OK;
}

static tg_status sort_by_place(tg_json json, size_t inputs, tg_json *items, tg_error *error) {
    if (!tg_is_list(json))
        return tg_expected(json, "a list with an entry for each input, or an object by their names", error);
    if (tg_json_length(json) != inputs)
        return TG_FAIL_AT(
            error, TG_WRONG_SHAPE, json.name,
            "expected an entry for each of the %zu inputs, as in [[0, 1]] for one; found a list of %zu",
            inputs, tg_json_length(json));
    for (tg_json item = {0}; tg_json_next(json, &item);)
        *items++ = item;
    return TG_OK;
}

tg_status tg_read_distributions(tg_arena *arena, tg_json json, const tg_record *record,
                                tg_distribution *distributions, tg_warnings *warnings, tg_error *error) {
    const tg_box *domain = &record->surrogate.domain;
    tg_json items[TG_MAX_INPUTS] = {0};
    json_t *names = tg_input_names(record);
    tg_status status = tg_is_object(json)
                           ? tg_within(sort_by_name(arena, json, names, domain->inputs, items, error), error,
                                       "%s", json.name)
                       : json.at ? sort_by_place(json, domain->inputs, items, error)
                                 : TG_OK;
    json_decref(names);
    for (size_t i = 0; i < domain->inputs && status == TG_OK; i++) {
        status = read_one(&(reader){arena, record, i, warnings, error}, items[i], &distributions[i]);
        status = tg_is_object(json) ? tg_within(status, error, "%s.%s", json.name, items[i].name)
                                    : tg_within(status, error, "%s[%zu]", json.name, i);
    }
    return tg_tell_dates(status, record->description, domain, error);
}

static json_t *distribution_json(const tg_distribution *of) {
    if (of->type == TG_FIXED)
        return json_pack("{s:s, s:f}", "type", type_names[of->type], "value", of->low);
    json_t *object = json_pack("{s:s, s:o, s:o}", "type", type_names[of->type], "low",
                               tg_json_number(of->low), "high", tg_json_number(of->high));
    if (tg_has_tails(of)) {
        tg_json_set(&object, "mean", tg_json_number(of->mean));
        tg_json_set(&object, "deviation", tg_json_number(of->deviation));
        tg_json_set(&object, "cut_off", tg_json_number(tg_cut_off(of)));
    }
    return object;
}

json_t *tg_distributions_json(const tg_distribution *distributions, size_t inputs) {
    json_t *list = json_array();
    for (size_t i = 0; i < inputs; i++)
        tg_json_append(&list, distribution_json(&distributions[i]));
    return list;
}
