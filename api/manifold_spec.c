/* The shorthand is rewritten as the object, so that one reader checks both. */
#include "api/manifold_spec.h"

#include <ctype.h>
#include <stdio.h>
#include <strings.h>

#include "api/text/json_write.h"
#include "api/text/numbers.h"
#include "manifolds/registry.h"

enum { LONGEST_SHORTHAND = 4096, DEEPEST_PRODUCT = 16, MOST_LIST_ITEMS = 4096 };

const char *const tg_parameter_names[] = {
    [TG_END] = NULL,
    [TG_M] = "m",
    [TG_N] = "n",
    [TG_K] = "k",
    [TG_METRIC] = "metric",
    [TG_ORDER] = "order",
    [TG_SEQUENCE] = "sequence",
    [TG_UNIT] = "unit",
    [TG_PACKING] = "order",
    [TG_PERIOD] = "period",
    [TG_DIMS] = "dims",
    [TG_GENERATORS] = "generators",
    [TG_FACTORS] = "factors",
    [TG_WEIGHTS] = "weights",
};

typedef struct {
    tg_arena *arena;
    size_t size_limit, depth;
    tg_error *error;
} reader;

static tg_status read_manifold(reader from, tg_json json, const tg_manifold **manifold);

static tg_status find_type(const char *name, const tg_manifold_type **type, tg_error *error) {
    static const char *const symbols[][2] = {
        {"SO", "rotation"},       {"SE", "rigid"},           {"O", "orthogonal"},
        {"U", "unitary"},         {"SU", "special_unitary"}, {"GL", "general_linear"},
        {"Gr", "grassmann"},      {"St", "stiefel"},         {"rotvec", "rotation_vector"},
        {"euler_angles", "euler"}};
    const char *names[64] = {0};
    for (size_t i = 0; i < TG_COUNT(symbols); i++)
        name = strcasecmp(name, symbols[i][0]) == 0 ? symbols[i][1] : name;
    for (size_t i = 0; tg_manifold_types[i]; i++) {
        *type = tg_manifold_types[i];
        if (strcasecmp(names[i] = (*type)->name, name) == 0)
            return TG_OK;
    }
    tg_error_set(error, TG_INVALID, "", "\"%.40s\" is not a known manifold", name);
    tg_suggest(error, name, names);
    return TG_INVALID;
}

static tg_status too_large(const reader *from, const char *field, const char *what, double size) {
    return TG_FAIL_AT(from->error, TG_TOO_LARGE, field,
                      "%s %.15g numbers; the manifold size limit is %zu (--max-manifold)", what, size,
                      from->size_limit);
}

static tg_status read_size(const reader *from, tg_json json, size_t *size) {
    TG_TRY(tg_require(json, from->error));
    double number = 0;
    if (tg_read_number(json, TG_POSITIVE, &number, from->error) == TG_OK && number > (double)from->size_limit)
        return too_large(from, json.name, "a value would have at least", number);
    return tg_read_count(json, 1, from->size_limit, size, from->error);
}

static tg_status count_items(const reader *from, tg_json json, size_t most, size_t *count) {
    TG_TRY(tg_require(json, from->error));
    *count = tg_is_list(json) ? tg_json_length(json) : 0;
    if (*count > most)
        return TG_FAIL_AT(from->error, TG_TOO_LARGE, json.name, "`%s` has %zu items; its size limit is %zu",
                          json.name, *count, most);
    return *count > 0 ? TG_OK : tg_expected(json, "a list of at least one item", from->error);
}

static tg_status read_dims(const reader *from, tg_json json, tg_parameters *given) {
    TG_TRY(count_items(from, json, MOST_LIST_ITEMS, &given->dim_count));
    size_t *dims = tg_arena_take(from->arena, given->dim_count, sizeof *dims), i = 0;
    if (!(given->dims = dims))
        return TG_OUT_OF_MEMORY(from->error);
    for (tg_json item = {0}; tg_json_next(json, &item); i++)
        TG_TRY(tg_within(read_size(from, item, &dims[i]), from->error, "dims[%zu]", i));
    return TG_OK;
}

static tg_status read_factors(reader from, tg_json json, tg_parameters *given) {
    TG_TRY(count_items(&from, json, MOST_LIST_ITEMS, &given->factor_count));
    const tg_manifold **factors = tg_arena_take(from.arena, given->factor_count, sizeof(tg_manifold *));
    if (!(given->factors = factors))
        return TG_OUT_OF_MEMORY(from.error);
    from.depth++;
    size_t i = 0;
    for (tg_json item = {0}; tg_json_next(json, &item); i++)
        TG_TRY(tg_within(read_manifold(from, item, &factors[i]), from.error, "factors[%zu]", i));
    return TG_OK;
}

static tg_status read_generators(const reader *from, tg_json json, tg_parameters *given) {
    size_t count;
    TG_TRY(count_items(from, json, MOST_LIST_ITEMS, &count));
    tg_json first = {0}, entry = {0};
    tg_json_next(json, &first);
    if (!tg_is_list(first) || !tg_json_next(first, &entry))
        return tg_expected(json, "a list of square matrices", from->error);
    size_t length = tg_json_length(first);
    given->n = tg_is_list(entry) ? length : (size_t)lround(sqrt((double)length));
    tg_shape square = tg_array_shape(given->n, given->n, 0);
    if (tg_times(count, square.size) > from->size_limit)
        return too_large(from, json.name, "the generators have", (double)count * (double)square.size);
    double *generators = NULL;
    tg_status status =
        tg_read_rows(from->arena, json, &square, &generators, &given->generator_count, from->error);
    given->generators = generators;
    return status;
}

/* The message names the weight too, since an error in a shorthand has no field. */
static tg_status read_weight(tg_json json, const char *field, double *weight, tg_error *error) {
    if (tg_read_number(json, TG_POSITIVE, weight, error) == TG_OK && *weight >= TG_LEAST_WEIGHT &&
        *weight <= TG_LARGEST_WEIGHT)
        return TG_OK;
    return TG_FAIL_AT(error, TG_INVALID, field, "`%s` must be a positive number, from %g to %g; found %s",
                      field, TG_LEAST_WEIGHT, TG_LARGEST_WEIGHT, tg_json_label(json).text);
}

/* An object, in which a part that is left out weighs 1, or the weight of the last part alone. */
static tg_status read_named_weights(const reader *from, const tg_manifold_type *type, tg_json json,
                                    tg_parameters *given) {
    tg_json parts[TG_COUNT(type->weight_names)] = {0};
    double *weights = tg_doubles(from->arena, TG_COUNT(parts));
    if (!(given->weights = weights))
        return TG_OUT_OF_MEMORY(from->error);
    while (type->weight_names[given->weight_count])
        weights[given->weight_count++] = 1;
    if (!tg_is_object(json))
        return read_weight(json, json.name, &weights[given->weight_count - 1], from->error);
    TG_TRY(tg_read_fields(json, type->weight_names, parts, from->error));
    for (size_t i = 0; i < given->weight_count; i++) {
        char field[sizeof from->error->field];
        snprintf(field, sizeof field, "weights.%s", parts[i].name);
        TG_TRY(read_weight(parts[i], field, &weights[i], from->error));
    }
    return TG_OK;
}

/* The type checks how many there are. */
static tg_status read_weights(const reader *from, const tg_manifold_type *type, tg_json json,
                              tg_parameters *given) {
    if (!json.at)
        return TG_OK;
    if (!tg_is_list(json))
        return type->weight_names[0] ? read_named_weights(from, type, json, given)
                                     : tg_expected(json, "a list of weights, as in [1, 0.5]", from->error);
    given->weight_count = tg_json_length(json);
    if (given->weight_count > from->size_limit)
        return too_large(from, json.name, "`weights` has", (double)given->weight_count);
    double *weights = tg_doubles(from->arena, given->weight_count);
    if (!(given->weights = weights))
        return TG_OUT_OF_MEMORY(from->error);
    size_t i = 0;
    for (tg_json item = {0}; tg_json_next(json, &item); i++) {
        char field[sizeof from->error->field];
        snprintf(field, sizeof field, "weights[%zu]", i);
        TG_TRY(read_weight(item, field, &weights[i], from->error));
    }
    return TG_OK;
}

static bool takes_weights(const tg_manifold_type *type) {
    const tg_parameter *parameter = type->parameters;
    while (*parameter != TG_END && *parameter != TG_WEIGHTS)
        parameter++;
    return *parameter == TG_WEIGHTS;
}

/* The parameter that takes one of the type's `forms`. */
static tg_parameter form_parameter(const tg_manifold_type *type) {
    const tg_parameter *parameter = type->parameters;
    while (*parameter != TG_END && *parameter != TG_UNIT && *parameter != TG_PACKING)
        parameter++;
    return *parameter;
}

/* A misspelt form in the shorthand ends up here. */
static tg_status read_choice(const tg_manifold_type *type, tg_json json, size_t *choice, tg_error *error) {
    tg_status status = tg_read_choice(json, type->choices, choice, error);
    if (status != TG_OK && type->forms[0])
        tg_error_append(error, "; `%s` is one of", tg_parameter_names[form_parameter(type)]);
    for (size_t i = 0; status != TG_OK && type->forms[i]; i++)
        tg_error_append(error, "%s %s", i ? "," : "", type->forms[i]);
    return status;
}

/* The type checks the letters. */
static tg_status read_sequence(tg_json json, tg_parameters *given, tg_error *error) {
    if (json.at && tg_read_text(json, given->sequence, sizeof given->sequence, error) != TG_OK)
        return tg_expected(json, "three axes, such as \"ZYX\"", error);
    return TG_OK;
}

static tg_status read_parameter(const reader *from, const tg_manifold_type *type, tg_parameter parameter,
                                tg_json json, tg_parameters *given) {
    switch (parameter) {
    case TG_M:
        return read_size(from, json, &given->m);
    case TG_N:
        return read_size(from, json, &given->n);
    case TG_K:
        return read_size(from, json, &given->k);
    case TG_SEQUENCE:
        return read_sequence(json, given, from->error);
    case TG_UNIT:
    case TG_PACKING:
        return tg_read_choice(json, type->forms, &given->form, from->error);
    case TG_PERIOD:
        return tg_read_number(json, TG_POSITIVE, &given->period, from->error);
    case TG_DIMS:
        return read_dims(from, json, given);
    case TG_GENERATORS:
        return read_generators(from, json, given);
    case TG_FACTORS:
        return read_factors(*from, json, given);
    case TG_WEIGHTS:
        return read_weights(from, type, json, given);
    default:
        return read_choice(type, json, &given->choice, from->error);
    }
}

static tg_status read_object(const reader *from, tg_json json, const tg_manifold **manifold) {
    char name[64] = "";
    const tg_manifold_type *type = *tg_manifold_types;
    TG_TRY(tg_require(tg_member(json, "type"), from->error));
    TG_TRY(tg_read_text(tg_member(json, "type"), name, sizeof name, from->error));
    TG_TRY(tg_within(find_type(name, &type, from->error), from->error, "type"));
    if (!takes_weights(type) && tg_member(json, "weights").at)
        return TG_FAIL_AT(from->error, TG_UNKNOWN_FIELD, "weights",
                          "%s takes no `weights`; weigh it as a factor of a product", type->name);
    const char *names[TG_COUNT(type->parameters) + 2] = {"type"};
    tg_json fields[TG_COUNT(names)] = {0};
    for (size_t i = 0; type->parameters[i] != TG_END; i++)
        names[i + 1] = tg_parameter_names[type->parameters[i]];
    TG_TRY(tg_read_fields((tg_json){json.at, json.end, ""}, names, fields, from->error));
    tg_parameters given = {.period = 2 * M_PI};
    for (size_t i = 0; type->parameters[i] != TG_END; i++)
        TG_TRY(read_parameter(from, type, type->parameters[i], fields[i + 1], &given));
    TG_TRY(tg_manifold_new(from->arena, type, &given, manifold, from->error));
    return (*manifold)->shape.size <= from->size_limit
               ? TG_OK
               : too_large(from, "", "a value would have", (double)(*manifold)->shape.size);
}

/* The end of the argument at `at`: the next comma or closing bracket outside any brackets of its own. */
static const char *argument_end(const char *at) {
    for (size_t depth = 0; *at && (depth > 0 || (*at != ',' && *at != ')')); at++)
        depth = *at == '(' ? depth + 1 : *at == ')' ? depth - 1 : depth;
    return at;
}

static void put_argument(tg_buffer *out, const char *at, const char *end) {
    double number;
    if (at < end && tg_scan_number(at, end, &number) == end && isfinite(number)) {
        if (number == floor(number) && fabs(number) < 1e15)
            tg_put_format(out, "%.0f", number);
        else
            tg_put_number(out, number);
    } else {
        tg_put_string(out, at, (size_t)(end - at));
    }
}

static const char WEIGHTS_ARGUMENT[] = "weights=";

static bool names_weights(const char *argument) {
    return strncmp(argument, WEIGHTS_ARGUMENT, strlen(WEIGHTS_ARGUMENT)) == 0;
}

/* A number, or a list of them in square brackets. Returns where it ends, or NULL if the list is left open. */
static const char *put_weights(tg_buffer *out, const char *at) {
    tg_put(out, ",\"weights\":");
    if (*at != '[') {
        put_argument(out, at, argument_end(at));
        return argument_end(at);
    }
    while (*at == '[' || *at == ',') {
        const char *end = at + 1 + strcspn(at + 1, ",]");
        tg_put(out, *at == '[' ? "[" : ",");
        if (*at == ',' || *end == ',' || end > at + 1)
            put_argument(out, at + 1, end);
        at = end;
    }
    tg_put(out, "]");
    return *at == ']' ? at + 1 : NULL;
}

static tg_status miswritten(const tg_manifold_type *type, bool hint_at_weights, tg_error *error) {
    return TG_FAIL(error, TG_INVALID, "this is not how %s is written; for example: %.200s%s", type->name,
                   type->examples[0], hint_at_weights ? ". Weights come last, as in weights=[1,0.5]" : "");
}

static bool spells(const char *word, const char *at, const char *end) {
    return strlen(word) == (size_t)(end - at) && strncasecmp(word, at, strlen(word)) == 0;
}

/* Writes an argument that needs no place: `name=value`, or one of the type's forms. Returns its parameter,
   or TG_END for any other. */
static tg_parameter put_unplaced(tg_buffer *out, const tg_manifold_type *type, const char *at,
                                 const char *end) {
    const char *equals = memchr(at, '=', (size_t)(end - at)), *word = equals ? equals + 1 : at, *form = NULL;
    for (size_t i = 0; type->forms[i]; i++)
        form = spells(type->forms[i], word, end) ? type->forms[i] : form;
    tg_parameter named = form && !equals ? form_parameter(type) : TG_END;
    for (const tg_parameter *parameter = type->parameters; equals && *parameter != TG_END; parameter++)
        if (*parameter < TG_DIMS && spells(tg_parameter_names[*parameter], at, equals))
            named = *parameter;
    if (named == TG_END)
        return named;
    tg_put_format(out, ",\"%s\":", tg_parameter_names[named]);
    put_argument(out, form ? form : word, form ? form + strlen(form) : end);
    return named;
}

/* `text` has no spaces. A list parameter takes all the remaining arguments but the weights. */
static tg_status expand_shorthand(char *text, tg_buffer *out, tg_error *error) {
    char *open = strchr(text, '(');
    const char *at = open && open[1] != ')' ? open : open ? open + 1 : ")";
    if (open)
        *open = '\0';
    const tg_manifold_type *type;
    TG_TRY(find_type(text, &type, error));
    tg_put_format(out, "{\"type\":\"%s\"", type->name);
    bool in_list = false, is_named[TG_WEIGHTS + 1] = {0};
    for (const tg_parameter *parameter = type->parameters; at == open || *at == ',';) {
        const char *end = argument_end(at + 1);
        tg_parameter named = in_list ? TG_END : put_unplaced(out, type, at + 1, end);
        if (named != TG_END) {
            is_named[named] = true;
            at = end;
            continue;
        }
        while (is_named[*parameter])
            parameter++;
        if (*parameter == TG_END || *parameter == TG_WEIGHTS || names_weights(at + 1))
            break;
        if (in_list)
            tg_put(out, ",");
        else
            tg_put_format(out, ",\"%s\":%s", tg_parameter_names[*parameter],
                          (in_list = *parameter >= TG_DIMS) ? "[" : "");
        put_argument(out, at + 1, end);
        at = end;
        parameter += !in_list;
    }
    tg_put(out, in_list ? "]" : "");
    bool has_more = at == open || *at == ',';
    if (has_more && names_weights(at + 1))
        at = put_weights(out, at + 1 + strlen(WEIGHTS_ARGUMENT));
    tg_put(out, "}");
    if (!at || strcmp(at, ")") != 0 || type->parameters[0] == TG_GENERATORS)
        return miswritten(type, has_more && takes_weights(type), error);
    return tg_buffer_status(out, error);
}

static tg_status read_shorthand(const reader *from, tg_json json, const tg_manifold **manifold) {
    char text[LONGEST_SHORTHAND] = "";
    TG_TRY(tg_read_text((tg_json){json.at, json.end, ""}, text, sizeof text, from->error));
    char *kept = text;
    for (const char *at = text; *at; at++) {
        bool splits_a_word =
            *at == ' ' && kept > text && isalnum((unsigned char)kept[-1]) && isalnum((unsigned char)at[1]);
        if (*at != ' ' || splits_a_word)
            *kept++ = *at;
    }
    *kept = '\0';
    tg_buffer object = {0};
    tg_status status = expand_shorthand(text, &object, from->error);
    if (status == TG_OK)
        status = read_object(from, (tg_json){object.data, object.data + object.size, ""}, manifold);
    tg_buffer_free(&object);
    if (status != TG_OK && from->depth == 0)
        tg_error_append(from->error, " (in %s)", tg_json_label(json).text);
    from->error->field[0] = '\0'; /* A string has no fields of its own. */
    return status;
}

static tg_status read_manifold(reader from, tg_json json, const tg_manifold **manifold) {
    if (from.depth > DEEPEST_PRODUCT)
        return TG_FAIL(from.error, TG_TOO_LARGE, "products are nested beyond the limit of %d",
                       DEEPEST_PRODUCT);
    if (tg_is_string(json))
        return read_shorthand(&from, json, manifold);
    if (tg_is_object(json))
        return read_object(&from, json, manifold);
    return tg_expected((tg_json){json.at, json.end, ""},
                       "a manifold such as \"rotation(3)\" or {\"type\": \"rotation\", \"n\": 3}",
                       from.error);
}

tg_status tg_read_manifold(tg_arena *arena, tg_json json, size_t size_limit, const tg_manifold **manifold,
                           tg_error *error) {
    TG_TRY(tg_require(json, error));
    return tg_within(read_manifold((reader){arena, size_limit, 0, error}, json, manifold), error, "%s",
                     json.name);
}

tg_status tg_parse_manifold(tg_arena *arena, const char *text, const tg_manifold **manifold,
                            tg_error *error) {
    tg_buffer quoted = {0};
    if (*text == '{')
        tg_put(&quoted, text);
    else
        tg_put_string(&quoted, text, strlen(text));
    tg_json json;
    tg_status status = tg_buffer_status(&quoted, error);
    if (status == TG_OK)
        status = tg_json_open(arena, (tg_text){quoted.data, quoted.data + quoted.size},
                              4 * (size_t)DEEPEST_PRODUCT, &json, error);
    if (status == TG_OK)
        status = tg_read_manifold(arena, json, INT32_MAX, manifold, error);
    tg_buffer_free(&quoted);
    return status;
}
