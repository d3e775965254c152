#include "server/http/intake.h"

#include <strings.h>

#include "api/routes/points_body.h"
#include "server/http/form.h"

/* Bodies this small do not count against the memory for bodies, so large ones cannot crowd them out. */
enum { UNCOUNTED = 16384 };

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
    return (!*key && !value) || tg_add_to_query(context, key, value) == TG_OK ? MHD_YES : MHD_NO;
}

static tg_status too_large(tg_request *request, size_t size) {
    return TG_FAIL(&request->call.error, TG_TOO_LARGE,
                   "the body has %zu bytes or more; the body size limit is %zu (--max-body)", size,
                   request->service->config.max_body);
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

/* The total is loaded anew: at -O1, GCC 12 can compile a fetch_add plus its operand as twice the old value.
 */
static size_t add_to_bodies(tg_service *service, size_t bytes) {
    if (bytes == 0)
        return 0;
    service->body_bytes += bytes;
    return service->body_bytes;
}

/* Returns what all bodies then take, or 0 if this one does not count. */
static size_t count_body(tg_request *request, size_t size) {
    size_t more = counted(request->received + size) - counted(request->received);
    request->received += size;
    return add_to_bodies(request->service, more);
}

static tg_status count_unpacked(void *call, size_t bytes) {
    tg_request *request = tg_request_of(call);
    size_t limit = request->service->config.body_memory, in_use = count_body(request, bytes);
    if (request->received > limit)
        return TG_FAIL(&request->call.error, TG_TOO_LARGE,
                       "the body and what it unpacks to pass the memory limit of %zu bytes (--body-memory)",
                       limit);
    return in_use > limit ? no_room(request) : TG_OK;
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
    call->count_unpacked = count_unpacked;
    call->read_table = tg_read_points_table;
    call->accepted = accepted_type(tg_header(request, "Accept"));
    call->body_type = !type                                      ? TG_JSON
                      : starts_with(type, "application/x-npy")   ? TG_NPY
                      : starts_with(type, "text/csv")            ? TG_CSV
                      : starts_with(type, "multipart/form-data") ? TG_MULTIPART
                                                                 : TG_JSON;
    if (call->body_type == TG_MULTIPART && request->route->traits & TG_TAKES_FORMS)
        return tg_form_open(call, (tg_text){type, type + strlen(type)}, &request->form);
    return TG_OK;
}

/* Memory is counted as the bytes come, not as they are announced, so a client cannot reserve what it never
 * sends. */
tg_status tg_take_body(tg_request *request, const char *data, size_t size) {
    tg_service *service = request->service;
    tg_call *call = &request->call;
    size_t in_use = count_body(request, size);
    if (request->received > service->config.max_body)
        return too_large(request, request->received);
    if (in_use > service->config.body_memory)
        return no_room(request);
    if (request->form)
        return tg_form_take(request->form, data, size);
    tg_put_bytes(&call->body, data, size);
    return tg_buffer_status(&call->body, &call->error);
}

tg_status tg_finish_body(tg_request *request) {
    return request->form ? tg_form_finish(request->form) : TG_OK;
}

void tg_drop_body(tg_request *request) {
    tg_call *call = &request->call;
    tg_form_free(request->form);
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
    size_t size = counted(request->call.reply.size), in_use = add_to_bodies(service, size);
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
