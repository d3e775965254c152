/* Requests that may compute for minutes. They stop when no one waits for them any more, and those of a route
   that is always long have threads of their own, so that they take none from other requests. */
#ifndef TG_LONG_WORK_H
#define TG_LONG_WORK_H

#include "server/http/tasks.h"

/* At a fit's priority. NULL if threads cannot be had. */
tg_tasks *tg_start_long_tasks(const tg_config *config);

/* Gives the request a watch, and hands it to the threads for its route. */
tg_status tg_defer(tg_request *request);

#endif
