/* A job's stored runs, read a few at a time. No transaction is open while the caller deals with them. */
#ifndef TG_RUN_READER_H
#define TG_RUN_READER_H

#include "server/store/jobs.h"

typedef enum { TG_RUN_DONE, TG_RUN_GIVEN_UP, TG_RUN_DAMAGED } tg_run_outcome;

typedef struct {
    int64_t id;
    tg_run_outcome outcome;
    const double *x;     /* NULL if it is damaged */
    const double *value; /* NULL unless it is done */
} tg_stored_run;

typedef tg_status tg_run_taker(void *context, const tg_stored_run *run, tg_error *error);

/* Calls `take` for each run from the id `first` on that has ended, in order. */
tg_status tg_read_runs(tg_store *store, const tg_job *job, int64_t first, const tg_sample_set *sizes,
                       tg_run_taker *take, void *context, tg_error *error);

#endif
