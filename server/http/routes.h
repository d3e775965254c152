#ifndef TG_ROUTES_H
#define TG_ROUTES_H

#include "server/http/request.h"

extern const tg_route tg_routes[];
extern const size_t tg_route_count;

/* Sets the request's route, handler and subject. */
tg_status tg_route_request(tg_request *request);

/* As in an Allow header. */
tg_label tg_allowed_methods(const char *path);

#endif
