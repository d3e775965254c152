/* How a table is laid out, worked out from its first rows. A row has cells, and a cell one column or, if it
   holds a vector, several. */
#ifndef TG_TABLE_DIALECT_H
#define TG_TABLE_DIALECT_H

#include "api/files/table/records.h"

/* What the rows have in one of their cells. */
typedef struct {
    size_t first, size; /* its columns */
    size_t words;       /* the pieces that delimiters within it make, as in (1 2 3) or a date and its time */
    bool is_numeric, is_time;
    bool was_text;   /* to release 1.0.0, which read no vectors and only ISO dates */
    bool was_joined; /* by that release: an ISO date and its time */
} tg_slot;

/* A line above the rows that names each cell, or each column. */
typedef struct {
    tg_text *names;
    size_t line;
    bool is_by_column, is_comment;
    bool is_exact;  /* split as the rows are, and with a name for the last number */
    bool qualifies; /* it tells apart columns to which the main header gives one name */
} tg_header_line;

typedef struct {
    char delimiter;
    unsigned marks;
    bool has_decimal_commas; /* within vectors, which only an option can say */
    bool has_only_whole_numbers;
    bool as_previewed;   /* indices count columns, even where they could count cells */
    size_t width;        /* the cells of a whole row */
    size_t padded_width; /* with the empty ones that it ends in */
    size_t least_cells;  /* up to the last numeric one */
    size_t named_cells;  /* by the widest header */
    tg_slot *slots;
    size_t columns, *cell_of;
    tg_text preamble; /* titles, comments and headers */
    tg_text body;
    size_t body_line;
    tg_header_line *headers;
    size_t header_count;
    const tg_header_line *main_header; /* NULL if none names the columns */
} tg_dialect;

/* A `delimiter` or `marks` that is already set is kept. */
tg_status tg_find_dialect(tg_arena *arena, tg_text text, tg_dialect *dialect, tg_error *error);

/* A vector counts as a number in a cell that should hold one. */
tg_cell_kind tg_kind_in(const tg_records *row, const tg_dialect *dialect, size_t cell);

#endif
