#include "api/fit/settings.h"

#include "api/fields.h"
#include "api/manifold_spec.h"

const char *const tg_source_names[] = {"grid", "data", "sampled", "model", "example", NULL};
const char *const tg_method_names[] = {"sthosvd", "hosvd", "tt", "cp", "none", NULL};
const char *const tg_base_rule_names[] = {"auto", "minimax", "karcher", "geodesic", NULL};

static const size_t LARGEST_COUNT = (size_t)1 << 53;

#define COMPRESSION_FIELDS(X) X(method) X(ranks) X(tolerance)
TG_FIELDS(compression_fields, COMPRESSION_FIELDS);

#define MODEL_FIELDS(X) X(url) X(name) X(config) X(concurrency) X(timeout)
TG_FIELDS(model_fields, MODEL_FIELDS);

/* A tensor train has one rank fewer than the others, and CP only one; each may leave the rest out. */
static tg_status read_ranks(tg_json json, size_t inputs, tg_compression *compression, tg_error *error) {
    size_t given = tg_is_list(json) ? tg_json_length(json) : 0, count = inputs + 1;
    if ((compression->method == TG_TT_SVD && given == inputs) ||
        (compression->method == TG_CP_ALS && given == 1))
        count = given;
    if (tg_is_list(json) && given != count)
        return TG_FAIL_AT(error, TG_WRONG_SHAPE, json.name,
                          "expected %zu ranks, one for each input and then the output's, found %zu", count,
                          given);
    return tg_read_counts(json, count, 1, LARGEST_COUNT, compression->ranks, error);
}

static tg_status read_compression_fields(const compression_fields *fields, size_t inputs,
                                         tg_compression *compression, tg_error *error) {
    size_t method = fields->ranks.at || fields->tolerance.at ? TG_STHOSVD : TG_FASTEST;
    TG_TRY(tg_read_choice(fields->method, tg_method_names, &method, error));
    compression->method = (tg_method)method;
    if (method == TG_UNCOMPRESSED)
        return tg_refuse(fields->ranks.at ? fields->ranks : fields->tolerance,
                         "does not go with the method none", error);
    TG_TRY(read_ranks(fields->ranks, inputs, compression, error));
    return tg_read_number(fields->tolerance, TG_NOT_NEGATIVE, &compression->tolerance, error);
}

static tg_status read_compression(tg_json json, size_t inputs, tg_compression *compression, tg_error *error) {
    compression_fields fields = {0};
    if (tg_is_string(json))
        return read_compression_fields(&(compression_fields){.method = json}, inputs, compression, error);
    TG_TRY(tg_read_fields(json, compression_fields_names, &fields, error));
    return tg_within(read_compression_fields(&fields, inputs, compression, error), error, "compression");
}

static tg_status read_model_fields(const model_fields *fields, tg_model_source *model, tg_error *error) {
    *model = (tg_model_source){.config = fields->config, .concurrency = 1, .timeout = 7 * 24 * 3600};
    TG_TRY(tg_require(fields->url, error));
    TG_TRY(tg_require(fields->name, error));
    TG_TRY(tg_read_text(fields->url, model->url, sizeof model->url, error));
    TG_TRY(tg_read_text(fields->name, model->name, sizeof model->name, error));
    TG_TRY(tg_read_count(fields->concurrency, 1, TG_MOST_CONCURRENCY, &model->concurrency, error));
    TG_TRY(tg_read_number(fields->timeout, TG_POSITIVE, &model->timeout, error));
    return !fields->config.at || tg_is_object(fields->config)
               ? TG_OK
               : tg_expected(fields->config, "an object", error);
}

static tg_status read_model(tg_json json, tg_model_source *model, tg_error *error) {
    model_fields fields = {0};
    TG_TRY(tg_read_fields(json, model_fields_names, &fields, error));
    return tg_within(read_model_fields(&fields, model, error), error, "model");
}

static tg_status read_base_point(tg_json json, tg_fit_request *request, tg_error *error) {
    tg_fit_options *options = &request->options;
    size_t rule = TG_BASE_AUTO;
    double *value = NULL;
    if (json.at && !tg_is_string(json)) {
        rule = TG_BASE_GIVEN;
        TG_TRY(tg_read_value(&request->arena, json, options->manifold, options->repair, &value, error));
    } else {
        TG_TRY(tg_read_choice(json, tg_base_rule_names, &rule, error));
    }
    options->base_rule = (tg_base_rule)rule;
    options->base_point = value;
    request->base_point = json;
    return TG_OK;
}

static tg_status read_space(const tg_fit_fields *fields, const tg_limits *limits, tg_fit_request *request,
                            tg_error *error) {
    const tg_manifold *manifold;
    if (request->source == TG_EXAMPLE) {
        TG_TRY(tg_read_choice(fields->example, tg_example_names, &request->example, error));
        TG_TRY(tg_refuse(fields->manifold.at ? fields->manifold : fields->domain,
                         "is the example's own, and cannot be given", error));
        TG_TRY(tg_parse_manifold(&request->arena, tg_examples[request->example].manifold, &manifold, error));
    } else {
        TG_TRY(tg_read_manifold(&request->arena, fields->manifold, limits->manifold, &manifold, error));
    }
    request->options = tg_default_fit_options(manifold);
    request->samples.value_size = manifold->shape.size;
    if (request->source == TG_EXAMPLE)
        request->options.domain = tg_examples[request->example].domain;
    else if (fields->domain.at)
        TG_TRY(tg_read_domain(fields->domain, &request->options.domain, error));
    char chart[32] = "";
    TG_TRY(tg_read_text(fields->chart, chart, sizeof chart, error));
    return tg_within(tg_find_chart(manifold, fields->chart.at ? chart : NULL, &request->options.chart, error),
                     error, "chart");
}

/* Checked now, so that a finished fit cannot fail on it. */
static tg_status check_tree(tg_json json, tg_error *error) {
    json_t *tree = NULL;
    tg_status status = tg_read_tree(json, TG_LARGEST_TREE, &tree, error);
    json_decref(tree);
    return status;
}

tg_status tg_read_settings(const tg_fit_fields *fields, const tg_limits *limits, tg_fit_request *request,
                           tg_error *error) {
    tg_fit_options *options = &request->options;
    tg_json name = fields->name.at ? fields->name : fields->example.at ? fields->example : fields->name;
    size_t seed = 0;
    TG_TRY(read_space(fields, limits, request, error));
    TG_TRY(tg_require(name, error));
    TG_TRY(tg_read_text(name, request->name, sizeof request->name, error));
    TG_TRY(tg_within(tg_check_name(request->name, error), error, "name"));
    TG_TRY(tg_read_number(fields->tolerance, TG_POSITIVE, &options->tolerance, error));
    TG_TRY(tg_read_number(fields->repair, TG_NOT_NEGATIVE, &options->repair, error));
    TG_TRY(tg_read_number(fields->sample_error, TG_NOT_NEGATIVE, &options->sample_error, error));
    TG_TRY(tg_read_count(fields->max_samples, 1, LARGEST_COUNT, &options->max_samples, error));
    TG_TRY(tg_read_count(fields->max_patches, 1, LARGEST_COUNT, &options->max_patches, error));
    TG_TRY(tg_read_count(fields->seed, 0, SIZE_MAX, &seed, error));
    options->seed = seed;
    if (options->max_samples > limits->samples)
        return TG_FAIL_AT(error, TG_TOO_LARGE, "max_samples",
                          "%zu is past the limit of %zu samples (--max-samples)", options->max_samples,
                          limits->samples);
    TG_TRY(read_base_point(fields->base_point, request, error));
    if (fields->metadata.at && !tg_is_object(fields->metadata))
        return tg_expected(fields->metadata, "an object", error);
    request->metadata = fields->metadata;
    TG_TRY(check_tree(fields->metadata, error));
    return request->source == TG_MODEL ? read_model(fields->model, &request->model, error) : TG_OK;
}

tg_status tg_read_fit_scales(const tg_fit_fields *fields, tg_fit_options *options, tg_error *error) {
    options->has_scales = fields->scales.at;
    return tg_read_scales(fields->scales, &options->domain, error);
}

static tg_status read_inputs(tg_json json, size_t inputs, tg_fit_request *request, tg_error *error) {
    if (!json.at)
        return TG_OK;
    if (!tg_is_list(json) || tg_json_length(json) != inputs)
        return TG_FAIL_AT(error, TG_WRONG_SHAPE, "inputs",
                          "expected a list of %zu names, one for each input, found %s", inputs,
                          tg_json_label(json).text);
    size_t index = 0;
    for (tg_json item = {0}; tg_json_next(json, &item); index++) {
        char name[256];
        TG_TRY(tg_within(tg_read_text(item, name, sizeof name, error), error, "inputs[%zu]", index));
    }
    request->inputs = json;
    return TG_OK;
}

static tg_status read_nodes(const tg_fit_fields *fields, const tg_limits *limits, tg_fit_request *request,
                            tg_error *error) {
    tg_fit_options *options = &request->options;
    bool chooses_points = request->source >= TG_SAMPLED;
    if (chooses_points && fields->nodes.at)
        TG_TRY(
            tg_refuse(fields->tolerance, "and `nodes` each decide where to sample; give one of them", error));
    bool has_aim = fields->nodes.at || fields->tolerance.at || fields->max_samples.at;
    if (request->source == TG_EXAMPLE && !has_aim) {
        options->grid = (tg_grid){.inputs = options->domain.inputs, .kind = 1};
        for (size_t i = 0; i < options->grid.inputs; i++)
            options->grid.nodes[i] = tg_examples[request->example].nodes;
    } else if (chooses_points && !has_aim) {
        return TG_FAIL_AT(error, TG_MISSING_FIELD, "tolerance",
                          "give `tolerance`, `max_samples` or `nodes` for the job to choose its points, or "
                          "`values` that you have");
    }
    if (!fields->nodes.at && request->source != TG_GRID)
        return tg_refuse(fields->kind, "goes with `nodes`", error);
    TG_TRY(tg_read_grid(fields->nodes, fields->kind, options->domain.inputs, limits, &options->grid, error));
    if (chooses_points && options->max_samples && tg_grid_size(&options->grid) > options->max_samples)
        return TG_FAIL_AT(error, TG_INVALID, "max_samples", "these nodes make %zu samples, more than %zu",
                          tg_grid_size(&options->grid), options->max_samples);
    return request->source == TG_DATA ? TG_OK : tg_check_grid(&options->grid, &options->domain, error);
}

/* A grid is interpolated in any case. */
static tg_status read_interpolate(const tg_fit_fields *fields, tg_fit_request *request, tg_error *error) {
    bool is_asked = false;
    TG_TRY(tg_read_flag(fields->interpolate, &is_asked, error));
    if (!is_asked)
        return TG_OK;
    request->options.interpolates = request->source == TG_DATA;
    if (request->source != TG_DATA && !request->options.grid.inputs)
        return tg_refuse(fields->interpolate,
                         "is for the `points` and `values` that you have, and this fit chooses its own",
                         error);
    const tg_compression *compression = &request->options.compression;
    if (compression->ranks[0] > 0 || compression->tolerance > 0)
        return tg_refuse(fields->compression,
                         "would move the surrogate off the samples that `interpolate` passes through", error);
    return request->source != TG_DATA
               ? TG_OK
               : tg_refuse(
                     fields->tolerance.at ? fields->tolerance : fields->nodes,
                     "lets the surrogate miss the samples, and `interpolate` passes through them; give one",
                     error);
}

tg_status tg_read_layout(const tg_fit_fields *fields, const tg_limits *limits, tg_fit_request *request,
                         tg_error *error) {
    size_t inputs = request->samples.inputs = request->options.domain.inputs;
    TG_TRY(read_nodes(fields, limits, request, error));
    TG_TRY(read_compression(fields->compression, inputs, &request->options.compression, error));
    request->compression = fields->compression;
    TG_TRY(read_interpolate(fields, request, error));
    return read_inputs(fields->inputs, inputs, request, error);
}
