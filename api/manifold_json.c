#include "api/manifold_spec.h"

#include "api/text/json_write.h"
#include "manifolds/registry.h"

static json_t *parameter_json(const tg_manifold *manifold, tg_parameter parameter) {
    const tg_parameters *given = &manifold->given;
    if (parameter <= TG_K)
        return json_integer((json_int_t)(parameter == TG_M   ? given->m
                                         : parameter == TG_N ? given->n
                                                             : given->k));
    if (parameter == TG_METRIC || parameter == TG_ORDER)
        return json_string(manifold->type->choices[given->choice]);
    if (parameter == TG_UNIT || parameter == TG_PACKING)
        return json_string(manifold->type->forms[given->form]);
    if (parameter == TG_SEQUENCE)
        return json_string(given->sequence);
    if (parameter == TG_PERIOD)
        return json_real(given->period);
    if (parameter == TG_DIMS)
        return tg_json_counts(given->dims, given->dim_count);
    if (parameter == TG_WEIGHTS)
        return tg_json_numbers(given->weights, given->weight_count);
    json_t *list = json_array();
    for (size_t i = 0; i < given->factor_count; i++)
        tg_json_append(&list, tg_manifold_json(given->factors[i]));
    for (size_t i = 0; i < given->generator_count; i++) {
        json_t *rows = json_array();
        for (size_t row = 0; row < given->n; row++)
            tg_json_append(&rows,
                           tg_json_numbers(given->generators + (i * given->n + row) * given->n, given->n));
        tg_json_append(&list, rows);
    }
    return list;
}

json_t *tg_manifold_json(const tg_manifold *manifold) {
    json_t *object = json_pack("{s:s}", "type", manifold->type->name);
    for (const tg_parameter *parameter = manifold->type->parameters; *parameter != TG_END; parameter++)
        if ((*parameter != TG_WEIGHTS || manifold->given.weights) &&
            (*parameter != TG_PACKING || manifold->given.form))
            tg_json_set(&object, tg_parameter_names[*parameter], parameter_json(manifold, *parameter));
    return object;
}

static json_t *shape_json(const tg_shape *shape) {
    json_t *list = tg_json_counts(shape->dims, shape->rank);
    for (size_t i = 0; i < shape->part_count; i++)
        tg_json_append(&list, shape_json(&shape->parts[i]));
    return list;
}

json_t *tg_sizes_json(const tg_manifold *manifold) {
    const tg_shape *shape = &manifold->shape;
    return json_pack("{s:o, s:I, s:I, s:I}", "shape", shape_json(shape), "value", (json_int_t)shape->size,
                     "variant", (json_int_t)tg_variant_shape(shape).size, "tangent",
                     (json_int_t)manifold->tangent_size);
}

static json_t *strings_json(const char *const *strings) {
    json_t *list = json_array();
    for (; *strings; strings++)
        tg_json_append(&list, json_string(*strings));
    return list;
}

/* The charts and the curvature are those of the type's first example. */
static json_t *type_json(const tg_manifold_type *type, const tg_manifold *example) {
    const char *parameters[TG_COUNT(type->parameters) + 1] = {0}, *charts[TG_MAX_CHARTS + 1] = {0};
    for (size_t i = 0; i < TG_COUNT(type->parameters); i++)
        parameters[i] = tg_parameter_names[type->parameters[i]];
    for (size_t i = 0; i < TG_MAX_CHARTS; i++)
        charts[i] = example->geometry->charts[i].name;
    return json_pack("{s:s, s:o, s:o, s:o, s:s, s:s, s:o, s:o, s:s}", "type", type->name, "parameters",
                     strings_json(parameters), "choices", strings_json(type->choices), "forms",
                     strings_json(type->forms), "shape", type->value_text, "metric", type->metric_text,
                     "curvature", tg_json_number(example->curvature), "charts", strings_json(charts),
                     "example", type->examples[0]);
}

json_t *tg_manifolds_json(void) {
    json_t *list = json_array();
    for (const tg_manifold_type *const *type = tg_manifold_types; *type; type++) {
        tg_arena arena = {0};
        tg_error error;
        const tg_manifold *example;
        tg_json_append(&list, tg_parse_manifold(&arena, (*type)->examples[0], &example, &error) == TG_OK
                                  ? type_json(*type, example)
                                  : NULL);
        tg_arena_free(&arena);
    }
    return list;
}
