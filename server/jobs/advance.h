#ifndef TG_ADVANCE_H
#define TG_ADVANCE_H

#include "server/service.h"

/* Works on a job that is marked running until it is done, has failed, wants samples, or is interrupted. */
void tg_advance_job(tg_service *service, tg_job *job, tg_monitor monitor);

#endif
