/* One line of JSON for each event, on standard error. A thread of its own writes them, so that a slow or
   stuck reader costs lines, never requests. */
#ifndef TG_LOG_H
#define TG_LOG_H

#include <jansson.h>

void tg_log_start(void);

/* Waits a moment for the lines so far to be written. */
void tg_log_flush(void);

/* `fields` is an object, whose reference is taken; it may be NULL. */
void tg_log(const char *level, const char *event, json_t *fields);

#endif
