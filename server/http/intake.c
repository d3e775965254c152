#include "server/http/intake.h"

#include <strings.h>

/* Bodies this small do not count against the memory for bodies, so large ones cannot crowd them out. */
enum { UNCOUNTED = 16384, FORM_BUFFER = 65536 };

static bool starts_with(const char *text, const char *start) {
    return strncasecmp(text, start, strlen(start)) == 0;
}

/* The type of the highest weight, and of those the first. */
static tg_media accepted_type(const char *accept) {
    tg_media best = TG_JSON;
    double highest = 0;
    while (accept && *(accept += strspn(accept, ", "))) {
        size_t length = strcspn(accept, ",");
        const char *weight = memmem(accept, length, "q=", 2);
        double quality = weight ? strtod(weight + 2, NULL) : 1;
        tg_media type = starts_with(accept, "application/x-npy") ? TG_NPY
                        : starts_with(accept, "text/csv")        ? TG_CSV
                                                                 : TG_JSON;
        if (quality > highest && (type != TG_JSON || starts_with(accept, "application/json"))) {
            best = type;
            highest = quality;
        }
        accept += length;
    }
    return best;
}

static enum MHD_Result take_query_key(void *context, enum MHD_ValueKind kind, const char *key,
                                      const char *value) {
    tg_call *call = context;
    if (!*key && !value)
        return MHD_YES;
    if (call->query_count == TG_MOST_QUERY_KEYS) {
        tg_error_set(&call->error, TG_MALFORMED, "", "the query has more than %d keys", TG_MOST_QUERY_KEYS);
        return MHD_NO;
    }
    call->query[call->query_count].key = key;
    call->query[call->query_count++].value = value;
    return MHD_YES;
}

static enum MHD_Result take_part(void *context, enum MHD_ValueKind kind, const char *name,
                                 const char *file_name, const char *type, const char *encoding,
                                 const char *data, uint64_t offset, size_t size) {
    tg_call *call = context;
    tg_upload *part = call->parts;
    name = name ? name : "";
    while (part < call->parts + call->part_count && strncmp(part->name, name, sizeof part->name - 1) != 0)
        part++;
    if (part == call->parts + TG_MOST_PARTS || (offset == 0 && part->data.size > 0)) {
        tg_error_set(&call->error, TG_MALFORMED, name, "the part \"%.40s\" appears twice, or is one too many",
                     name);
        return MHD_NO;
    }
    if (part == call->parts + call->part_count)
        snprintf(call->parts[call->part_count++].name, sizeof part->name, "%s", name);
    tg_put_bytes(&part->data, data, size);
    return tg_buffer_status(&part->data, &call->error) == TG_OK ? MHD_YES : MHD_NO;
}

static tg_status too_large(tg_request *request, size_t size) {
    return TG_FAIL(&request->call.error, TG_TOO_LARGE,
                   "the body has %zu bytes or more; the body size limit is %zu (--max-body)", size,
                   request->service->config.max_body);
}

tg_status tg_begin_intake(tg_request *request, size_t declared) {
    static const char *const no_keys[] = {NULL};
    tg_call *call = &request->call;
    if (declared > request->service->config.max_body)
        return too_large(request, declared);
    MHD_get_connection_values(request->connection, MHD_GET_ARGUMENT_KIND, take_query_key, call);
    TG_TRY(call->error.status);
    if (!(request->route->traits & TG_TAKES_QUERY))
        TG_TRY(tg_read_query(call, no_keys, NULL));
    const char *type = tg_header(request, "Content-Type");
    call->accepted = accepted_type(tg_header(request, "Accept"));
    call->body_type = !type                                      ? TG_JSON
                      : starts_with(type, "application/x-npy")   ? TG_NPY
                      : starts_with(type, "multipart/form-data") ? TG_MULTIPART
                                                                 : TG_JSON;
    if (call->body_type == TG_MULTIPART && request->route->traits & TG_TAKES_FORMS &&
        !(request->form = MHD_create_post_processor(request->connection, FORM_BUFFER, take_part, call)))
        return TG_FAIL(&call->error, TG_MALFORMED, "the multipart Content-Type has no usable boundary");
    return TG_OK;
}

static size_t counted(size_t received) {
    return received > UNCOUNTED ? received : 0;
}

static tg_status no_room(tg_request *request) {
    return TG_FAIL(
        &request->call.error, TG_UNAVAILABLE,
        "the bodies in flight fill their memory limit of %zu bytes (--body-memory); try again shortly",
        request->service->config.body_memory);
}

static tg_status malformed_form(tg_call *call) {
    return call->error.status
               ? call->error.status
               : TG_FAIL(&call->error, TG_MALFORMED, "the multipart body is malformed or cut short");
}

/* Memory is counted as the bytes come, not as they are announced, so a client cannot reserve what it never
 * sends. */
tg_status tg_take_body(tg_request *request, const char *data, size_t size) {
    tg_service *service = request->service;
    tg_call *call = &request->call;
    size_t more = counted(request->received + size) - counted(request->received),
           in_use = more ? atomic_fetch_add(&service->body_bytes, more) + more : 0;
    request->received += size;
    if (request->received > service->config.max_body)
        return too_large(request, request->received);
    if (in_use > service->config.body_memory)
        return no_room(request);
    if (request->form)
        return MHD_post_process(request->form, data, size) == MHD_YES ? TG_OK : malformed_form(call);
    tg_put_bytes(&call->body, data, size);
    return tg_buffer_status(&call->body, &call->error);
}

tg_status tg_finish_body(tg_request *request) {
    struct MHD_PostProcessor *form = request->form;
    request->form = NULL;
    return !form || MHD_destroy_post_processor(form) == MHD_YES ? TG_OK : malformed_form(&request->call);
}

void tg_drop_body(tg_request *request) {
    tg_call *call = &request->call;
    if (request->form)
        MHD_destroy_post_processor(request->form);
    request->form = NULL;
    tg_buffer_free(&call->body);
    for (size_t i = 0; i < call->part_count; i++)
        tg_buffer_free(&call->parts[i].data);
    if (counted(request->received))
        request->service->body_bytes -= request->received;
    request->received = 0;
}

/* One that is alone always goes, or trying again would never help. */
tg_status tg_count_reply(tg_request *request) {
    tg_service *service = request->service;
    size_t size = counted(request->call.reply.size),
           in_use = size ? atomic_fetch_add(&service->body_bytes, size) + size : 0;
    if (in_use > size && in_use > service->config.body_memory && request->route->access == TG_READ) {
        service->body_bytes -= size;
        return no_room(request);
    }
    request->counted_reply = size;
    return TG_OK;
}

void tg_drop_reply(tg_request *request) {
    tg_buffer_free(&request->call.reply);
    if (request->counted_reply)
        request->service->body_bytes -= request->counted_reply;
}
