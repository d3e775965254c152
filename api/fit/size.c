/* How large a fit is, against the limits on samples and memory. */
#include "api/fit/settings.h"
#include "core/fit/learn/learner.h"

/* The samples, their tangents, a reduced copy, and a few tensors of coefficients. */
enum { COPIES_IN_A_FIT = 4 };

size_t tg_fit_memory(const tg_fit_request *request, size_t count) {
    size_t row = COPIES_IN_A_FIT * request->samples.value_size + request->samples.inputs + 8;
    return tg_times(tg_times(tg_plus(count, request->samples.validation.count + 4), row), sizeof(double));
}

size_t tg_job_memory(const tg_fit_request *request, size_t count) {
    bool learns = !request->options.grid.inputs && request->samples.inputs > 1;
    return tg_plus(tg_fit_memory(request, count), learns ? tg_lesson_memory(count) : 0);
}

size_t tg_planned_samples(const tg_fit_request *request) {
    return request->source > TG_DATA && request->options.grid.inputs ? tg_grid_size(&request->options.grid)
                                                                     : request->samples.fitted.count;
}

tg_status tg_check_fit_size(const tg_fit_request *request, size_t count, const tg_limits *limits,
                            tg_error *error) {
    if (count > limits->samples)
        return TG_FAIL(error, TG_TOO_LARGE,
                       "the fit would have %zu samples; the limit is %zu (--max-samples)", count,
                       limits->samples);
    if (tg_fit_memory(request, count) <= limits->fit_memory)
        return TG_OK;
    return TG_FAIL(error, TG_TOO_LARGE,
                   "fitting %zu samples of this size takes about %.3g bytes; the memory limit for fits is "
                   "%zu (--fit-memory)",
                   count, (double)tg_fit_memory(request, count), limits->fit_memory);
}

tg_status tg_cap_budget(tg_call *call, tg_fit_fields *fields, tg_fit_request *request) {
    tg_fit_options *options = &request->options;
    size_t each = tg_max(tg_fit_memory(request, 1) - tg_fit_memory(request, 0), 1),
           most = tg_min(call->limits->samples, call->limits->fit_memory / each),
           held = request->samples.fitted.count;
    if (options->grid.inputs ||
        held + (options->max_samples ? options->max_samples : TG_DEFAULT_MAX_SAMPLES) <= most)
        return TG_OK;
    TG_TRY(tg_check_fit_size(request, tg_max(held + 1, tg_min(TG_POINTS_TO_VALIDATE, call->limits->samples)),
                             call->limits, &call->error));
    fields->max_samples.at = NULL;
    options->max_samples = most - held;
    return tg_fill_in(call, &fields->max_samples, json_integer((json_int_t)options->max_samples));
}
