/* CSV and text tables, as people save them. docs/files.md lists what is understood. */
#ifndef TG_TABLE_H
#define TG_TABLE_H

#include "api/files/faults.h"
#include "api/files/npy.h"
#include "api/files/table/dialect.h"
#include "api/text/json_read.h"

/* Decodes the file and works out its layout. `options` is the request's `table` field, and may be absent. */
tg_status tg_open_table(tg_arena *arena, tg_text file, tg_json options, tg_dialect *dialect, tg_error *error);

typedef struct {
    size_t count, *indices;
} tg_columns;

/* From a list of names and zero-based indices, or one of them; with `json` absent, all columns of numbers. */
tg_status tg_read_columns(tg_arena *arena, tg_json json, const tg_dialect *dialect, tg_columns *columns,
                          tg_error *error);

/* Reads each set of columns into its array. A faulty row is noted, and holds NaN. */
tg_status tg_read_table(tg_arena *arena, const tg_dialect *dialect, const tg_columns *sets, tg_array *arrays,
                        size_t set_count, tg_faults *faults, tg_error *error);

#endif
