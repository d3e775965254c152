#include "api/fit/labels.h"

#include "api/dates.h"
#include "api/files/table/header.h"

#define NAME_FIELDS(X) X(points) X(values)
TG_FIELDS(name_fields, NAME_FIELDS);

tg_status tg_take_fit_dates(tg_call *call, tg_fit_fields *fields, tg_fit_request *request) {
    uint64_t *found = &request->found.times;
    TG_TRY(tg_take_dates(&call->arena, &fields->domain, TG_INTERVALS, found, &call->error));
    TG_TRY(tg_take_dates(&call->arena, &fields->points, TG_POINTS, found, &call->error));
    return tg_take_dates(&call->arena, &fields->validation, TG_SAMPLES, found, &call->error);
}

static tg_status take_names(tg_call *call, tg_data_file *file, const tg_pick *pick, tg_json *field) {
    json_t *names = json_array();
    bool has_any = false;
    for (size_t i = 0; i < pick->count && pick->count <= TG_MOST_NAMED_COLUMNS; i++) {
        const char *name = tg_name_of_column(file, pick->columns[i], true);
        has_any = has_any || name;
        tg_json_append(&names, name ? json_string_nocheck(name) : json_null());
    }
    if (has_any)
        return tg_fill_in(call, field, names);
    json_decref(names);
    return TG_OK;
}

tg_status tg_take_file_labels(tg_call *call, tg_data_file *file, const tg_pick *picks, size_t count,
                              tg_fit_request *request) {
    for (const tg_pick *pick = picks; pick < picks + count; pick++) {
        bool is_points = strcmp(pick->role, "points") == 0;
        TG_TRY(take_names(call, file, pick, is_points ? &request->found.points : &request->found.values));
        request->found.times |= is_points ? tg_times_in(file, pick) : 0;
    }
    json_t *warnings = tg_json_warnings(&file->warnings), *earlier = NULL;
    tg_error ignored;
    tg_read_tree(request->file_warnings, SIZE_MAX, &earlier, &ignored);
    json_array_extend(warnings, earlier);
    json_decref(earlier);
    request->file_warnings.at = NULL;
    return tg_fill_in(call, &request->file_warnings, warnings);
}

static tg_status check_names(tg_json list, size_t size, size_t other_size, tg_error *error) {
    if (!list.at)
        return TG_OK;
    if (!tg_is_list(list) || (tg_json_length(list) != size && tg_json_length(list) != other_size))
        return TG_FAIL_AT(error, TG_WRONG_SHAPE, list.name,
                          "expected a list of %zu names, one for each number, found %s", size,
                          tg_json_label(list).text);
    size_t index = 0;
    for (tg_json item = {0}; tg_json_next(list, &item); index++) {
        char name[256];
        TG_TRY(tg_within(tg_is_null(item) ? TG_OK : tg_read_text(item, name, sizeof name, error), error,
                         "%s[%zu]", list.name, index));
    }
    return TG_OK;
}

/* Where each of a value's flat numbers comes from in its variant, counting from 1; or 0. The layout is found
   by expanding those counts, which a homogeneous matrix's last row fails only once the rest is in place. */
static void trace_variant(const tg_shape *shape, double *counts, double *sources) {
    tg_error ignored;
    if (shape->part_count == 0)
        tg_expand_variant(shape, counts, sources, &ignored);
    for (size_t i = 0; i < shape->part_count; i++) {
        trace_variant(&shape->parts[i], counts, sources);
        counts += tg_variant_shape(&shape->parts[i]).size;
        sources += shape->parts[i].size;
    }
}

/* A name for each flat number, from those of a triangle or another variant. Each is used once. */
static json_t *flat_names(tg_arena *arena, const tg_shape *shape, json_t *names) {
    size_t given = json_array_size(names);
    if (given == shape->size || given != tg_variant_shape(shape).size ||
        shape->size > 2 * (size_t)TG_MOST_NAMED_COLUMNS)
        return given == shape->size ? json_incref(names) : NULL;
    double *counts = tg_doubles(arena, given), *sources = tg_doubles(arena, shape->size);
    if (arena->failed)
        return NULL;
    for (size_t i = 0; i < given; i++)
        counts[i] = (double)(i + 1);
    trace_variant(shape, counts, sources);
    json_t *flat = json_array();
    for (size_t i = 0; i < shape->size; i++) {
        size_t source = (size_t)sources[i];
        bool is_new = source > 0 && source <= given && counts[source - 1] > 0;
        tg_json_append(&flat, is_new ? json_incref(json_array_get(names, source - 1)) : json_null());
        if (is_new)
            counts[source - 1] = 0;
    }
    return flat;
}

static tg_json first_of(tg_json given, tg_json found, tg_json inherited) {
    return given.at ? given : found.at ? found : inherited;
}

static tg_status settle_names(tg_call *call, tg_json inherited, tg_fit_fields *fields,
                              const tg_fit_request *request) {
    const tg_shape *shape = &request->options.manifold->shape;
    size_t inputs = request->options.domain.inputs;
    name_fields given = {0};
    tg_error *error = &call->error;
    TG_TRY(tg_read_fields(fields->column_names, name_fields_names, &given, error));
    TG_TRY(tg_within(check_names(given.points, inputs, inputs, error), error, "column_names"));
    TG_TRY(tg_within(check_names(given.values, shape->size, tg_variant_shape(shape).size, error), error,
                     "column_names"));
    json_t *points = NULL, *values = NULL, *names = json_object();
    tg_status status =
        tg_read_tree(first_of(given.points, request->found.points, tg_member(inherited, "points")),
                     TG_LARGEST_TREE, &points, error);
    if (status == TG_OK)
        status = tg_read_tree(first_of(given.values, request->found.values, tg_member(inherited, "values")),
                              TG_LARGEST_TREE, &values, error);
    json_t *flat = flat_names(&call->arena, shape, values);
    if (json_array_size(points) == inputs)
        tg_json_set(&names, "points", json_incref(points));
    if (flat)
        tg_json_set(&names, "values", flat);
    json_decref(points);
    json_decref(values);
    fields->column_names.at = NULL;
    if (status == TG_OK && (!names || json_object_size(names) > 0))
        return tg_fill_in(call, &fields->column_names, names);
    json_decref(names);
    return tg_within(status, error, "column_names");
}

tg_status tg_settle_labels(tg_call *call, const tg_fit_fields *inherited, tg_fit_fields *fields,
                           tg_fit_request *request) {
    size_t inputs = request->options.domain.inputs;
    uint64_t times = 0;
    TG_TRY(tg_read_times(fields->times.at ? fields->times : inherited->times, inputs, &times, &call->error));
    times |= fields->times.at ? 0 : request->found.times & (((uint64_t)1 << inputs) - 1);
    fields->times.at = NULL;
    TG_TRY(times ? tg_fill_in(call, &fields->times, tg_times_json(times, inputs)) : TG_OK);
    return settle_names(call, inherited->column_names, fields, request);
}
