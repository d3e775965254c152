#include "api/fit/parent.h"

#include "api/fields.h"
#include "api/manifold_spec.h"

/* Two periods within this share of each other differ only by the rounding of their intervals' ends. */
static const double SAME_PERIOD = 1e-12;

static tg_json renamed(tg_json json, const char *name) {
    return (tg_json){json.at, json.end, name};
}

/* Files of release 1.0.0 have no `given`. They name the method and the rule, and a given base point is that
   of a lone patch. */
static tg_status recall_choices(tg_call *call, const tg_record *record, tg_fit_fields *settings) {
    tg_json method = tg_member(tg_member(record->description, "compression"), "method"),
            rule = tg_member(record->description, "base_point");
    const tg_surrogate *surrogate = &record->surrogate;
    size_t choice = TG_STHOSVD;
    tg_error ignored;
    tg_read_choice(method, tg_method_names, &choice, &ignored);
    if (choice != TG_STHOSVD) /* which also stands for the default */
        settings->compression = renamed(method, "compression");
    if (tg_read_choice(rule, tg_base_rule_names, &choice, &ignored) == TG_OK)
        settings->base_point = rule;
    else if (surrogate->patch_count == 1)
        return tg_fill_in(call, &settings->base_point,
                          tg_json_numbers(surrogate->patches->frame, surrogate->manifold->shape.size));
    return TG_OK;
}

static tg_status recall_settings(tg_call *call, const tg_record *record, tg_fit_fields *settings) {
    tg_json description = record->description, given = tg_member(description, "given");
    tg_json *described[] = {&settings->manifold,   &settings->example,  &settings->chart,
                            &settings->inputs,     &settings->metadata, &settings->sample_error,
                            &settings->seed,       &settings->times,    &settings->column_names,
                            &settings->interpolate},
            *chosen[] = {&settings->compression, &settings->base_point, &settings->scales};
    TG_TRY(tg_read_fields((tg_json){0}, tg_fit_fields_names, settings, &call->error));
    for (size_t i = 0; i < TG_COUNT(described); i++)
        *described[i] = tg_member(description, described[i]->name);
    for (size_t i = 0; i < TG_COUNT(chosen); i++)
        *chosen[i] = tg_member(given, chosen[i]->name);
    settings->repair = renamed(tg_member(tg_member(description, "repair"), "allowed"), "repair");
    return given.at ? TG_OK : recall_choices(call, record, settings);
}

static tg_status open_surrogate(tg_call *call, tg_json reference, tg_parent *parent) {
    tg_fit_request *fit = &parent->fit;
    tg_record *record;
    size_t source = TG_SAMPLED;
    tg_error ignored;
    TG_TRY(tg_find_field(call, reference, &record));
    tg_read_choice(tg_member(record->description, "source"), tg_source_names, &source, &ignored);
    parent->label = record->label;
    memcpy(fit->name, record->reference.name, sizeof fit->name);
    fit->source = (tg_source)source;
    fit->options.manifold = record->surrogate.manifold;
    fit->options.domain = record->surrogate.domain;
    fit->samples = (tg_sample_set){fit->options.domain.inputs, fit->options.manifold->shape.size};
    TG_TRY(recall_settings(call, record, &parent->settings));
    TG_TRY(call->catalogue->load_samples(call, record, &fit->file));
    if (fit->file.size > 0)
        TG_TRY(tg_open_samples_file(&fit->file, &fit->samples, &call->error));
    fit->samples.validation.count = 0; /* They vouched for that surrogate, and may have chosen it. */
    return TG_OK;
}

static tg_status open_job(tg_call *call, tg_json reference, tg_parent *parent) {
    char id[64] = "";
    TG_TRY(tg_read_text(reference, id, sizeof id, &call->error));
    tg_status status = call->catalogue->load_job(call, id, &parent->fit);
    TG_TRY(status == TG_NOT_FOUND ? tg_within(status, &call->error, "from_job") : status);
    snprintf(parent->label.text, sizeof parent->label.text, "job %s", id);
    return tg_read_spec(&parent->fit, &parent->settings, &call->error);
}

tg_status tg_open_parent(tg_call *call, const tg_fit_fields *fields, tg_parent *parent) {
    if (fields->from.at) {
        parent->field = fields->from.name;
        TG_TRY(
            tg_refuse(fields->from_job, "and `from` each name a fit to start from; give one", &call->error));
        return open_surrogate(call, fields->from, parent);
    }
    parent->field = fields->from_job.at ? fields->from_job.name : NULL;
    return parent->field ? open_job(call, fields->from_job, parent) : TG_OK;
}

static void inherit(tg_json *field, tg_json parents) {
    *field = field->at ? *field : parents;
}

/* `nodes` mean degrees for data and points for a sampler, and a tolerance that ended a sampler's runs would
   judge a fit that gets none. A request that names a budget alone is a budget fit. */
static void inherit_aim(const tg_parent *parent, tg_source source, tg_fit_fields *fields) {
    const tg_fit_fields *settings = &parent->settings;
    bool was_data = parent->fit.source == TG_DATA, is_data = source == TG_DATA,
         has_aim = fields->tolerance.at || fields->nodes.at || (fields->max_samples.at && !is_data);
    if (!has_aim && was_data && is_data)
        inherit(&fields->interpolate, settings->interpolate);
    bool interpolates = false;
    tg_error ignored; /* It is checked with the other settings. */
    tg_read_flag(fields->interpolate, &interpolates, &ignored);
    has_aim = has_aim || (interpolates && is_data);
    if (!has_aim && (was_data || !is_data))
        inherit(&fields->tolerance, settings->tolerance);
    if (!has_aim && was_data == is_data) {
        inherit(&fields->nodes, settings->nodes);
        inherit(&fields->kind, settings->kind);
    }
    if (!is_data && !fields->nodes.at && !settings->nodes.at)
        inherit(&fields->max_samples, settings->max_samples);
}

/* Whether one of the names is that of another of the parent's inputs, and whether all of theirs are there. */
static bool is_misplaced(const json_t *names, const json_t *held, bool *has_all) {
    bool misplaced = false;
    *has_all = json_array_size(names) == json_array_size(held);
    for (size_t i = 0; i < json_array_size(held) && i < TG_MAX_INPUTS; i++) {
        bool is_there = false;
        for (size_t j = 0; j < json_array_size(names); j++)
            is_there = is_there || json_equal(json_array_get(held, i), json_array_get(names, j));
        misplaced = misplaced || (is_there && !json_equal(json_array_get(held, i), json_array_get(names, i)));
        *has_all = *has_all && is_there;
    }
    return misplaced;
}

/* Added points must have their inputs in the order of the parent's. Columns chosen by name are put in it. */
static tg_status follow_names(tg_call *call, const tg_parent *parent, tg_fit_fields *fields) {
    json_t *held = NULL, *inputs = NULL, *columns = NULL;
    tg_error ignored; /* Each field is checked where it is read. */
    tg_read_tree(parent->settings.inputs, TG_LARGEST_TREE, &held, &ignored);
    tg_read_tree(fields->inputs, TG_LARGEST_TREE, &inputs, &ignored);
    tg_read_tree(fields->columns, TG_LARGEST_TREE, &columns, &ignored);
    bool has_all;
    const char *wrong = is_misplaced(inputs, held, &has_all) ? "inputs" : NULL;
    tg_status status = TG_OK;
    if (!wrong && is_misplaced(json_object_get(columns, "points"), held, &has_all)) {
        wrong = has_all ? NULL : "columns.points";
        fields->columns.at = NULL;
        status = json_object_set(columns, "points", held) == 0
                     ? tg_fill_in(call, &fields->columns, json_incref(columns))
                     : TG_OUT_OF_MEMORY(&call->error);
    }
    json_decref(held);
    json_decref(inputs);
    json_decref(columns);
    return wrong ? TG_FAIL_AT(&call->error, TG_INVALID, wrong, "the inputs of %s are %s; keep to their order",
                              parent->label.text, tg_json_label(parent->settings.inputs).text)
                 : status;
}

/* The range of a data fit's points may have become its domain, and is no period. */
static tg_status check_periods(const tg_parent *parent, const tg_fit_fields *fields, tg_error *error) {
    const tg_box *held = &parent->fit.options.domain;
    const tg_samples *samples = &parent->fit.samples.fitted;
    tg_box scaled = *held, range = tg_bounding_box(samples->points, samples->count, held->inputs);
    tg_error ignored; /* The scales are checked once the domain is known. */
    tg_read_scales(fields->scales, &scaled, &ignored);
    for (size_t i = 0; i < held->inputs; i++)
        if (scaled.scales[i] == TG_PERIODIC && held->scales[i] != TG_PERIODIC &&
            range.low[i] == held->low[i] && range.high[i] == held->high[i])
            return TG_FAIL_AT(
                error, TG_MISSING_FIELD, "domain",
                "a periodic input needs a `domain`, whose interval is its period; in input %zu, "
                "that of %s is the range of its points",
                i, parent->label.text);
    return TG_OK;
}

tg_status tg_inherit_settings(tg_call *call, const tg_parent *parent, tg_source source, bool adds_points,
                              tg_fit_fields *fields) {
    const tg_fit_fields *settings = &parent->settings;
    if (adds_points)
        TG_TRY(follow_names(call, parent, fields));
    inherit(&fields->chart, settings->chart);
    inherit(&fields->compression, settings->compression);
    inherit(&fields->base_point, settings->base_point);
    inherit(&fields->repair, settings->repair);
    inherit(&fields->sample_error, settings->sample_error);
    inherit(&fields->max_patches, settings->max_patches);
    inherit(&fields->seed, settings->seed);
    inherit(&fields->inputs, settings->inputs);
    inherit(&fields->metadata, settings->metadata);
    inherit_aim(parent, source, fields);
    TG_TRY(tg_fill_in(call, &fields->name, json_string(parent->fit.name)));
    if (source == TG_MODEL)
        inherit(&fields->model, settings->model);
    if (source == TG_EXAMPLE) {
        inherit(&fields->example, settings->example);
        return TG_OK;
    }
    inherit(&fields->manifold, settings->manifold);
    if (!fields->manifold.at) /* The job of an example. */
        TG_TRY(tg_fill_in(call, &fields->manifold, tg_manifold_json(parent->fit.options.manifold)));
    if (!fields->domain.at && parent->fit.source == TG_DATA)
        TG_TRY(check_periods(parent, fields, &call->error));
    return adds_points ? TG_OK : tg_fill_in(call, &fields->domain, tg_box_json(&parent->fit.options.domain));
}

/* Weights change the metric, and leave the values as they are. */
static json_t *without_weights(json_t *manifold) {
    json_t *factors = json_object_get(manifold, "factors");
    json_object_del(manifold, "weights");
    for (size_t i = 0; i < json_array_size(factors); i++)
        without_weights(json_array_get(factors, i));
    return manifold;
}

tg_status tg_check_parent(const tg_parent *parent, const tg_manifold *manifold, size_t inputs,
                          tg_error *error) {
    json_t *own = without_weights(tg_manifold_json(manifold)),
           *other = without_weights(tg_manifold_json(parent->fit.options.manifold));
    bool has_both = own && other, is_same = json_equal(own, other);
    json_decref(own);
    json_decref(other);
    if (!has_both)
        return TG_OUT_OF_MEMORY(error);
    if (!is_same)
        return TG_FAIL_AT(error, TG_INVALID, parent->field, "%s has another manifold", parent->label.text);
    if (inputs != parent->fit.options.domain.inputs)
        return TG_FAIL_AT(error, TG_INVALID, parent->field, "%s has another number of inputs: %zu, not %zu",
                          parent->label.text, parent->fit.options.domain.inputs, inputs);
    return TG_OK;
}

void tg_grow_domain(const tg_parent *parent, const tg_fit_fields *fields, tg_box *box) {
    const tg_box *held = &parent->fit.options.domain;
    tg_box scaled = *held;
    tg_error ignored; /* The scales are checked once the domain is known. */
    tg_read_scales(fields->scales, &scaled, &ignored);
    for (size_t i = 0; i < box->inputs; i++) {
        bool wraps = scaled.scales[i] == TG_PERIODIC;
        box->low[i] = wraps ? held->low[i] : fmin(box->low[i], held->low[i]);
        box->high[i] = wraps ? held->high[i] : fmax(box->high[i], held->high[i]);
    }
}

tg_status tg_inherit_scales(tg_call *call, const tg_parent *parent, const tg_box *domain,
                            tg_fit_fields *fields) {
    if (fields->scales.at || !parent->settings.scales.at)
        return TG_OK;
    const tg_box *held = &parent->fit.options.domain;
    tg_box scaled = *domain;
    for (size_t i = 0; i < domain->inputs; i++) {
        double period = held->high[i] - held->low[i], width = domain->high[i] - domain->low[i];
        bool suits = held->scales[i] == TG_PERIODIC ? fabs(width - period) <= SAME_PERIOD * period
                                                    : domain->low[i] > 0;
        scaled.scales[i] = suits ? held->scales[i] : TG_LINEAR;
    }
    return tg_fill_in(call, &fields->scales, tg_scales_json(&scaled));
}

/* A periodic input of the parent moves by whole periods, if that brings it into the domain. */
static bool move_into(const tg_box *domain, const tg_box *held, double *x) {
    tg_box turn = {.inputs = domain->inputs};
    for (size_t i = 0; i < domain->inputs; i++) {
        turn.low[i] = domain->low[i];
        turn.high[i] = domain->low[i] + (held->high[i] - held->low[i]);
        if (held->scales[i] == TG_PERIODIC && (x[i] < domain->low[i] || x[i] > domain->high[i]))
            turn.scales[i] = TG_PERIODIC;
    }
    tg_wrap_point(&turn, x, x);
    tg_wrap_point(domain, x, x);
    return tg_is_inside(domain, x);
}

static void copy_row(const tg_sample_set *sizes, const tg_samples *from, size_t row, tg_samples *to) {
    tg_copy(to->points + to->count * sizes->inputs, from->points + row * sizes->inputs, sizes->inputs);
    tg_copy(to->values + to->count * sizes->value_size, from->values + row * sizes->value_size,
            sizes->value_size);
    to->count++;
}

static tg_samples keep_inside(const tg_parent *parent, const tg_samples *samples, const tg_box *domain) {
    tg_samples kept = {0, samples->points, samples->values};
    for (size_t row = 0; row < samples->count; row++)
        if (move_into(domain, &parent->fit.options.domain, samples->points + row * domain->inputs))
            copy_row(&parent->fit.samples, samples, row, &kept);
    return kept;
}

/* A row that was sent again is one run, and twice it would pass for a measurement without noise. */
static tg_status append_other_rows(tg_sample_set *set, const tg_samples *inherited, tg_arena *arena,
                                   tg_error *error) {
    size_t most = set->fitted.count + inherited->count, width = set->inputs + set->value_size;
    tg_samples all = {0, tg_doubles(arena, most * set->inputs), tg_doubles(arena, most * set->value_size)};
    tg_point_set rows = {.inputs = width};
    double *joined = tg_doubles(arena, width);
    size_t index = arena->failed ? TG_ABSENT : 0, sent = 0;
    for (size_t i = 0; i < most && index != TG_ABSENT; i++) {
        bool is_sent = i < set->fitted.count;
        const tg_samples *from = is_sent ? &set->fitted : inherited;
        size_t row = is_sent ? i : i - set->fitted.count;
        tg_copy(joined, from->points + row * set->inputs, set->inputs);
        tg_copy(joined + set->inputs, from->values + row * set->value_size, set->value_size);
        index = tg_add_point(&rows, joined);
        sent = is_sent ? rows.count : sent;
        if (is_sent || index >= sent)
            copy_row(set, from, row, &all);
    }
    tg_point_set_free(&rows);
    set->fitted = all;
    return index == TG_ABSENT ? TG_OUT_OF_MEMORY(error) : TG_OK;
}

tg_status tg_inherit_samples(tg_parent *parent, const tg_fit_fields *fields, tg_fit_request *request,
                             tg_error *error) {
    const tg_box *domain = &request->options.domain;
    tg_sample_set *set = &request->samples;
    tg_samples inherited = keep_inside(parent, &parent->fit.samples.fitted, domain);
    if (!fields->validation.at)
        set->validation = keep_inside(parent, &parent->fit.samples.validation, domain);
    tg_arena_adopt(&request->arena, &parent->fit.arena);
    request->file = parent->fit.file;
    parent->fit.file = (tg_buffer){0};
    if (set->fitted.count > 0)
        return append_other_rows(set, &inherited, &request->arena, error);
    set->fitted = inherited;
    if (request->source == TG_DATA && inherited.count == 0)
        return TG_FAIL_AT(error, TG_INVALID, parent->field, "%s has no samples in this domain",
                          parent->label.text);
    return TG_OK;
}
