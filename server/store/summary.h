/* What is stored beside a surrogate's file, so that describing and listing load no file. */
#ifndef TG_SUMMARY_H
#define TG_SUMMARY_H

#include "api/text/buffer.h"
#include "api/text/encoding.h"

/* Each is a JSON object with members, and a C string. */
typedef struct {
    tg_buffer full, brief;
} tg_summary;

/* Checks a surrogate file. Whatever this returns, the summary must be freed. */
tg_status tg_summarize(tg_text file, size_t manifold_limit, tg_summary *summary, tg_error *error);
void tg_summary_free(tg_summary *summary);

/* Writes a summary less its members that may be megabytes long. */
tg_status tg_put_brief(tg_buffer *out, tg_text full, tg_error *error);

#endif
