#include "server/jobs/umbridge_messages.h"

static const double QUESTION_SECONDS = 3600; /* A cluster's balancer may first have to start the model. */

/* UM-Bridge's C++ server gives each open connection one of a few threads, even while it is idle. */
tg_exchange tg_umbridge_exchange(const tg_umbridge_model *bridge, const char *path, const tg_buffer *body,
                                 const atomic_bool *abort) {
    const tg_fit_request *request = bridge->request;
    return (tg_exchange){.base = request->model.url,
                         .path = path,
                         .content_type = "application/json",
                         .body = tg_text_of(body),
                         .timeout = request->model.timeout,
                         .largest_reply = 65536 + 64 * request->samples.value_size,
                         .abort = abort,
                         .closes = true};
}

static void put_opening(tg_buffer *body, const tg_model_source *model) {
    tg_put(body, "{\"name\":");
    tg_put_string(body, model->name, strlen(model->name));
    tg_put(body, ",\"config\":");
    if (model->config.at)
        tg_put_bytes(body, model->config.at, (size_t)(model->config.end - model->config.at));
    else
        tg_put(body, "{}");
}

/* Sorts a reply that is not a success. */
static tg_status read_refusal(const tg_exchange *exchange, tg_json reply, tg_status otherwise,
                              tg_error *error) {
    char type[32] = "";
    tg_read_text(tg_member(tg_member(reply, "error"), "type"), type, sizeof type, error);
    tg_describe_refusal(exchange, error);
    tg_error_append(error, " (from the model%s%s)", type[0] ? ", " : "", type);
    long status = exchange->status;
    bool is_hopeless = !strcmp(type, "ModelNotFound") || !strcmp(type, "UnsupportedFeature") ||
                       (status >= 300 && status < 400) || (status > 400 && status <= 405);
    if (status >= 300 && status < 400)
        tg_error_append(error, "; redirects are not followed");
    return error->status = status == 429 || (status >= 502 && status <= 504) ? TG_UNAVAILABLE
                           : is_hopeless                                     ? TG_UPSTREAM
                                                                             : otherwise;
}

static tg_status read_sizes(const tg_exchange *exchange, tg_json reply, const char *key, size_t *sizes,
                            size_t *count, tg_error *error) {
    tg_json list = tg_member(reply, key);
    if (exchange->status != 200 || !tg_is_list(list))
        return read_refusal(exchange, reply, exchange->status >= 500 ? TG_UNAVAILABLE : TG_UPSTREAM, error);
    if ((*count = tg_json_length(list)) > TG_MOST_VECTORS ||
        tg_read_counts(list, *count, 0, INT32_MAX, sizes, error) != TG_OK)
        return TG_FAIL(error, TG_UPSTREAM, "the model's %s are %s; expected up to %d whole numbers", key,
                       tg_json_label(list).text, TG_MOST_VECTORS);
    return TG_OK;
}

static tg_status ask_sizes(const tg_umbridge_model *bridge, const char *path, const char *key, size_t *sizes,
                           size_t *count, const atomic_bool *abort, tg_error *error) {
    tg_buffer body = {0};
    tg_arena arena = {0};
    put_opening(&body, &bridge->request->model);
    tg_put(&body, "}");
    tg_exchange exchange = tg_umbridge_exchange(bridge, path, &body, abort);
    exchange.timeout = fmin(exchange.timeout, QUESTION_SECONDS);
    tg_status status = body.failed ? TG_OUT_OF_MEMORY(error) : tg_exchange_perform(&exchange, NULL, error);
    status = status == TG_OK
                 ? read_sizes(&exchange, tg_reply_json(&arena, &exchange), key, sizes, count, error)
                 : TG_UNAVAILABLE;
    tg_exchange_free(&exchange);
    tg_arena_free(&arena);
    tg_buffer_free(&body);
    return status;
}

static size_t sum_of(const size_t *sizes, size_t count) {
    size_t sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += sizes[i];
    return sum;
}

tg_status tg_umbridge_connect(tg_umbridge_model *bridge, const atomic_bool *abort, tg_error *error) {
    const tg_fit_options *options = &bridge->request->options;
    TG_TRY(ask_sizes(bridge, "/InputSizes", "inputSizes", bridge->input_sizes, &bridge->input_count, abort,
                     error));
    TG_TRY(ask_sizes(bridge, "/OutputSizes", "outputSizes", bridge->output_sizes, &bridge->output_count,
                     abort, error));
    size_t inputs = sum_of(bridge->input_sizes, bridge->input_count),
           outputs = sum_of(bridge->output_sizes, bridge->output_count);
    const tg_shape *shape = &options->manifold->shape;
    bridge->joined = outputs == shape->size ? *shape : tg_variant_shape(shape);
    if (inputs != options->domain.inputs)
        return TG_FAIL_AT(error, TG_WRONG_SHAPE, "domain",
                          "the model takes %zu numbers, and the domain has %zu inputs", inputs,
                          options->domain.inputs);
    if (outputs != bridge->joined.size)
        return TG_FAIL_AT(error, TG_WRONG_SHAPE, "manifold",
                          "the model returns %zu numbers, and a value of the shape %s has %zu", outputs,
                          tg_shape_label(shape).text, shape->size);
    return TG_OK;
}

void tg_put_evaluation(tg_buffer *body, const tg_umbridge_model *bridge, const double *x) {
    tg_shape number = tg_array_shape(0, 0, 0);
    put_opening(body, &bridge->request->model);
    for (size_t i = 0; i < bridge->input_count; x += bridge->input_sizes[i++]) {
        tg_put(body, i ? "," : ",\"input\":[");
        tg_put_rows(body, &number, x, bridge->input_sizes[i]);
    }
    tg_put(body, "]}");
}

static tg_status read_output(const tg_umbridge_model *bridge, tg_json output, tg_arena *arena, double *value,
                             tg_error *error) {
    const tg_fit_options *options = &bridge->request->options;
    const tg_shape *shape = &options->manifold->shape;
    double *joined = tg_doubles(arena, tg_max(bridge->joined.size, shape->size)), *next = joined;
    if (!joined)
        return TG_OUT_OF_MEMORY(error);
    if (tg_json_length(output) != bridge->output_count)
        return TG_FAIL(error, TG_WRONG_SHAPE, "expected %zu output vectors, found %s", bridge->output_count,
                       tg_json_label(output).text);
    size_t index = 0;
    for (tg_json vector = {0}; tg_json_next(output, &vector); next += bridge->output_sizes[index++]) {
        tg_shape flat = tg_array_shape(bridge->output_sizes[index], 0, 0);
        TG_TRY(bridge->output_sizes[index] ? tg_read_shaped(vector, &flat, next, error) : TG_OK);
    }
    if (bridge->joined.size == shape->size)
        tg_copy(value, joined, shape->size);
    else
        TG_TRY(tg_expand_variant(shape, joined, value, error));
    tg_copy(joined, value, shape->size);
    return tg_admit_values(options->manifold, joined, 1, options->repair, error);
}

tg_status tg_read_evaluation(const tg_umbridge_model *bridge, const tg_exchange *exchange, double *value,
                             tg_error *error) {
    tg_arena arena = {0};
    tg_json reply = tg_reply_json(&arena, exchange), output = tg_member(reply, "output");
    tg_status status;
    if (exchange->status == 200 && tg_is_list(output))
        status = read_output(bridge, output, &arena, value, error) == TG_OK ? TG_OK : TG_FAILED_RUN;
    else
        status = read_refusal(exchange, reply, TG_FAILED_RUN, error);
    tg_arena_free(&arena);
    return status;
}
