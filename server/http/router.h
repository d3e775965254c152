/* From a request's method and path to its route. */
#ifndef TG_ROUTER_H
#define TG_ROUTER_H

#include "server/http/request.h"

/* Sets the request's route, handler and subject. */
tg_status tg_route_request(tg_request *request);

/* As in an Allow header. */
tg_label tg_allowed_methods(const tg_request *request);

#endif
