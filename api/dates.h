/* Inputs that are times. They are held as Unix seconds, and requests may give them as dates. A set of inputs
   has a bit for each. */
#ifndef TG_DATES_H
#define TG_DATES_H

#include "api/text/json_read.h"
#include "core/box.h"

/* The field `times`: a flag for each input, or one for all. */
tg_status tg_read_times(tg_json json, size_t inputs, uint64_t *times, tg_error *error);
json_t *tg_times_json(uint64_t times, size_t inputs);

/* Those that a surrogate's description names. */
uint64_t tg_times_of(tg_json description, size_t inputs);

/* How a field's numbers belong to the inputs. The last is {"points": ..., "values": ...}. */
typedef enum { TG_ONE_POINT, TG_POINTS, TG_INTERVALS, TG_SAMPLES } tg_dated_field;

/* Makes the field a copy with seconds for its dates, and adds their inputs to `found`. */
tg_status tg_take_dates(tg_arena *arena, tg_json *field, tg_dated_field kind, uint64_t *found,
                        tg_error *error);

/* The same, for a request to a surrogate, which takes dates only where it was fitted to them. */
tg_status tg_take_dates_for(tg_json description, size_t inputs, tg_arena *arena, tg_json *field,
                            tg_dated_field kind, tg_error *error);

/* Refuses dates that were found in other inputs than the description's. */
tg_status tg_check_dates(tg_json description, size_t inputs, uint64_t found, const char *field,
                         tg_error *error);

/* Returns `status`. If that is for a point outside the domain, adds the dates at which its times end. */
tg_status tg_tell_dates(tg_status status, tg_json description, const tg_box *domain, tg_error *error);

#endif
