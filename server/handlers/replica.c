/* A replica passes the routes that need a store on to its primary. While that is down, it lists and describes
 * what it holds. */
#include "server/handlers/handlers.h"

#include "api/routes/page.h"
#include "server/follower.h"
#include "server/handlers/descriptions.h"
#include "server/store/summary.h"

static void put_escaped(tg_buffer *out, const char *text, const char *kept) {
    for (; *text; text++) {
        bool plain = (*text >= '0' && *text <= '9') || (*text >= 'a' && *text <= 'z') ||
                     (*text >= 'A' && *text <= 'Z') || strchr(kept, *text);
        tg_put_format(out, plain ? "%c" : "%%%02X", (unsigned char)*text);
    }
}

static tg_status forward(tg_call *call) {
    static const char *const types[] = {
        [TG_JSON] = NULL, [TG_NPY] = "application/x-npy", [TG_CSV] = "text/csv"};
    tg_request *request = tg_request_of(call);
    tg_buffer path = {0};
    /* No name or id is a dot or two, which a proxy would resolve into another route, escaped or not. */
    if (strcmp(call->subject, ".") == 0 || strcmp(call->subject, "..") == 0)
        return TG_FAIL(&call->error, TG_NOT_FOUND, "there is no surrogate or job \"%s\"", call->subject);
    put_escaped(&path, request->path, "/");
    for (size_t i = 0; i < call->query_count; i++) {
        if (strcmp(call->query[i].key, "wait") == 0) /* It would hold one of this replica's threads. */
            continue;
        tg_put(&path, strchr(tg_buffer_text(&path), '?') ? "&" : "?");
        put_escaped(&path, call->query[i].key, "");
        tg_put(&path, "=");
        put_escaped(&path, call->query[i].value ? call->query[i].value : "true", "");
    }
    tg_exchange exchange = {.path = tg_buffer_text(&path), .accept = types[call->accepted]};
    tg_status status = path.failed ? TG_OUT_OF_MEMORY(&call->error)
                                   : tg_ask_primary(request->service->follower, &exchange, &call->error);
    if (status == TG_OK) {
        bool is_export = request->route->handler == tg_handle_export;
        call->status = (unsigned)exchange.status;
        bool is_json = exchange.status != 200 || strstr(exchange.reply_type, "application/json");
        call->content_type = is_json ? NULL : is_export ? "application/octet-stream" : types[call->accepted];
        if (exchange.surrogate[0])
            call->surrogate = tg_clone_text(&call->arena, exchange.surrogate, strlen(exchange.surrogate));
        tg_buffer_free(&call->reply);
        call->reply = exchange.reply;
        exchange.reply = (tg_buffer){0};
    }
    tg_exchange_free(&exchange);
    tg_buffer_free(&path);
    return status;
}

static tg_status describe_held(tg_call *call, const tg_reference *reference, bool is_brief) {
    tg_record *record;
    TG_TRY(call->catalogue->find(call, reference, &record));
    tg_surrogate_details details = {
        record->reference, {1, &(size_t){(size_t)record->reference.version}}, NAN, tg_describe(record)};
    json_t *summary = details.summary ? tg_surrogate_json(&details) : NULL;
    json_decref(details.summary);
    if (!is_brief)
        return tg_reply_with(call, summary);
    tg_buffer full = {0};
    tg_put_tree(&full, summary);
    tg_buffer_text(&full);
    tg_status status = full.failed ? TG_OUT_OF_MEMORY(&call->error)
                                   : tg_put_brief(&call->reply, tg_text_of(&full), &call->error);
    tg_buffer_free(&full);
    return status;
}

static int by_name(const void *a, const void *b) {
    return strcmp(((const tg_cache_item *)a)->reference.name, ((const tg_cache_item *)b)->reference.name);
}

static tg_status list_held(tg_call *call, const tg_cache_item *items, size_t count, bool names_only) {
    tg_page page = {.limit = names_only ? SIZE_MAX : TG_DEFAULT_PAGE};
    bool is_brief = false;
    TG_TRY(names_only ? TG_OK : tg_read_summary_query(call, &page, &is_brief));
    const char *last = NULL;
    bool has_more = false;
    tg_put(&call->reply, names_only ? "{\"protocolVersion\":1.0,\"models\":[" : "{\"surrogates\":[");
    for (size_t i = 0, listed = 0; i < count && !has_more; i++) {
        if (!items[i].is_newest || strcmp(items[i].reference.name, page.after) <= 0 ||
            (has_more = listed++ == page.limit))
            continue;
        tg_put(&call->reply, last ? "," : "");
        last = items[i].reference.name;
        if (names_only)
            tg_put_format(&call->reply, "\"%s\"", last);
        else
            TG_TRY(describe_held(call, &items[i].reference, is_brief));
    }
    tg_put_format(&call->reply,
                  names_only ? "]}"
                  : has_more ? "],\"next\":\"%s\"}"
                             : "],\"next\":null}",
                  last);
    return TG_OK;
}

tg_status tg_handle_by_primary(tg_call *call) {
    tg_handler *own = tg_request_of(call)->route->handler;
    tg_status status = forward(call);
    if (status != TG_UNAVAILABLE)
        return status;
    if (own == tg_handle_surrogate) {
        tg_reference reference;
        bool is_brief;
        TG_TRY(tg_read_summary_query(call, NULL, &is_brief));
        TG_TRY(tg_parse_reference(call->subject, &reference, &call->error));
        return describe_held(call, &reference, is_brief);
    }
    if (own != tg_handle_surrogate_list && own != tg_handle_model_names)
        return status;
    size_t count;
    tg_cache_item *items = tg_cache_list(tg_service_of(call)->cache, &count);
    if (!items)
        return TG_OUT_OF_MEMORY(&call->error);
    qsort(items, count, sizeof *items, by_name);
    status = list_held(call, items, count, own == tg_handle_model_names);
    free(items);
    return status;
}
