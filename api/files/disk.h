/* Whole files on disk. */
#ifndef TG_DISK_H
#define TG_DISK_H

#include "api/text/buffer.h"

/* Appends the file to the buffer, with a NUL after it. */
tg_status tg_read_disk_file(const char *path, tg_buffer *contents, tg_error *error);

#endif
