/* Threads for requests that take more than a moment, and the requests that are held until a job changes.
   Their connections are suspended meanwhile, so neither kind delays any other. */
#ifndef TG_TASKS_H
#define TG_TASKS_H

#include "server/http/request.h"

typedef struct tg_tasks tg_tasks;

/* NULL if threads cannot be had. */
tg_tasks *tg_start_tasks(size_t count);

/* From the connection's own callback: suspends it, and resumes it once the request is answered. False once
 * stopped. */
bool tg_hand_over(tg_tasks *tasks, tg_request *request);

size_t tg_tasks_in_hand(tg_tasks *tasks);

/* For a handler to return: runs `then` when the job changes, and a few times a second anyway. The handler
   decides, by tg_may_hold, when to stop asking. */
tg_status tg_hold(tg_request *request, const char *job, tg_handler *then);

/* Until `hold_until`, while the client is there and the daemon is not stopping. */
bool tg_may_hold(const tg_request *request);
bool tg_has_hung_up(const tg_request *request);

void tg_wake_waiters(tg_tasks *tasks, const char *job);

/* False if a request is still in hand at the deadline. Otherwise no connection is suspended, and the tasks
 * are for free(). */
bool tg_stop_tasks(tg_tasks *tasks, double deadline);

#endif
