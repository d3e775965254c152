/* Where a fit's samples come from, by the fields and uploads that it has. Private to this folder. */
#ifndef TG_FIT_SOURCE_H
#define TG_FIT_SOURCE_H

#include "api/fit/parent.h"

/* What the request itself brings. */
typedef enum { TG_BRINGS_NOTHING, TG_BRINGS_GRID_VALUES, TG_BRINGS_POINTS } tg_brought;

tg_status tg_find_brought(tg_call *call, const tg_fit_fields *fields, tg_brought *brought);

tg_status tg_find_source(const tg_fit_fields *fields, tg_brought brought, const tg_parent *parent,
                         tg_source *source, tg_error *error);

#endif
