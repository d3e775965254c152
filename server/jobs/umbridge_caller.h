/* The daemon as a UM-Bridge client. While a `model` job is sampling, a thread of its own does what a user's
   workers would: it leases points, calls the model, and stores each result as it comes. */
#ifndef TG_UMBRIDGE_CALLER_H
#define TG_UMBRIDGE_CALLER_H

#include "server/service.h"

typedef struct tg_callers tg_callers;

tg_callers *tg_callers_new(tg_service *service);

/* Once the service is stopping. False if one is still busy at the deadline; otherwise they are for free(). */
bool tg_stop_callers(tg_callers *callers, double deadline);

/* Makes sure that a thread is sampling the job. */
void tg_call_model(tg_callers *callers, const tg_job *job);

/* Refuses a URL that no --allow-model covers. */
tg_status tg_check_model_url(const tg_config *config, const char *url, tg_error *error);

#endif
