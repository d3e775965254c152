/* A multipart/form-data body (RFC 7578, RFC 2046), sorted into a call's parts as its bytes arrive.
   libmicrohttpd's own reader refuses much that those allow, such as the unquoted names that .NET sends. */
#ifndef TG_FORM_H
#define TG_FORM_H

#include "api/call.h"

typedef struct tg_form_reader tg_form_reader;

/* Errors are the call's. Whatever this returns, the form must be freed. */
tg_status tg_form_open(tg_call *call, tg_text content_type, tg_form_reader **form);

tg_status tg_form_take(tg_form_reader *form, const char *data, size_t size);

/* Refuses a body that ended before its last delimiter. */
tg_status tg_form_finish(tg_form_reader *form);

void tg_form_free(tg_form_reader *form);

#endif
