/* The runs of a sampled job on the wire: claims going out, and results coming in. */
#ifndef TG_RUNS_H
#define TG_RUNS_H

#include "api/fit/request.h"

/* Ids, each with a row of numbers: a point, or a value that starts with NaN for a failed run. */
typedef struct {
    size_t count, width;
    double *ids, *rows;
} tg_runs;

typedef struct {
    size_t count;
    double lease;
    tg_runs renewed;    /* ids only */
    const char *worker; /* its name, or NULL */
} tg_claim;

#define TG_WORKER_HEADER "Tangentd-Worker"

/* Room for a host's name and a process id. */
enum { TG_LONGEST_WORKER_NAME = 128 };

/* `worker` is that header, or NULL. */
tg_status tg_read_claim(tg_call *call, const char *worker, tg_claim *claim);
tg_status tg_reply_with_claim(tg_call *call, const char *state, const tg_runs *runs);

/* The values are checked against the manifold, and left as they came. */
tg_status tg_read_results(tg_call *call, const tg_fit_options *options, tg_runs *results);

/* A job's `repeat`, which names one of its samples. */
void tg_put_repeat(tg_buffer *out, const tg_repeat *repeat, const tg_samples *samples, size_t inputs);

#endif
