/* The numbers in a table's cells, as people and their programs write them. */
#ifndef TG_TABLE_CELLS_H
#define TG_TABLE_CELLS_H

#include "api/text/unicode.h"

/* Which decimal mark a cell, or a file, shows. Together they are both bits. */
enum { TG_SHOWS_POINT = 1, TG_SHOWS_COMMA = 2 };

typedef enum { TG_CELL_NUMBER, TG_CELL_MISSING, TG_CELL_TEXT, TG_CELL_AMBIGUOUS } tg_cell_kind;

/* The mark that a number must be using. 1,234 and 1.234 show none: either may be a thousand and more. */
unsigned tg_mark_shown(tg_text cell);

/* Reads a number or a time, which is Unix seconds. `marks` are the file's, and settle cells that
 * show none. */
tg_cell_kind tg_read_cell(tg_text cell, unsigned marks, double *number);

#endif
