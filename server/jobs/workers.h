/* The threads that fit. They take queued jobs from the database, oldest first, as far as the memory for fits
   allows, and run below the priority of those that answer requests. One with no job helps another. */
#ifndef TG_WORKERS_H
#define TG_WORKERS_H

#include "server/service.h"

typedef struct tg_workers tg_workers;

/* Sets the service's `workers`. */
tg_status tg_start_workers(tg_service *service, tg_error *error);

/* Once the service is stopping. False if one is still busy at the deadline; otherwise they are for free(). */
bool tg_stop_workers(tg_workers *workers, double deadline);

void tg_wake_workers(tg_workers *workers);

/* Tells the fit of a job that was cancelled to stop. */
void tg_interrupt_job(tg_workers *workers, const tg_job *job);

/* NAN unless it is running. */
double tg_job_progress(tg_workers *workers, const tg_job *job);

#endif
