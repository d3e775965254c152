/* The processes below this one. For a subreaper, those are all that it started and that they did. */
#ifndef TG_DESCENDANTS_H
#define TG_DESCENDANTS_H

#include <sys/types.h>

#include "api/text/buffer.h"

typedef struct {
    pid_t id, parent, group;
} tg_descendant;

/* Puts them into an empty buffer, and returns their count. There are none without /proc. */
size_t tg_list_descendants(tg_buffer *list);

#endif
