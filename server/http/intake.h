/* Reading a request within the limits: its headers, its query and its body; and the memory of its reply. */
#ifndef TG_INTAKE_H
#define TG_INTAKE_H

#include "server/http/request.h"

/* For a routed request, before its body. `declared` is its Content-Length. */
tg_status tg_begin_intake(tg_request *request, size_t declared);

tg_status tg_take_body(tg_request *request, const char *data, size_t size);
tg_status tg_finish_body(tg_request *request);

/* Frees the body, and gives its memory back to the limit. */
void tg_drop_body(tg_request *request);

/* A reply stays in memory for as long as its client takes to read it, so a large one counts against the same
   limit. Past that, the reply to a read is refused. */
tg_status tg_count_reply(tg_request *request);
void tg_drop_reply(tg_request *request);

#endif
