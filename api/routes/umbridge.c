/* Every surrogate as a UM-Bridge 1.0 model, with one input vector and one flat output. The protocol allows no
   keys of our own, has its own error types, and checks the name, then the feature, then the input. */
#include "api/routes/routes.h"
#include "core/evaluate/evaluate.h"
#include "core/evaluate/motion.h"

typedef struct {
    tg_call *call;
    tg_json request;
    const tg_surrogate *surrogate;
    tg_shape input, output;
    double *value, *jacobian;
} model_call;

/* NULL stands for a feature that is not supported. */
typedef tg_status feature(model_call *model);

static tg_status refuse(tg_call *call, const char *type) {
    tg_status status = call->error.status;
    if (tg_status_http(status) >= 500)
        return status;
    tg_buffer message = {0};
    tg_put_format(&message, "%s%s%s", call->error.field, call->error.field[0] ? ": " : "",
                  call->error.message);
    call->status = 400;
    call->reply.size = 0;
    tg_reply_with(call, json_pack("{s:{s:s, s:o}}", "error", "type", type, "message",
                                  json_string_nocheck(tg_buffer_text(&message))));
    tg_buffer_free(&message);
    return TG_OK;
}

static tg_status serve(tg_call *call, feature *answer) {
    model_call model = {.call = call};
    tg_record *record;
    if (call->body.size > 0 && tg_json_open(&call->arena, tg_text_of(&call->body), call->limits->nesting,
                                            &model.request, &call->error) != TG_OK)
        return refuse(call, "InvalidInput");
    tg_json name = tg_member(model.request, "name");
    if (name.at || answer) { /* The conformance tests ask for an unsupported feature without any body. */
        tg_status status = tg_find_field(call, name, &record);
        if (status != TG_OK)
            return status == TG_DEFERRED ? status : refuse(call, "ModelNotFound");
    }
    if (!answer) {
        tg_error_set(&call->error, TG_INVALID, "",
                     "ApplyHessian is not supported; Evaluate, Gradient and ApplyJacobian are");
        return refuse(call, "UnsupportedFeature");
    }
    model.surrogate = &record->surrogate;
    model.input = tg_array_shape(model.surrogate->domain.inputs, 0, 0);
    model.output = tg_array_shape(model.surrogate->manifold->shape.size, 0, 0);
    if (tg_is_heavy(call, record, 1 + model.input.size, model.output.size))
        return TG_DEFERRED;
    tg_status status = answer(&model);
    return status == TG_OK || status == TG_DEFERRED ? status : refuse(call, "InvalidInput");
}

static tg_status read_vector(tg_json json, const tg_shape *shape, double *vector, tg_error *error) {
    TG_TRY(tg_require(json, error));
    return tg_is_list(json) ? tg_read_shaped(json, shape, vector, error)
                            : tg_expected(json, "a list of numbers", error);
}

static tg_status evaluate_input(model_call *model, bool with_jacobian) {
    tg_call *call = model->call;
    tg_error *error = &call->error;
    tg_json inputs = tg_member(model->request, "input"), only = {0};
    double x[TG_MAX_INPUTS];
    tg_outside outside;
    TG_TRY(tg_require(inputs, error));
    if (!tg_is_list(inputs) || tg_json_length(inputs) != 1)
        TG_TRY(tg_expected(inputs, "a list of one input vector", error));
    tg_json_next(inputs, &only);
    TG_TRY(tg_read_outside(tg_member(tg_member(model->request, "config"), "outside"), &outside, error));
    TG_TRY(tg_within(read_vector(only, &model->input, x, error), error, "input[0]"));
    TG_TRY(tg_within(tg_place_point(&model->surrogate->domain, outside, x, error), error, "input[0]"));
    size_t size = model->output.size * (with_jacobian ? 1 + model->input.size : 1);
    model->value = tg_doubles(&call->arena, size);
    bool goes_on = tg_goes_on(&model->surrogate->domain, outside, x);
    if (goes_on && call->must_be_quick)
        return TG_DEFERRED;
    tg_scratch scratch = tg_scratch_new(&call->arena, goes_on ? tg_motion_scratch(model->surrogate)
                                                              : model->surrogate->scratch_size);
    if (call->arena.failed)
        return TG_OUT_OF_MEMORY(error);
    model->jacobian = with_jacobian ? model->value + model->output.size : NULL;
    if (goes_on)
        return tg_within(tg_continue(model->surrogate, x, model->value, model->jacobian, scratch, error),
                         error, "input[0]");
    tg_evaluate(model->surrogate, x, &(tg_results){.value = model->value, .jacobian = model->jacobian},
                scratch);
    return tg_all_finite(model->value, size)
               ? TG_OK
               : TG_FAIL(error, TG_NOT_FINITE, "the value overflows double precision");
}

static tg_status differentiate(model_call *model) {
    static const char *const indices[] = {"outWrt", "inWrt"};
    for (size_t i = 0, unused; i < TG_COUNT(indices); i++) {
        TG_TRY(tg_require(tg_member(model->request, indices[i]), &model->call->error));
        TG_TRY(tg_read_count(tg_member(model->request, indices[i]), 0, 0, &unused, &model->call->error));
    }
    return evaluate_input(model, true);
}

static tg_status put_output(model_call *model, const tg_shape *shape, const double *output) {
    tg_put(&model->call->reply, "{\"output\":");
    tg_put_shaped(&model->call->reply, shape, output);
    tg_put(&model->call->reply, "}");
    return TG_OK;
}

static tg_status model_info(model_call *model) {
    tg_put(
        &model->call->reply,
        "{\"support\":{\"Evaluate\":true,\"Gradient\":true,\"ApplyJacobian\":true,\"ApplyHessian\":false}}");
    return TG_OK;
}

static tg_status input_sizes(model_call *model) {
    tg_put_format(&model->call->reply, "{\"inputSizes\":[%zu]}", model->input.size);
    return TG_OK;
}

static tg_status output_sizes(model_call *model) {
    tg_put_format(&model->call->reply, "{\"outputSizes\":[%zu]}", model->output.size);
    return TG_OK;
}

static tg_status evaluate(model_call *model) {
    tg_shape one_vector = tg_array_shape(1, model->output.size, 0);
    TG_TRY(evaluate_input(model, false));
    return put_output(model, &one_vector, model->value);
}

static tg_status gradient(model_call *model) {
    double result[TG_MAX_INPUTS];
    TG_TRY(differentiate(model));
    double *sensitivity = model->value;
    TG_TRY(read_vector(tg_member(model->request, "sens"), &model->output, sensitivity, &model->call->error));
    for (size_t i = 0; i < model->input.size; i++)
        result[i] = tg_dot(model->jacobian + i * model->output.size, sensitivity, model->output.size);
    return put_output(model, &model->input, result);
}

static tg_status apply_jacobian(model_call *model) {
    double direction[TG_MAX_INPUTS];
    TG_TRY(differentiate(model));
    TG_TRY(read_vector(tg_member(model->request, "vec"), &model->input, direction, &model->call->error));
    tg_multiply(model->value, direction, model->jacobian, 1, model->input.size, model->output.size);
    return put_output(model, &model->output, model->value);
}

#define HANDLER(name, answer)                     \
    tg_status tg_umbridge_##name(tg_call *call) { \
        return serve(call, answer);               \
    }

HANDLER(model_info, model_info)
HANDLER(input_sizes, input_sizes)
HANDLER(output_sizes, output_sizes)
HANDLER(evaluate, evaluate)
HANDLER(gradient, gradient)
HANDLER(apply_jacobian, apply_jacobian)
HANDLER(apply_hessian, NULL)
