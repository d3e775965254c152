/* A table's text, one record at a time. */
#ifndef TG_TABLE_RECORDS_H
#define TG_TABLE_RECORDS_H

#include "api/files/table/cells.h"

/* A quoted cell may hold line breaks, but a stray quote must not swallow the rows after it. */
enum { TG_LONGEST_QUOTE = 4096 };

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

/* The same, without comments. */
bool tg_next_row(tg_records *records);

enum { TG_SAMPLE_RECORDS = 300, TG_SAMPLE_BYTES = 1 << 20 };

/* The same, within the first rows of `text`, from which its layout is judged. */
bool tg_next_in_sample(tg_records *records, tg_text text, size_t *seen);

/* For one of the last record's cells. */
bool tg_is_quoted(const tg_records *records, tg_text cell);

void tg_records_free(tg_records *records);

#endif
