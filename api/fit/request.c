#include "api/fields.h"
#include "api/fit/settings.h"
#include "api/manifold_spec.h"

/* The samples, their tangents, a reduced copy, and a few tensors of coefficients. */
enum { COPIES_IN_A_FIT = 4 };

static const tg_limits NO_LIMITS = {.nesting = 1024, .manifold = INT32_MAX, .samples = SIZE_MAX};

static tg_status read_fields(tg_call *call, tg_fit_fields *fields) {
    static const char *const parts[] = {"spec", "values", "points", "table", NULL};
    tg_error *error = &call->error;
    if (call->body_type != TG_MULTIPART)
        return tg_read_body(call, tg_fit_fields_names, fields);
    for (size_t i = 0; i < call->part_count; i++) {
        size_t known = 0;
        while (parts[known] && strcmp(parts[known], call->parts[i].name) != 0)
            known++;
        if (!parts[known]) {
            tg_error_set(error, TG_UNKNOWN_FIELD, call->parts[i].name, "\"%s\" is not a known part",
                         call->parts[i].name);
            tg_suggest(error, call->parts[i].name, parts);
            return TG_UNKNOWN_FIELD;
        }
    }
    const tg_buffer *spec = tg_find_upload(call, "spec");
    tg_json document;
    if (!spec)
        return TG_FAIL_AT(error, TG_MISSING_FIELD, "spec",
                          "an upload needs the part `spec`: the JSON of the fit");
    TG_TRY(tg_within(tg_json_open(&call->arena, tg_text_of(spec), call->limits->nesting, &document, error),
                     error, "spec"));
    return tg_read_fields(document, tg_fit_fields_names, fields, error);
}

static tg_status find_source(tg_call *call, const tg_fit_fields *fields, tg_source *source) {
    tg_error *error = &call->error;
    bool table = tg_find_upload(call, "table"), values = tg_find_upload(call, "values"),
         points = tg_find_upload(call, "points");
    if ((table || values) && fields->values.at)
        return tg_refuse(fields->values, "is given twice, here and as an upload", error);
    if ((table || points) && fields->points.at)
        return tg_refuse(fields->points, "is given twice, here and as an upload", error);
    if (table && (values || points))
        return TG_FAIL_AT(error, TG_INVALID, "table",
                          "upload either `table`, or `values` with their `points`");
    bool has_points = points || fields->points.at ||
                      (table && (tg_member(fields->columns, "points").at || !fields->nodes.at));
    if (has_points || table || values || fields->values.at) {
        *source = has_points ? TG_DATA : TG_GRID;
        if (!has_points && !fields->nodes.at)
            return TG_FAIL_AT(error, TG_MISSING_FIELD, fields->domain.at ? "nodes" : "points",
                              "`values` need their `points`, or the `domain` and `nodes` of their grid");
        if (!table && !values && !points)
            TG_TRY(tg_refuse(fields->columns.at ? fields->columns : fields->table,
                             "goes with an uploaded file", error));
        return tg_refuse(fields->example.at ? fields->example
                         : fields->model.at ? fields->model
                                            : fields->from,
                         "is a source of samples, and so are `values`; give one", error);
    }
    *source = fields->example.at ? TG_EXAMPLE : fields->model.at ? TG_MODEL : TG_SAMPLED;
    if (fields->example.at)
        TG_TRY(tg_refuse(fields->model, "is a source of samples, and so is `example`; give one", error));
    return tg_refuse(fields->columns.at ? fields->columns : fields->table, "goes with an uploaded file",
                     error);
}

/* Gives an absent field the text of a tree, whose reference is taken. */
static tg_status fill_in(tg_call *call, tg_json *field, json_t *tree) {
    tg_buffer text = {0};
    tg_put_tree(&text, tree);
    if (!field->at && !text.failed && (field->at = tg_clone_text(&call->arena, text.data, text.size)))
        field->end = field->at + text.size;
    tg_buffer_free(&text);
    return field->at ? TG_OK : TG_OUT_OF_MEMORY(&call->error);
}

/* A fit `from` another takes its settings where it gives none, and its samples. */
static tg_status inherit(tg_call *call, tg_fit_fields *fields, tg_fit_request *request, tg_record **parent) {
    TG_TRY(tg_find_field(call, fields->from, parent));
    tg_json description = (*parent)->description;
    size_t source = TG_SAMPLED;
    tg_read_choice(tg_member(description, "source"), tg_source_names, &source, &call->error);
    if (request->source == TG_SAMPLED &&
        (source == TG_DATA || (source == TG_EXAMPLE && !fields->manifold.at && !fields->domain.at)))
        request->source = (tg_source)source;
    tg_json *kept[] = {
        &fields->chart,    &fields->inputs,
        &fields->metadata, &fields->sample_error,
        &fields->seed,     request->source == TG_EXAMPLE ? &fields->example : &fields->manifold};
    for (size_t i = 0; i < TG_COUNT(kept); i++)
        *kept[i] = kept[i]->at ? *kept[i] : tg_member(description, kept[i]->name);
    if (!fields->repair.at && (fields->repair = tg_member(tg_member(description, "repair"), "allowed")).at)
        fields->repair.name = "repair";
    if (request->source != TG_EXAMPLE)
        TG_TRY(fill_in(call, &fields->domain, tg_box_json(&(*parent)->surrogate.domain)));
    TG_TRY(fill_in(call, &fields->name, json_string((*parent)->reference.name)));
    return call->catalogue->load_samples(call, *parent, &request->file);
}

static tg_status take_inherited_samples(const tg_record *parent, tg_fit_request *request, tg_error *error) {
    const tg_box *domain = &request->options.domain;
    json_t *own = tg_manifold_json(request->options.manifold),
           *other = tg_manifold_json(parent->surrogate.manifold);
    bool same = json_equal(own, other) && domain->inputs == parent->surrogate.domain.inputs;
    json_decref(own);
    json_decref(other);
    if (!same)
        return TG_FAIL_AT(error, TG_INVALID, "from", "%s has another manifold or another number of inputs",
                          parent->label.text);
    tg_sample_set *set = &request->samples;
    set->inputs = domain->inputs;
    if (request->file.size > 0)
        TG_TRY(tg_open_samples_file(&request->file, set, error));
    tg_samples all = set->fitted;
    *set = (tg_sample_set){set->inputs, set->value_size, .fitted = {0, all.points, all.values}};
    for (size_t i = 0; i < all.count; i++) {
        if (!tg_is_inside(domain, all.points + i * set->inputs))
            continue;
        tg_copy(all.points + set->fitted.count * set->inputs, all.points + i * set->inputs, set->inputs);
        tg_copy(all.values + set->fitted.count++ * set->value_size, all.values + i * set->value_size,
                set->value_size);
    }
    if (request->source == TG_DATA && set->fitted.count == 0)
        return TG_FAIL_AT(error, TG_INVALID, "from", "%s has no samples in this domain", parent->label.text);
    return TG_OK;
}

static tg_status settle_domain(tg_call *call, tg_fit_fields *fields, tg_fit_request *request) {
    tg_box *domain = &request->options.domain;
    if (domain->inputs)
        return TG_OK;
    *domain = tg_bounding_box(request->samples.fitted.points, request->samples.fitted.count,
                              request->samples.inputs);
    if (tg_check_box(domain, &call->error) != TG_OK) {
        tg_error_append(
            &call->error,
            ". That is the range of the points in that input: leave the input out, or give a `domain`");
        return tg_within(TG_INVALID, &call->error, "domain");
    }
    return fill_in(call, &fields->domain, tg_box_json(domain));
}

/* Names given for the columns of the points serve as the inputs' own. */
static void name_inputs(tg_fit_fields *fields) {
    tg_json columns = tg_member(fields->columns, "points");
    bool named = tg_is_list(columns) && !fields->inputs.at;
    for (tg_json item = {0}; named && tg_json_next(columns, &item);)
        named = tg_is_string(item);
    if (named)
        fields->inputs = (tg_json){columns.at, columns.end, "inputs"};
}

static void put_spec(tg_buffer *spec, const tg_fit_fields *fields) {
    for (const tg_json *field = &fields->name;
         field < &fields->name + offsetof(tg_fit_fields, points) / sizeof *field; field++) {
        if (!field->at)
            continue;
        tg_put_format(spec, "%s\"%s\":", spec->size ? "," : "{", field->name);
        tg_put_bytes(spec, field->at, (size_t)(field->end - field->at));
    }
    tg_put(spec, "}");
}

size_t tg_fit_memory(const tg_fit_request *request, size_t count) {
    size_t row = COPIES_IN_A_FIT * request->samples.value_size + request->samples.inputs + 8;
    return tg_times(tg_times(tg_plus(count, request->samples.validation.count + 4), row), sizeof(double));
}

size_t tg_planned_samples(const tg_fit_request *request) {
    return request->source > TG_DATA && request->options.grid.inputs ? tg_grid_size(&request->options.grid)
                                                                     : request->samples.fitted.count;
}

static tg_status check_memory(const tg_fit_request *request, size_t count, size_t limit, tg_error *error) {
    if (tg_fit_memory(request, count) <= limit)
        return TG_OK;
    return TG_FAIL(error, TG_TOO_LARGE,
                   "fitting %zu samples of this size takes about %.3g bytes; the memory limit for fits is "
                   "%zu (--fit-memory)",
                   count, (double)tg_fit_memory(request, count), limit);
}

/* An adaptive fit stops, as at any budget, before its samples outgrow the limits. */
static tg_status cap_budget(tg_call *call, tg_fit_fields *fields, tg_fit_request *request) {
    tg_fit_options *options = &request->options;
    size_t each = tg_max(tg_fit_memory(request, 1) - tg_fit_memory(request, 0), 1),
           most = tg_min(call->limits->samples, call->limits->fit_memory / each);
    if (request->source <= TG_DATA || options->grid.inputs ||
        (options->max_samples ? options->max_samples : TG_DEFAULT_MAX_SAMPLES) <= most)
        return TG_OK;
    TG_TRY(check_memory(request, TG_POINTS_TO_VALIDATE, call->limits->fit_memory, &call->error));
    fields->max_samples.at = NULL;
    options->max_samples = most;
    return fill_in(call, &fields->max_samples, json_integer((json_int_t)most));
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

tg_status tg_read_fit_request(tg_call *call, tg_fit_request *request) {
    tg_fit_fields fields = {0};
    tg_error *error = &call->error;
    const tg_fit_options *options = &request->options;
    tg_record *parent = NULL;
    *request = (tg_fit_request){0};
    TG_TRY(read_fields(call, &fields));
    TG_TRY(find_source(call, &fields, &request->source));
    if (fields.from.at)
        TG_TRY(inherit(call, &fields, request, &parent));
    name_inputs(&fields);
    TG_TRY(tg_read_settings(&fields, call->limits, request, error));
    if (parent)
        TG_TRY(take_inherited_samples(parent, request, error));
    if (request->source == TG_DATA && !parent) {
        TG_TRY(tg_read_given_samples(call, &fields, request));
        TG_TRY(settle_domain(call, &fields, request));
    }
    TG_TRY(tg_read_layout(&fields, call->limits, request, error));
    TG_TRY(check_memory(request,
                        tg_planned_samples(request) +
                            (request->source == TG_GRID ? tg_grid_size(&options->grid) : 0),
                        call->limits->fit_memory, error));
    TG_TRY(request->source == TG_GRID   ? tg_read_given_samples(call, &fields, request)
           : request->source == TG_DATA ? check_data(request, error)
                                        : cap_budget(call, &fields, request));
    TG_TRY(tg_read_validation(&request->arena, fields.validation, options->manifold, &options->domain,
                              options->repair, &request->samples.validation, error));
    put_spec(&request->spec, &fields);
    request->inputs = request->metadata = request->model.config = (tg_json){0}; /* They lie in the body. */
    return tg_buffer_status(&request->spec, error);
}

tg_status tg_restore_fit_request(tg_fit_request *request, tg_source source, tg_error *error) {
    tg_fit_fields fields = {0};
    tg_fit_options *options = &request->options;
    tg_json document;
    request->source = source;
    TG_TRY(tg_json_open(&request->arena, tg_text_of(&request->spec), NO_LIMITS.nesting, &document, error));
    TG_TRY(tg_read_fields(document, tg_fit_fields_names, &fields, error));
    TG_TRY(tg_read_settings(&fields, &NO_LIMITS, request, error));
    TG_TRY(tg_read_layout(&fields, &NO_LIMITS, request, error));
    if (request->file.size == 0)
        return TG_OK;
    TG_TRY(tg_open_samples_file(&request->file, &request->samples, error));
    return tg_admitted_copy(&request->arena, options->manifold, &request->samples.validation, options->repair,
                            &options->validation, error);
}

void tg_fit_request_free(tg_fit_request *request) {
    tg_arena_free(&request->arena);
    tg_buffer_free(&request->spec);
    tg_buffer_free(&request->file);
}
