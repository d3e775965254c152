/* The numbers in a table's cells, as people and their programs write them. */
#ifndef TG_TABLE_CELLS_H
#define TG_TABLE_CELLS_H

#include "api/text/encoding.h"

/* Which decimal mark a cell, or a file, shows. Together they are both bits. */
enum { TG_SHOWS_POINT = 1, TG_SHOWS_COMMA = 2 };

typedef enum { TG_CELL_NUMBER, TG_CELL_MISSING, TG_CELL_TEXT, TG_CELL_AMBIGUOUS } tg_cell_kind;

/* The mark that a number must be using. 1,234 and 1.234 show none: either may be a thousand and more. */
unsigned tg_mark_shown(tg_text cell);

/* Reads a number or an ISO 8601 time, which is Unix seconds. `marks` are the file's, and settle cells that
 * show none. */
tg_cell_kind tg_read_cell(tg_text cell, unsigned marks, double *number);

/* Whether the cell is a date alone, as in 2026-03-14. */
bool tg_is_date(tg_text cell);

/* Without spaces at its ends, no-break ones included. */
tg_text tg_trim(tg_text text);

#endif
