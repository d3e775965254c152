/* The value in what a run printed or wrote: text, or .npy. */
#ifndef TG_VALUE_H
#define TG_VALUE_H

#include "api/text/buffer.h"
#include "api/text/encoding.h"
#include "server/options.h"

/* Writes it as JSON. With no `labels`, or NULL, the text holds numbers alone; with some, the numbers after
   each are taken. A failure is TG_FAILED_RUN, with a message that starts with `subject`, such as "it
   printed". */
tg_status tg_put_run_value(tg_text output, const char *subject, const tg_string_list *labels,
                           tg_buffer *value, tg_error *error);

/* An array as lists within lists. Returns the end of its numbers. */
const double *tg_put_nested(tg_buffer *out, const size_t *dims, size_t rank, const double *x);

#endif
