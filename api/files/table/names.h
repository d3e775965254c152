/* From a name to a table's columns, and back. */
#ifndef TG_TABLE_NAMES_H
#define TG_TABLE_NAMES_H

#include "api/files/table/header.h"

/* Columns that lie side by side. */
typedef struct {
    size_t first, count;
} tg_span;

/* By a name in any header, whatever its case, and with or without its unit; by names from several headers, as
   in Box/Rotation; or by either with the index of one entry, as in imu[0]. */
tg_status tg_find_columns(const tg_dialect *dialect, const char *name, tg_span *span, tg_error *error);

/* If the name ends in an index, as in imu[0], takes that off. */
bool tg_take_index(tg_text *name, size_t *index);

/* 3 for the same name, 2 but for case and spaces, 1 but for a unit in brackets as well, and 0 otherwise. */
int tg_likeness(tg_text found, tg_text wanted);

/* NULL for none. With `is_path`, it begins with the groups that tell it from others of its name. */
const char *tg_column_name(tg_arena *arena, const tg_dialect *dialect, size_t column, bool is_path);

#endif
