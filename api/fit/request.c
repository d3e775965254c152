#include "api/dates.h"
#include "api/euler_ranges.h"
#include "api/fields.h"
#include "api/fit/labels.h"
#include "api/fit/source.h"
#include "api/text/times.h"

static const tg_limits NO_LIMITS = {.nesting = 1024, .manifold = INT32_MAX, .samples = SIZE_MAX};

static tg_status read_fields(tg_call *call, tg_fit_fields *fields) {
    static const char *const parts[] = {"spec", "values", "points", "table", NULL};
    return tg_read_form(call, parts, tg_fit_fields_names, fields);
}

tg_status tg_fill_in(tg_call *call, tg_json *field, json_t *tree) {
    tg_buffer text = {0};
    tg_put_tree(&text, tree);
    if (!field->at && !text.failed && (field->at = tg_clone_text(&call->arena, text.data, text.size)))
        field->end = field->at + text.size;
    tg_buffer_free(&text);
    return field->at ? TG_OK : TG_OUT_OF_MEMORY(&call->error);
}

static tg_status settle_scales(tg_call *call, const tg_parent *parent, tg_fit_fields *fields,
                               tg_fit_options *options) {
    if (parent->field)
        TG_TRY(tg_inherit_scales(call, parent, &options->domain, fields));
    return tg_read_fit_scales(fields, options, &call->error);
}

/* For points that come without a domain. */
static tg_status settle_domain(tg_call *call, const tg_parent *parent, tg_fit_fields *fields,
                               tg_fit_request *request) {
    const tg_sample_set *set = &request->samples;
    tg_box *domain = &request->options.domain;
    *domain = tg_bounding_box(set->fitted.points, set->fitted.count, set->inputs);
    if (parent->field) {
        TG_TRY(tg_check_parent(parent, request->options.manifold, set->inputs, &call->error));
        tg_grow_domain(parent, fields, domain);
    }
    if (tg_check_box(domain, &call->error) != TG_OK) {
        tg_error_append(
            &call->error,
            ". That is the range of the points in that input: leave the input out, or give a `domain`");
        return tg_within(TG_INVALID, &call->error, "domain");
    }
    TG_TRY(settle_scales(call, parent, fields, &request->options));
    if (tg_periodic_inputs(domain) && !parent->field)
        return TG_FAIL_AT(&call->error, TG_MISSING_FIELD, "domain",
                          "a periodic input needs a `domain`, whose interval is its period");
    return tg_fill_in(call, &fields->domain, tg_box_json(domain));
}

/* The domain with its scales, and all the samples but a grid's. */
static tg_status read_domain_and_samples(tg_call *call, tg_parent *parent, tg_brought brought,
                                         tg_fit_fields *fields, tg_fit_request *request) {
    tg_fit_options *options = &request->options;
    tg_samples *samples = &request->samples.fitted;
    bool has_domain = options->domain.inputs;
    if (!has_domain && brought != TG_BRINGS_POINTS)
        return tg_require(fields->domain, &call->error);
    if (has_domain && parent->field)
        TG_TRY(tg_check_parent(parent, options->manifold, options->domain.inputs, &call->error));
    if (has_domain)
        TG_TRY(settle_scales(call, parent, fields, options));
    if (brought == TG_BRINGS_POINTS)
        TG_TRY(tg_read_given_samples(call, fields, request));
    if (!has_domain)
        TG_TRY(settle_domain(call, parent, fields, request));
    size_t inputs = request->samples.inputs = options->domain.inputs;
    for (size_t i = 0; i < samples->count; i++)
        tg_wrap_point(&options->domain, samples->points + i * inputs, samples->points + i * inputs);
    return parent->field ? tg_inherit_samples(parent, fields, request, &call->error) : TG_OK;
}

/* Names given for the columns of the points serve as the inputs' own; where one stands for several, theirs
 * do. */
static void name_inputs(tg_fit_fields *fields, const tg_fit_request *request) {
    tg_json columns = tg_member(fields->columns, "points");
    bool named = tg_is_list(columns) && !fields->inputs.at;
    if (named && request->found.points.at && tg_json_length(columns) != request->options.domain.inputs)
        columns = request->found.points;
    for (tg_json item = {0}; named && tg_json_next(columns, &item);)
        named = tg_is_string(item);
    if (named)
        fields->inputs = (tg_json){columns.at, columns.end, "inputs"};
}

static void put_spec(tg_buffer *spec, const tg_fit_fields *fields, tg_json warnings) {
    for (const tg_json *field = &fields->name;
         field < &fields->name + offsetof(tg_fit_fields, points) / sizeof *field; field++) {
        if (!field->at)
            continue;
        tg_put_format(spec, "%s\"%s\":", spec->size ? "," : "{", field->name);
        tg_put_bytes(spec, field->at, (size_t)(field->end - field->at));
    }
    if (warnings.at && tg_json_length(warnings) > 0)
        tg_put_format(spec, ",\"table\":{\"warnings\":%.*s}", (int)(warnings.end - warnings.at), warnings.at);
    tg_put(spec, "}");
}

static tg_status check_data(const tg_fit_request *request, tg_error *error) {
    size_t terms = tg_grid_size(&request->options.grid), count = request->samples.fitted.count;
    if (request->options.grid.inputs && terms > count)
        return TG_FAIL_AT(error, TG_INVALID, "nodes",
                          "these nodes make %zu terms, and there are only %zu samples; leave `nodes` out to "
                          "let the data decide",
                          terms, count);
    return TG_OK;
}

static tg_status read_request(tg_call *call, tg_parent *parent, tg_fit_request *request) {
    tg_fit_fields fields = {0};
    tg_error *error = &call->error;
    const tg_fit_options *options = &request->options;
    tg_brought brought;
    TG_TRY(read_fields(call, &fields));
    TG_TRY(tg_find_brought(call, &fields, &brought));
    TG_TRY(tg_open_parent(call, &fields, parent));
    TG_TRY(tg_find_source(&fields, brought, parent, &request->source, error));
    if (parent->field)
        TG_TRY(tg_inherit_settings(call, parent, request->source, brought == TG_BRINGS_POINTS, &fields));
    TG_TRY(tg_take_fit_dates(call, &fields, request));
    TG_TRY(tg_read_settings(&fields, call->limits, request, error));
    TG_TRY(read_domain_and_samples(call, parent, brought, &fields, request));
    name_inputs(&fields, request);
    TG_TRY(tg_read_layout(&fields, call->limits, request, error));
    TG_TRY(tg_check_fit_size(
        request, request->source == TG_GRID ? tg_grid_size(&options->grid) : tg_planned_samples(request),
        call->limits, error));
    TG_TRY(request->source == TG_GRID   ? tg_read_given_samples(call, &fields, request)
           : request->source == TG_DATA ? check_data(request, error)
                                        : tg_cap_budget(call, &fields, request));
    TG_TRY(tg_read_validation(&request->arena, fields.validation, options->manifold, &options->domain,
                              options->repair, &request->samples.validation, error));
    TG_TRY(tg_settle_labels(call, &parent->settings, &fields, request));
    put_spec(&request->spec, &fields, request->file_warnings);
    return tg_buffer_status(&request->spec, error);
}

tg_status tg_read_fit_request(tg_call *call, tg_fit_request *request) {
    tg_parent parent = {0};
    *request = (tg_fit_request){0};
    tg_status status = read_request(call, &parent, request);
    tg_fit_request_free(&parent.fit);
    /* These lie in the body, or in the parent. */
    request->inputs = request->metadata = request->compression = request->base_point = request->model.config =
        request->file_warnings = (tg_json){0};
    return status;
}

tg_status tg_read_spec(tg_fit_request *request, tg_fit_fields *fields, tg_error *error) {
    tg_json document;
    TG_TRY(tg_json_open(&request->arena, tg_text_of(&request->spec), NO_LIMITS.nesting, &document, error));
    return tg_read_fields(document, tg_fit_fields_names, fields, error);
}

tg_status tg_restore_fit_request(tg_fit_request *request, tg_source source, tg_error *error) {
    tg_fit_fields fields = {0};
    tg_fit_options *options = &request->options;
    request->source = source;
    TG_TRY(tg_read_spec(request, &fields, error));
    TG_TRY(tg_read_settings(&fields, &NO_LIMITS, request, error));
    TG_TRY(tg_read_fit_scales(&fields, options, error));
    TG_TRY(tg_read_layout(&fields, &NO_LIMITS, request, error));
    request->times = fields.times;
    uint64_t times;
    TG_TRY(tg_read_times(fields.times, options->domain.inputs, &times, error));
    options->place_label = times ? tg_time_label : NULL;
    /* Older jobs have the names of their values in `columns`. */
    request->column_names = fields.column_names.at ? fields.column_names : fields.columns;
    request->column_names.name = "column_names";
    request->file_warnings = tg_member(fields.table, "warnings");
    options->sampling = source == TG_DATA      ? TG_AS_GIVEN
                        : options->grid.inputs ? TG_ON_A_GRID
                                               : TG_WHERE_ASKED;
    if (request->file.size == 0)
        return TG_OK;
    TG_TRY(tg_open_samples_file(&request->file, &request->samples, error));
    if (source <= TG_DATA) /* All samples are known, so the base points can keep to their range too. */
        tg_settle_euler_ranges(options->manifold, &request->samples.fitted, NULL);
    return tg_admitted_copy(&request->arena, options->manifold, &request->samples.validation, options->repair,
                            &options->validation, error);
}

void tg_fit_request_free(tg_fit_request *request) {
    tg_arena_free(&request->arena);
    tg_buffer_free(&request->spec);
    tg_buffer_free(&request->file);
}
