/* Dates and times, to and from Unix seconds. docs/files.md lists the forms. */
#ifndef TG_TIMES_H
#define TG_TIMES_H

#include "api/text/unicode.h"

/* A time without a zone is in UTC. */
bool tg_read_time(tg_text text, double *seconds);

/* Whether the text is a date alone, to which a time of day could be added. */
bool tg_is_date(tg_text text);

/* Whether a time's date is written as in 2026-03-14 or 20260314. */
bool tg_has_iso_date(tg_text time);

/* ISO 8601 in UTC, with as many digits as read back the same, up to nanoseconds. Outside the years 0 to 9999,
   the number itself. */
tg_label tg_time_label(double seconds);

#endif
