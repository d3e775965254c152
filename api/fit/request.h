/* POST /fit, read and checked. A job is stored as its `spec`, which is the request less its samples, and a
   samples file; from those two the request is restored whenever the job runs. */
#ifndef TG_FIT_REQUEST_H
#define TG_FIT_REQUEST_H

#include "api/call.h"
#include "api/examples.h"

typedef enum { TG_GRID, TG_DATA, TG_SAMPLED, TG_MODEL, TG_EXAMPLE } tg_source;

extern const char *const tg_source_names[], *const tg_method_names[], *const tg_base_rule_names[];

enum { TG_URL_SIZE = 2048, TG_MOST_CONCURRENCY = 1024 };

typedef struct {
    char url[TG_URL_SIZE], name[256];
    tg_json config;
    size_t concurrency;
    double timeout; /* seconds, for one run */
} tg_model_source;

typedef struct tg_fit_request {
    tg_arena arena;
    char name[TG_NAME_SIZE];
    tg_source source;
    tg_fit_options options;
    size_t example;
    tg_model_source model;
    tg_json inputs, metadata, compression, base_point; /* as given, for the surrogate's description */
    tg_json times, column_names;
    tg_json file_warnings; /* a list, from reading the uploads */
    struct {
        uint64_t times;
        tg_json points, values; /* lists of names */
    } found;                    /* in the samples, while the request is read */

    /* Those that came with the request, and then those of the fit that it starts from. */
    tg_sample_set samples;
    tg_buffer spec, file; /* the samples may point into `file` */
} tg_fit_request;

/* Whatever these return, the request must be freed. Reading may consume the call's body. */
tg_status tg_read_fit_request(tg_call *call, tg_fit_request *request);

/* The request's `spec` and `file` must be set, and the rest zero. */
tg_status tg_restore_fit_request(tg_fit_request *request, tg_source source, tg_error *error);

void tg_fit_request_free(tg_fit_request *request);

/* About the most memory that fitting `count` samples takes. */
size_t tg_fit_memory(const tg_fit_request *request, size_t count);

/* The same with the learner's work, which has a ceiling and is freed after each round. Jobs take turns by
 * this. */
size_t tg_job_memory(const tg_fit_request *request, size_t count);

/* The samples that a fit is known to need. */
size_t tg_planned_samples(const tg_fit_request *request);

/* The surrogate file of a finished fit, and the facts that its job reports. `set` is what it was fitted to.
 */
void tg_put_fitted(tg_buffer *file, tg_buffer *outcome, const tg_fit_request *request,
                   const tg_fitted *fitted, const tg_sample_set *set);

#endif
