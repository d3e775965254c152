#include "server/store/summary.h"

#include "api/call.h"

/* More than a request's --max-nesting can be, with the levels that a summary adds. */
enum { DEEPEST_SUMMARY = 1024 };

static bool is_key(tg_json key, const char *name) {
    return (size_t)(key.end - key.at) == strlen(name) + 2 && memcmp(key.at + 1, name, strlen(name)) == 0;
}

static void put_briefly(tg_buffer *out, tg_json json);

static void put_members(tg_buffer *out, tg_json object) {
    size_t written = 0;
    for (tg_json item = {0}; tg_json_next(object, &item);) {
        tg_json key = item;
        tg_json_next(object, &item);
        if (is_key(key, "metadata") || is_key(key, "weights"))
            continue;
        tg_put(out, written++ ? "," : "");
        if (is_key(key, "generators") && tg_is_list(item)) {
            tg_put_format(out, "\"generator_count\":%zu", tg_json_length(item));
        } else {
            tg_put_bytes(out, key.at, (size_t)(item.at - key.at));
            put_briefly(out, item);
        }
    }
}

static void put_briefly(tg_buffer *out, tg_json json) {
    if (tg_is_object(json)) {
        tg_put(out, "{");
        put_members(out, json);
        tg_put(out, "}");
    } else if (tg_is_list(json)) {
        size_t written = 0;
        tg_put(out, "[");
        for (tg_json item = {0}; tg_json_next(json, &item); put_briefly(out, item))
            tg_put(out, written++ ? "," : "");
        tg_put(out, "]");
    } else {
        tg_put_bytes(out, json.at, (size_t)(json.end - json.at));
    }
}

tg_status tg_put_brief(tg_buffer *out, tg_text full, tg_error *error) {
    tg_arena arena = {0};
    tg_json summary;
    tg_status status = tg_json_open(&arena, full, DEEPEST_SUMMARY, &summary, error);
    if (status == TG_OK)
        put_briefly(out, summary);
    tg_arena_free(&arena);
    tg_buffer_text(out);
    return status == TG_OK ? tg_buffer_status(out, error) : status;
}

tg_status tg_summarize(tg_text file, size_t manifold_limit, tg_summary *summary, tg_error *error) {
    tg_record record;
    tg_status status = tg_record_open(&record, file, &(tg_reference){0}, manifold_limit, error);
    if (status == TG_OK) {
        tg_put_tree(&summary->full, tg_describe(&record));
        tg_buffer_text(&summary->full);
        status = tg_buffer_status(&summary->full, error);
    }
    tg_record_close(&record);
    return status == TG_OK ? tg_put_brief(&summary->brief, tg_text_of(&summary->full), error) : status;
}

void tg_summary_free(tg_summary *summary) {
    tg_buffer_free(&summary->full);
    tg_buffer_free(&summary->brief);
}
