/* What follows from a change of a job: it wakes whatever the job now needs, and whoever waits on it. */
#ifndef TG_JOB_EVENTS_H
#define TG_JOB_EVENTS_H

#include "server/service.h"

void tg_on_job_change(tg_service *service, const tg_job *job);

#endif
