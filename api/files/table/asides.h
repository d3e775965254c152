/* The lines of a table that are not data. */
#ifndef TG_TABLE_ASIDES_H
#define TG_TABLE_ASIDES_H

#include "api/files/table/dialect.h"

enum { TG_LISTED_ASIDES = 32, TG_ASIDE_SIZE = 80 };

typedef struct {
    size_t line;
    char text[TG_ASIDE_SIZE + 1];
} tg_aside;

typedef struct {
    size_t count;
    tg_aside listed[TG_LISTED_ASIDES]; /* past that many, the first and the last half */
    /* Those among and after the rows that are neither comments nor repeated headers. */
    size_t unmarked;
    tg_aside first_unmarked;
} tg_asides;

void tg_note_aside(tg_asides *asides, const tg_records *line, bool is_marked);

typedef enum {
    TG_DATA_ROW, /* sound or faulty */
    TG_REPEATED_HEADER,
    TG_KEYWORD_LINE,
    TG_CLOSING_LINE /* no data if only such lines follow it, and otherwise a faulty row */
} tg_line_role;

/* Whether it is labelled as a sum of the rows above. */
bool tg_is_total(const tg_records *row);

/* For a line of the body. */
tg_line_role tg_role_of_line(const tg_records *row, const tg_dialect *dialect);

#endif
