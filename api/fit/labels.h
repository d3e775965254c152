/* What a fit remembers of its data beside the numbers: which inputs are times, and the names of the columns.
   Private to this folder. */
#ifndef TG_FIT_LABELS_H
#define TG_FIT_LABELS_H

#include "api/files/data_file.h"
#include "api/fit/settings.h"

/* Puts seconds for the dates in the request's JSON. */
tg_status tg_take_fit_dates(tg_call *call, tg_fit_fields *fields, tg_fit_request *request);

/* Notes a file's warnings, and what it says of its picks. */
tg_status tg_take_file_labels(tg_call *call, tg_data_file *file, const tg_pick *picks, size_t count,
                              tg_fit_request *request);

/* Once the samples are read: checks `times` and `column_names`, and fills them in from the samples and the
   parent's settings. */
tg_status tg_settle_labels(tg_call *call, const tg_fit_fields *inherited, tg_fit_fields *fields,
                           tg_fit_request *request);

#endif
