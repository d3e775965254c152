/* Points that come as a request's whole body, in .npy or CSV. */
#ifndef TG_POINTS_BODY_H
#define TG_POINTS_BODY_H

#include "api/call.h"

bool tg_has_points_body(const tg_call *call);

/* For a call's `read_table`. `times` gets a bit for each column of dates. */
tg_status tg_read_points_table(tg_call *call, const tg_record *record, tg_array *array, uint64_t *times);

/* They lie in the call's arena. */
tg_status tg_read_points_body(tg_call *call, const tg_record *record, double **points, size_t *count);

#endif
