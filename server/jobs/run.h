#ifndef TG_RUN_H
#define TG_RUN_H

#include "server/service.h"

/* Runs a job that is marked running until it is done, has failed, wants samples, or is interrupted. */
void tg_run_job(tg_service *service, tg_job *job, tg_monitor monitor);

#endif
