/* The headers and transfer encodings of MIME (RFC 2045), as far as a form needs them. */
#ifndef TG_MIME_H
#define TG_MIME_H

#include "api/text/buffer.h"
#include "api/text/encoding.h"

/* The value of a header among lines that each begin with CRLF; absent if there is none. */
tg_text tg_mime_header(tg_text headers, const char *name);

bool tg_mime_starts_with(tg_text value, const char *word);

/* A parameter of a header's value, quoted or not, cut to `size` - 1 bytes. False if there is none. */
bool tg_mime_parameter(tg_text value, const char *name, char *text, size_t size);

/* Each decodes in place, and passes over what does not belong, as the RFC asks. */
void tg_decode_base64(tg_buffer *data);
void tg_decode_quoted_printable(tg_buffer *data);

#endif
