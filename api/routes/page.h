/* `?limit=` and `?after=` on lists. */
#ifndef TG_PAGE_H
#define TG_PAGE_H

#include "api/call.h"

typedef struct {
    size_t limit; /* set the default before reading */
    char after[TG_LABEL_SIZE];
} tg_page;

/* Lists of names and jobs hold at most this many. */
enum { TG_DEFAULT_PAGE = 100, TG_LONGEST_PAGE = 1000 };

tg_status tg_read_page_fields(tg_json limit, tg_json after, size_t longest, tg_page *page, tg_error *error);

/* For a list of `count` items whose `after` is an index: the range to give, and the reply's `next`. */
tg_status tg_read_range(tg_call *call, size_t count, size_t *first, size_t *end);
tg_status tg_read_range_fields(tg_call *call, tg_json limit, tg_json from, size_t count, size_t *first,
                               size_t *end);
void tg_put_next_index(tg_buffer *out, size_t end, size_t count);

#endif
