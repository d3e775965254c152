/* The fields of a fit. Private to this folder. */
#ifndef TG_FIT_SETTINGS_H
#define TG_FIT_SETTINGS_H

#include "api/fit/request.h"

/* Those that a job's spec keeps come first, up to `points`. */
#define TG_FIT_FIELDS(X) \
    X(name)              \
    X(manifold)          \
    X(domain)            \
    X(scales)            \
    X(nodes)             \
    X(kind)              \
    X(tolerance)         \
    X(interpolate)       \
    X(example)           \
    X(model)             \
    X(compression)       \
    X(chart)             \
    X(base_point)        \
    X(repair)            \
    X(sample_error)      \
    X(max_samples)       \
    X(max_patches)       \
    X(seed)              \
    X(inputs)            \
    X(times)             \
    X(column_names)      \
    X(metadata)          \
    X(points) X(values) X(validation) X(columns) X(table) X(skip_invalid) X(from) X(from_job) X(more_runs)
TG_FIELDS(tg_fit_fields, TG_FIT_FIELDS);

/* All that the samples are not needed for. The domain has no `inputs` if it is not given. */
tg_status tg_read_settings(const tg_fit_fields *fields, const tg_limits *limits, tg_fit_request *request,
                           tg_error *error);

/* Once the domain is known. */
tg_status tg_read_fit_scales(const tg_fit_fields *fields, tg_fit_options *options, tg_error *error);

/* What depends on the number of inputs, once the domain is known. */
tg_status tg_read_layout(const tg_fit_fields *fields, const tg_limits *limits, tg_fit_request *request,
                         tg_error *error);

/* The points and values that the request brings, in the fields or the call's uploads. */
tg_status tg_read_given_samples(tg_call *call, const tg_fit_fields *fields, tg_fit_request *request);

/* The fields of the request's `spec`. */
tg_status tg_read_spec(tg_fit_request *request, tg_fit_fields *fields, tg_error *error);

/* Gives an absent field the text of a tree, whose reference is taken. */
tg_status tg_fill_in(tg_call *call, tg_json *field, json_t *tree);

/* Refuses a fit of `count` samples that is past a limit. */
tg_status tg_check_fit_size(const tg_fit_request *request, size_t count, const tg_limits *limits,
                            tg_error *error);

/* Lowers `max_samples`, so that a fit which chooses its points stops before it outgrows the limits. */
tg_status tg_cap_budget(tg_call *call, tg_fit_fields *fields, tg_fit_request *request);

#endif
