/* Who may do what: tokens, origins and host names. */
#ifndef TG_ACCESS_H
#define TG_ACCESS_H

#include "server/http/request.h"

/* Sets the request's `allowed_origin` and `is_preflight`. */
void tg_note_origin(tg_request *request);

/* For a routed request. */
tg_status tg_check_access(tg_request *request, bool listens_on_loopback);

#endif
