/* CSV and text tables, as people and their programs save them. docs/files.md lists what is understood. */
#ifndef TG_TABLE_H
#define TG_TABLE_H

#include "api/files/faults.h"
#include "api/files/pick.h"
#include "api/files/table/asides.h"

/* Sets each pick's columns. */
tg_status tg_choose_in_table(tg_arena *arena, const tg_dialect *dialect, tg_pick *picks, size_t count,
                             tg_warnings *warnings, tg_error *error);

/* Reads them into its array. A faulty row is noted, and holds NaN. */
tg_status tg_read_table(tg_arena *arena, const tg_dialect *dialect, tg_pick *picks, size_t count,
                        tg_faults *faults, tg_asides *asides, tg_error *error);

#endif
