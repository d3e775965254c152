/* All the samples of a job: those that it was given or inherited, and then its finished runs. */
#ifndef TG_JOB_SAMPLES_H
#define TG_JOB_SAMPLES_H

#include "server/store/jobs.h"

/* The values are as they were posted, not as they were repaired. */
typedef struct {
    tg_buffer points, values;
    size_t count, failures, damaged;
    tg_label first_failure; /* its point */
} tg_gathered;

/* Into a zeroed `all`, which must be freed whatever this returns. Damaged runs are only counted. */
tg_status tg_gather_samples(tg_store *store, const tg_job *job, const tg_sample_set *given, tg_gathered *all,
                            tg_error *error);

static inline tg_samples tg_gathered_samples(const tg_gathered *all) {
    return (tg_samples){all->count, (double *)all->points.data, (double *)all->values.data};
}

void tg_gathered_free(tg_gathered *all);

/* Restores the request of a job in any state into a zeroed one, with all the job's samples as its own. */
tg_status tg_load_whole_job(tg_store *store, const char *id, tg_fit_request *request, tg_error *error);

#endif
