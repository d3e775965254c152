/* The arrays of an .npz file, or the one of a .npy file, as a table: side by side, each flat in its row. */
#ifndef TG_ARRAYS_H
#define TG_ARRAYS_H

#include "api/files/packed/archive.h"
#include "api/files/pick.h"

typedef struct {
    const char *name; /* NULL in a .npy file */
    size_t member;
    tg_array array; /* without `x` until it is read, or if it holds no numbers */
    bool is_read;
    size_t first; /* its first column, or SIZE_MAX if it has no place yet */
} tg_named_array;

typedef struct {
    tg_arena *arena;
    tg_archive *archive;
    tg_named_array *all;
    size_t count, rows, columns;
} tg_arrays;

bool tg_is_npz(const tg_archive *archive);

tg_status tg_open_npz(tg_arena *arena, tg_archive *archive, tg_arrays *arrays, tg_error *error);
tg_status tg_open_npy(tg_arena *arena, tg_text file, tg_arrays *arrays, tg_error *error);

/* Reads them all, and makes the table of those with the commonest number of rows. */
tg_status tg_lay_out_arrays(tg_arrays *arrays, tg_error *error);

/* Sets each pick's columns and array. One whole array keeps its shape. */
tg_status tg_pick_from_arrays(tg_arrays *arrays, tg_pick *picks, size_t count, tg_error *error);

const tg_named_array *tg_array_at(const tg_arrays *arrays, size_t column);

/* As in t or q[2]; NULL for none. */
const char *tg_array_column_name(tg_arena *arena, const tg_arrays *arrays, size_t column);

#endif
