/* Some columns of a data file: what was asked for, and what was found. */
#ifndef TG_PICK_H
#define TG_PICK_H

#include "api/files/npy.h"
#include "api/text/json_read.h"

/* Names can repeat a wide vector, so the request's size is no limit. This is that of a table's cells. */
enum { TG_MOST_PICKED = 1 << 24 };

typedef struct {
    tg_json chosen;   /* a list of names and zero-based indices, or one of them; if absent, all numbers */
    const char *role; /* "points" or "values": the array of an .npz file that is taken if none is chosen */
    size_t expected;  /* columns, or 0 if that is not known */

    size_t count, *columns; /* numbered as /preview shows them */
    tg_array array;
} tg_pick;

/* Tells the columns that one item of `chosen` stands for. */
typedef tg_status tg_column_finder(void *file, tg_json item, size_t *first, size_t *count, tg_error *error);

/* Sets the columns from `chosen`, which is present. */
tg_status tg_list_columns(tg_arena *arena, tg_pick *pick, tg_column_finder *find, void *file,
                          tg_error *error);

#endif
