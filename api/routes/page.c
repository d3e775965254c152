#include "api/routes/page.h"

#define PAGE_FIELDS(X) X(limit) X(after)
TG_FIELDS(page_fields, PAGE_FIELDS);

tg_status tg_read_page_fields(tg_json limit, tg_json after, size_t longest, tg_page *page, tg_error *error) {
    TG_TRY(tg_read_count(limit, 1, (size_t)1 << 53, &page->limit, error));
    page->limit = tg_min(page->limit, longest);
    return tg_read_text(after, page->after, sizeof page->after, error);
}

tg_status tg_read_range_fields(tg_call *call, tg_json limit, tg_json from, size_t count, size_t *first,
                               size_t *end) {
    tg_page page = {.limit = count};
    TG_TRY(tg_read_page_fields(limit, from, count, &page, &call->error));
    size_t after = 0;
    if (page.after[0])
        TG_TRY(tg_read_count((tg_json){page.after, page.after + strlen(page.after), "after"}, 0,
                             (size_t)1 << 53, &after, &call->error));
    *first = page.after[0] ? tg_min(after + 1, count) : 0;
    *end = tg_min(*first + page.limit, count);
    return TG_OK;
}

tg_status tg_read_range(tg_call *call, size_t count, size_t *first, size_t *end) {
    page_fields fields = {0};
    TG_TRY(tg_read_query(call, page_fields_names, &fields));
    return tg_read_range_fields(call, fields.limit, fields.after, count, first, end);
}

void tg_put_next_index(tg_buffer *out, size_t end, size_t count) {
    if (end < count)
        tg_put_format(out, ",\"next\":\"%zu\"}", end - 1);
    else
        tg_put(out, ",\"next\":null}");
}
