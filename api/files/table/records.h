/* A table's text, one record at a time. */
#ifndef TG_TABLE_RECORDS_H
#define TG_TABLE_RECORDS_H

#include "api/files/table/cells.h"

/* A space as the delimiter stands for any run of spaces and tabs. */
typedef struct {
    tg_text rest;
    char delimiter;
    size_t next_line;

    /* The last record. Its cells are trimmed and unquoted; a comment has none. */
    tg_text text, *cells;
    size_t line, count, filled, capacity; /* `filled` leaves out empty cells at the end */
    bool is_comment, has_open_quote, failed;
} tg_records;

tg_records tg_records_begin(tg_text text, char delimiter);

/* Skips blank rows. False at the end, or with `failed` when memory runs out. */
bool tg_next_record(tg_records *records);

void tg_records_free(tg_records *records);

#endif
