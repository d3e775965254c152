/* Reading a request: its headers, its query and its body, within the limits. */
#ifndef TG_INTAKE_H
#define TG_INTAKE_H

#include "server/http/request.h"

/* For a routed request, before its body. `declared` is its Content-Length. */
tg_status tg_begin_intake(tg_request *request, size_t declared);

tg_status tg_take_body(tg_request *request, const char *data, size_t size);
tg_status tg_finish_body(tg_request *request);

/* Frees the body, and gives its memory back to the limit. */
void tg_drop_body(tg_request *request);

#endif
