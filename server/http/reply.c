#include "server/http/request.h"

#include <time.h>

#include "api/fit/runs.h"
#include "server/http/counters.h"
#include "server/http/router.h"
#include "server/log.h"
#include "server/system.h"

/* Reads that succeed come by the hundred thousand; the metrics count them all. */
enum { READS_LOGGED_EACH_SECOND = 50 };

#define CONTENT_POLICY                                                                                       \
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; base-uri " \
    "'none'; form-action 'none'; frame-ancestors 'none'"

void tg_answer_with_error(tg_request *request, tg_status status) {
    tg_reply_with_error(&request->call, status);
    request->is_answered = true;
}

bool tg_try_handler(tg_request *request) {
    tg_call *call = &request->call;
    call->reply.size = 0;
    call->status = 0;
    tg_status status = request->handler(call);
    if (status == TG_DEFERRED)
        return false;
    if (status == TG_OK)
        status = tg_buffer_status(&call->reply, &call->error);
    call->error.status = status;
    if (status != TG_OK)
        tg_answer_with_error(request, status);
    request->is_answered = true;
    return true;
}

static bool is_worth_logging(const tg_request *request, double now) {
    static atomic_uint_fast64_t second, logged;
    if (request->call.status >= 400 || !request->route || request->route->access == TG_WRITE)
        return true;
    if (atomic_load_explicit(&second, memory_order_relaxed) != (uint64_t)now) {
        second = (uint64_t)now;
        logged = 0;
    }
    return logged < READS_LOGGED_EACH_SECOND && ++logged;
}

/* Neither the query nor any header is logged: a token may be in them. */
static void account(const tg_request *request) {
    const tg_call *call = &request->call;
    double now = tg_steady_time();
    tg_count_request(request->service->counters, request->route, call->status, now - request->started);
    if (!is_worth_logging(request, now))
        return;
    json_t *fields = json_pack("{s:s, s:o, s:o, s:i, s:f}", "request_id", request->id, "method",
                               json_stringn_nocheck(request->method, strnlen(request->method, 16)), "path",
                               json_stringn_nocheck(request->path, strnlen(request->path, 200)), "status",
                               (int)call->status, "ms", round((now - request->started) * 1e6) / 1e3);
    if (call->error.status != TG_OK)
        tg_json_set(&fields, "error", json_string(tg_status_name(call->error.status)));
    if (call->status >= 500)
        tg_json_set(&fields, "message", json_string_nocheck(call->error.message));
    tg_log(call->status >= 500 ? "error" : "info", "request", fields);
}

static void add(struct MHD_Response *response, const char *name, const char *value) {
    if (value)
        MHD_add_response_header(response, name, value);
}

/* libmicrohttpd would format it anew for each reply, under a lock of the C library's. */
static const char *date_text(void) {
    static _Thread_local time_t formatted;
    static _Thread_local char text[32];
    time_t now = time(NULL);
    struct tm parts;
    if (now != formatted && gmtime_r(&now, &parts))
        strftime(text, sizeof text, "%a, %d %b %Y %H:%M:%S GMT", &parts);
    formatted = now;
    return text;
}

static void add_cors_headers(const tg_request *request, struct MHD_Response *response) {
    add(response, "Vary", request->service->config.cors.count ? "Origin" : NULL);
    if (!request->allowed_origin)
        return;
    add(response, "Access-Control-Allow-Origin", request->allowed_origin);
    add(response, "Access-Control-Expose-Headers",
        "Location, Retry-After, Tangentd-Surrogate, Tangentd-Job-State, Tangentd-Warning, X-Request-Id");
    if (!request->is_preflight)
        return;
    add(response, "Access-Control-Allow-Methods", "GET, POST, PUT, DELETE");
    add(response, "Access-Control-Allow-Headers",
        "Authorization, Content-Type, Accept, X-Request-Id, " TG_WORKER_HEADER);
    add(response, "Access-Control-Max-Age", "600");
}

static void add_headers(const tg_request *request, struct MHD_Response *response) {
    const tg_call *call = &request->call;
    add(response, "Content-Type", call->content_type ? call->content_type : "application/json");
    add(response, "Date", date_text());
    add(response, "X-Request-Id", request->id);
    add(response, "Tangentd-Surrogate", call->content_type ? call->surrogate : NULL);
    add(response, "Tangentd-Job-State", call->job_state);
    add(response, "Tangentd-Warning", call->warning);
    add(response, "Location", call->location);
    add(response, "X-Content-Type-Options", call->content_type ? "nosniff" : NULL);
    add(response, "Content-Security-Policy", request->is_page ? CONTENT_POLICY : NULL);
    add(response, "Cache-Control", request->is_page ? "no-cache" : NULL);
    add(response, "WWW-Authenticate", call->status == 401 ? "Bearer" : NULL);
    add(response, "Retry-After", call->status == 503 ? "1" : NULL);
    add(response, "Connection", request->service->is_stopping ? "close" : NULL);
    if (call->status == 405)
        add(response, "Allow", tg_allowed_methods(request).text);
    add_cors_headers(request, response);
}

enum MHD_Result tg_send_reply(tg_request *request) {
    static const char no_memory[] = "{\"error\":{\"type\":\"out_of_memory\",\"message\":\"out of memory\"}}";
    tg_call *call = &request->call;
    bool failed = call->reply.failed;
    call->status = failed ? 503 : call->status ? call->status : 200;
    /* The request outlives its response, and frees the reply with the rest. */
    struct MHD_Response *response = MHD_create_response_from_buffer(
        failed ? sizeof no_memory - 1 : call->reply.size, failed ? (void *)no_memory : call->reply.data,
        MHD_RESPMEM_PERSISTENT);
    if (!response)
        return MHD_NO;
    add_headers(request, response);
    enum MHD_Result result = MHD_queue_response(request->connection, call->status, response);
    MHD_destroy_response(response);
    account(request);
    return result;
}
