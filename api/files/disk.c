#include "api/files/disk.h"

#include <errno.h>
#include <stdio.h>

tg_status tg_read_disk_file(const char *path, tg_buffer *contents, tg_error *error) {
    enum { STEP = 1 << 16 };
    FILE *file = fopen(path, "rbe");
    for (char *room; file && !feof(file) && !ferror(file) && (room = tg_room_in(contents, STEP));)
        contents->size += fread(room, 1, STEP, file);
    int problem = !file || ferror(file) ? errno : 0;
    if (file)
        fclose(file);
    if (problem)
        return TG_FAIL(error, TG_NOT_FOUND, "cannot read %s: %s", path, strerror(problem));
    tg_buffer_text(contents);
    return tg_buffer_status(contents, error);
}
