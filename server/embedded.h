/* The files compiled into the program: migrations, the OpenAPI document, the dashboard and its client. */
#ifndef TG_EMBEDDED_H
#define TG_EMBEDDED_H

#include <stddef.h>

typedef struct {
    const char *path, *data; /* the data has a NUL after it */
    size_t size;
} tg_embedded_file;

/* The migrations are in order. Ends in an entry without a path. */
extern const tg_embedded_file tg_embedded_files[];

#endif
