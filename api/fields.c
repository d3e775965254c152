#include "api/fields.h"

#include "api/text/json_write.h"

static const char *const scale_names[] = {
    [TG_LINEAR] = "linear", [TG_LOG] = "log", [TG_PERIODIC] = "periodic", NULL};

tg_status tg_read_domain(tg_json json, tg_box *domain, tg_error *error) {
    TG_TRY(tg_require(json, error));
    tg_json first = {0};
    if (!tg_is_list(json) || !tg_json_next(json, &first))
        return tg_expected(json, "a list of intervals, as in [[0, 1], [2, 5]]", error);
    size_t inputs = tg_is_list(first) ? tg_json_length(json) : 1;
    if (inputs > TG_MAX_INPUTS)
        return TG_FAIL_AT(error, TG_INVALID, json.name, "the domain has %zu inputs; the limit is %d", inputs,
                          TG_MAX_INPUTS);
    double ends[TG_MAX_INPUTS][2];
    tg_shape shape = tg_array_shape(inputs, 2, 0);
    TG_TRY(tg_read_shaped(json, &shape, (double *)ends, error));
    *domain = (tg_box){.inputs = inputs};
    for (size_t i = 0; i < inputs; i++) {
        domain->low[i] = ends[i][0];
        domain->high[i] = ends[i][1];
    }
    return tg_within(tg_check_box(domain, error), error, "%s", json.name);
}

tg_status tg_read_scales(tg_json json, tg_box *domain, tg_error *error) {
    if (!json.at)
        return TG_OK;
    bool is_list = tg_is_list(json);
    if (is_list && tg_json_length(json) != domain->inputs)
        return TG_FAIL_AT(
            error, TG_WRONG_SHAPE, json.name,
            "expected a scale for each of the %zu inputs, or one name for all; found a list of %zu",
            domain->inputs, tg_json_length(json));
    tg_box scaled = *domain;
    tg_json item = {0};
    for (size_t i = 0, choice = TG_LINEAR; i < domain->inputs; i++) {
        if (is_list && tg_json_next(json, &item))
            TG_TRY(
                tg_within(tg_read_choice(item, scale_names, &choice, error), error, "%s[%zu]", json.name, i));
        else
            TG_TRY(tg_read_choice(json, scale_names, &choice, error));
        scaled.scales[i] = (uint8_t)choice;
    }
    tg_status status = tg_check_box(&scaled, error);
    if (status == TG_OK)
        *domain = scaled;
    else if (!is_list)
        error->field[0] = '\0';
    return tg_within(status, error, "%s", json.name);
}

json_t *tg_scales_json(const tg_box *box) {
    json_t *list = json_array();
    for (size_t i = 0; i < box->inputs; i++)
        tg_json_append(&list, json_string(scale_names[box->scales[i]]));
    return list;
}

tg_status tg_read_grid(tg_json nodes, tg_json kind, size_t inputs, const tg_limits *limits, tg_grid *grid,
                       tg_error *error) {
    size_t chosen = 1;
    *grid = (tg_grid){.inputs = inputs};
    TG_TRY(tg_require(nodes, error));
    TG_TRY(tg_read_count(kind, 1, 2, &chosen, error));
    TG_TRY(tg_read_counts(nodes, inputs, 1, (size_t)1 << 53, grid->nodes, error));
    grid->kind = (int)chosen;
    double size = 1;
    for (size_t i = 0; i < inputs; i++)
        size *= (double)grid->nodes[i];
    if (size > (double)limits->samples)
        return TG_FAIL_AT(error, TG_TOO_LARGE, nodes.name,
                          "these nodes make %.4g samples; the limit is %zu (--max-samples)", size,
                          limits->samples);
    for (size_t i = 0; i < inputs; i++)
        if (grid->nodes[i] > TG_MAX_NODES)
            return TG_FAIL_AT(error, TG_TOO_LARGE, nodes.name, "input %zu has %zu nodes; the limit is %d", i,
                              grid->nodes[i], TG_MAX_NODES);
    return TG_OK;
}

tg_status tg_check_points(const tg_box *domain, const double *points, size_t count, const char *field,
                          tg_error *error) {
    for (size_t i = 0; i < count; i++)
        if (!tg_is_inside(domain, points + i * domain->inputs))
            return tg_within(tg_check_inside(domain, points + i * domain->inputs, error), error, "%s[%zu]",
                             field, i);
    return TG_OK;
}

tg_status tg_admitted_copy(tg_arena *arena, const tg_manifold *manifold, const tg_samples *samples,
                           double repair, tg_samples *copy, tg_error *error) {
    *copy = (tg_samples){samples->count, samples->points,
                         tg_clone(arena, samples->values, samples->count * manifold->shape.size)};
    if (!copy->values)
        return TG_OUT_OF_MEMORY(error);
    return tg_admit_values(manifold, copy->values, copy->count, repair, error);
}

#define VALIDATION_FIELDS(X) X(points) X(values)
TG_FIELDS(validation_fields, VALIDATION_FIELDS);

static tg_status read_samples(tg_arena *arena, const validation_fields *fields, const tg_manifold *manifold,
                              const tg_box *domain, double repair, tg_samples *samples, tg_error *error) {
    tg_shape point = tg_array_shape(domain->inputs, 0, 0);
    size_t count;
    TG_TRY(tg_require(fields->points, error));
    TG_TRY(tg_require(fields->values, error));
    TG_TRY(tg_read_rows(arena, fields->points, &point, &samples->points, &samples->count, error));
    TG_TRY(tg_check_points(domain, samples->points, samples->count, "points", error));
    TG_TRY(tg_read_rows(arena, fields->values, &manifold->shape, &samples->values, &count, error));
    if (count != samples->count)
        return TG_FAIL_AT(error, TG_WRONG_SHAPE, "values", "there are %zu values for %zu points", count,
                          samples->count);
    tg_arena work = {0};
    tg_status status = tg_within(tg_admitted_copy(&work, manifold, samples, repair, &(tg_samples){0}, error),
                                 error, "values");
    tg_arena_free(&work);
    return status;
}

tg_status tg_read_validation(tg_arena *arena, tg_json json, const tg_manifold *manifold, const tg_box *domain,
                             double repair, tg_samples *samples, tg_error *error) {
    validation_fields fields = {0};
    if (!json.at)
        return TG_OK;
    TG_TRY(tg_read_fields(json, validation_fields_names, &fields, error));
    return tg_within(read_samples(arena, &fields, manifold, domain, repair, samples, error), error, "%s",
                     json.name);
}

tg_status tg_read_value(tg_arena *arena, tg_json json, const tg_manifold *manifold, double repair,
                        double **value, tg_error *error) {
    TG_TRY(tg_require(json, error));
    TG_TRY(tg_check_room(json, &manifold->shape, 1, error));
    if (!(*value = tg_doubles(arena, manifold->shape.size)))
        return TG_OUT_OF_MEMORY(error);
    TG_TRY(tg_read_shaped(json, &manifold->shape, *value, error));
    tg_status status = tg_admit_values(manifold, *value, 1, repair, error);
    error->field[0] = '\0';
    return tg_within(status, error, "%s", json.name);
}
