/* Formats that are recognised, and not read. */
#ifndef TG_FOREIGN_H
#define TG_FOREIGN_H

#include "api/files/packed/archive.h"

/* Refuses such a file, with a line on how to convert it. */
tg_status tg_refuse_foreign(tg_text file, tg_error *error);

/* For an archive that is neither a workbook nor an .npz file. */
tg_status tg_refuse_archive(const tg_archive *archive, tg_error *error);

#endif
