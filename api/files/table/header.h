/* The lines that name a table's columns. */
#ifndef TG_TABLE_HEADER_H
#define TG_TABLE_HEADER_H

#include "api/files/table/dialect.h"

/* Nobody names the entries of a larger value. */
enum { TG_MOST_NAMED_COLUMNS = 1000 };

/* Sets the dialect's headers, from its preamble. */
tg_status tg_find_headers(tg_arena *arena, tg_dialect *dialect, tg_error *error);

static inline tg_text tg_name_in(const tg_dialect *dialect, const tg_header_line *header, size_t column) {
    return header->names[header->is_by_column ? column : dialect->cell_of[column]];
}

/* The same, or the name to its left that stands over it too, as a merged cell would. */
tg_text tg_name_over(const tg_dialect *dialect, const tg_header_line *header, size_t column);

tg_text tg_without_comment_mark(tg_text line);

/* Whether the cell is a unit, or a dash for none. */
bool tg_is_unit(tg_text cell);

#endif
