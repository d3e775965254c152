/* The fields of a fit. Private to this folder. */
#ifndef TG_FIT_SETTINGS_H
#define TG_FIT_SETTINGS_H

#include "api/fit/request.h"

/* Those that a job's spec keeps come first, up to `points`. */
#define TG_FIT_FIELDS(X) \
    X(name)              \
    X(manifold)          \
    X(domain)            \
    X(nodes)             \
    X(kind)              \
    X(tolerance)         \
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
    X(inputs) X(metadata) X(points) X(values) X(validation) X(columns) X(table) X(skip_invalid) X(from)
TG_FIELDS(tg_fit_fields, TG_FIT_FIELDS);

/* All that the samples are not needed for. A data fit's domain and nodes are left for tg_read_layout. */
tg_status tg_read_settings(const tg_fit_fields *fields, const tg_limits *limits, tg_fit_request *request,
                           tg_error *error);

/* What depends on the number of inputs, once the domain is known. */
tg_status tg_read_layout(const tg_fit_fields *fields, const tg_limits *limits, tg_fit_request *request,
                         tg_error *error);

/* The points and values of a grid or data fit, from the fields or the call's uploads. */
tg_status tg_read_given_samples(tg_call *call, const tg_fit_fields *fields, tg_fit_request *request);

/* NULL if the call has no such part. */
tg_buffer *tg_find_upload(tg_call *call, const char *name);

#endif
