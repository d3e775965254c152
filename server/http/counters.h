/* How many requests each route has answered, and how fast. */
#ifndef TG_COUNTERS_H
#define TG_COUNTERS_H

#include "server/http/request.h"

typedef struct tg_counters tg_counters;

/* For free(); NULL when memory runs out. */
tg_counters *tg_counters_new(const tg_route_table *table);

/* `route` is NULL for a request that matched none. */
void tg_count_request(tg_counters *counters, const tg_route *route, unsigned status, double seconds);

/* As Prometheus reads them. */
void tg_put_counters(tg_buffer *out, const tg_counters *counters);

#endif
