/* A file of points at which to evaluate a surrogate. */
#ifndef TG_POINTS_FILE_H
#define TG_POINTS_FILE_H

#include "api/files/data_file.h"

/* Where the file has all the names that the surrogate's description has for its inputs, those are its
   columns, in their order. Otherwise all its numbers are. */
tg_status tg_read_points_file(tg_data_file *file, tg_json description, tg_pick *points, tg_error *error);

#endif
