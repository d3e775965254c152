/* Which character splits a table's rows. */
#ifndef TG_TABLE_DELIMITER_H
#define TG_TABLE_DELIMITER_H

#include "api/files/table/dialect.h"

/* Sets the dialect's `delimiter` and `width`. If wide spaces split the rows, `text` becomes a copy with plain
   ones. */
tg_status tg_find_delimiter(tg_arena *arena, tg_text *text, tg_dialect *dialect, tg_error *error);

#endif
