/* One sheet of a workbook as CSV, a line for each row, so that it is read as any other table. */
#ifndef TG_PACKED_SHEET_H
#define TG_PACKED_SHEET_H

#include "api/files/packed/workbook.h"

/* `marks` are the decimal marks of numbers that are stored as text. The others read the same with any. */
tg_status tg_put_sheet(tg_buffer *csv, unsigned *marks, tg_archive *archive, tg_workbook *book,
                       const tg_sheet *sheet, tg_error *error);

#endif
