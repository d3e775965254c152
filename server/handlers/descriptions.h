/* The JSON of jobs and surrogates. Every field is named here, so what the store holds is not the API. Each
   gives NULL when memory runs out. */
#ifndef TG_DESCRIPTIONS_H
#define TG_DESCRIPTIONS_H

#include "server/store/runs.h"
#include "server/store/surrogates.h"

/* `progress` is that of a running fit, or NAN. */
json_t *tg_job_json(const tg_job *job, const tg_job_details *details, double progress);

json_t *tg_workers_json(const tg_lease_holders *holders);

json_t *tg_surrogate_json(const tg_surrogate_details *details);

#endif
