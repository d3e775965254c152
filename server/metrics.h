/* Counters, and their text for Prometheus. */
#ifndef TG_METRICS_H
#define TG_METRICS_H

#include "server/http/request.h"

typedef struct tg_metrics tg_metrics;

/* For free(); NULL when memory runs out. */
tg_metrics *tg_metrics_new(void);

/* `route` is NULL for a request that matched none. */
void tg_count_request(tg_metrics *metrics, const tg_route *route, unsigned status, double seconds);

tg_status tg_put_metrics(tg_service *service, tg_buffer *out, tg_error *error);

#endif
