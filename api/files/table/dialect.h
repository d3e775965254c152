/* How a table is laid out, worked out from its first rows. */
#ifndef TG_TABLE_DIALECT_H
#define TG_TABLE_DIALECT_H

#include "api/files/table/records.h"

typedef struct {
    char delimiter;
    unsigned marks;
    size_t width;       /* of a whole row */
    bool *is_numeric;   /* for each column */
    size_t least_cells; /* up to the last numeric column */
    tg_text preamble;   /* titles, comments and headers */
    tg_text body;
    size_t body_line;
} tg_dialect;

/* A `delimiter` or `marks` that is already set is kept. */
tg_status tg_find_dialect(tg_arena *arena, tg_text text, tg_dialect *dialect, tg_error *error);

/* Finds a column by a name in the header, whatever its case, and with or without its unit. */
tg_status tg_find_column(const tg_dialect *dialect, const char *name, size_t *column, tg_error *error);

/* A column's name in the first header, or an empty text. */
tg_text tg_column_name(const tg_dialect *dialect, size_t column);

#endif
