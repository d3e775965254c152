/* The messages of a UM-Bridge 1.0 client. A point is cut into the model's input vectors, and its output
   vectors are joined into the flat value. */
#ifndef TG_UMBRIDGE_MESSAGES_H
#define TG_UMBRIDGE_MESSAGES_H

#include "api/fit/request.h"
#include "server/remote.h"

enum { TG_MOST_VECTORS = 256 };

typedef struct {
    const tg_fit_request *request;
    size_t input_count, input_sizes[TG_MOST_VECTORS], output_count, output_sizes[TG_MOST_VECTORS];
    tg_shape joined; /* the manifold's shape, or its variant */
} tg_umbridge_model;

/* An exchange that posts `body`, which must outlast it. */
tg_exchange tg_umbridge_exchange(const tg_umbridge_model *bridge, const char *path, const tg_buffer *body,
                                 const atomic_bool *abort);

/* Asks the model for its sizes, and checks them against the fit. TG_UNAVAILABLE is worth another try. */
tg_status tg_umbridge_connect(tg_umbridge_model *bridge, const atomic_bool *abort, tg_error *error);

void tg_put_evaluation(tg_buffer *body, const tg_umbridge_model *bridge, const double *x);

/* The value in a reply. TG_UNAVAILABLE says to call again later, TG_FAILED_RUN that this run failed, and
   anything else that no run can succeed. */
tg_status tg_read_evaluation(const tg_umbridge_model *bridge, const tg_exchange *exchange, double *value,
                             tg_error *error);

#endif
