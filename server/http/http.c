/* libmicrohttpd calls back once when the headers are in, once for each piece of the body, and once at its
   end; and again after a suspended connection is resumed. */
#include "server/http/http.h"

#include "api/files/disk.h"
#include "server/courtesy.h"
#include "server/http/access.h"
#include "server/http/connections.h"
#include "server/http/intake.h"
#include "server/http/linger.h"
#include "server/http/listener.h"
#include "server/http/long_work.h"
#include "server/http/router.h"
#include "server/log.h"

/* A refusal before the body closes the connection, so a body up to LARGEST_DRAINED is read and dropped first.
   A larger one is answered at once, for the clients that listen while they send. */
enum { LARGEST_DRAINED = 64 << 20, LARGEST_QUICK_BODY = 32768, SPARE_CONNECTIONS = 64 };

struct tg_http {
    tg_service *service;
    tg_listener listeners[TG_LISTENER_KINDS];
    tg_connections connections;
    tg_lingering lingering;
    tg_buffer certificate, key;
    struct MHD_Daemon *daemons[TG_LISTENER_KINDS]; /* the library takes one socket for each */
    bool is_loopback;                              /* no other machine can connect */
    atomic_size_t requests_under_way;
};

static tg_link *link_of(struct MHD_Connection *connection) {
    return MHD_get_connection_info(connection, MHD_CONNECTION_INFO_SOCKET_CONTEXT)->socket_context;
}

static void set_waiting(struct MHD_Connection *connection, double since) {
    tg_link *link = link_of(connection);
    if (link)
        atomic_store_explicit(&link->waiting_since, since, memory_order_relaxed);
}

/* The client's own, if it is harmless in a header and a log. */
static void name_request(tg_request *request) {
    const char *given = tg_header(request, "X-Request-Id");
    size_t length =
        given ? strspn(given, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_.") : 0;
    if (length > 0 && length < sizeof request->id && !given[length]) {
        memcpy(request->id, given, length);
        return;
    }
    char *next = stpcpy(request->id, request->service->instance);
    *next++ = '-';
    uint64_t number = ++request->service->requests;
    for (int shift = 36; shift >= 0; shift -= 4)
        *next++ = "0123456789abcdef"[number >> shift & 15];
}

static tg_status admit(tg_http *http, tg_request *request, size_t declared) {
    tg_error *error = &request->call.error;
    tg_note_origin(request);
    if (!link_of(request->connection))
        return TG_FAIL(error, TG_UNAVAILABLE, "all %zu connections are busy (--max-connections)",
                       http->connections.limit);
    if (request->is_preflight)
        return request->allowed_origin
                   ? TG_OK
                   : TG_FAIL(error, TG_FORBIDDEN, "this origin is not one of those given with --cors");
    TG_TRY(tg_route_request(request));
    TG_TRY(tg_check_access(request, http->is_loopback));
    if (request->service->follower && request->route->traits & TG_NEEDS_STORE)
        request->handler = request->service->routes->by_primary;
    return tg_begin_intake(request, declared);
}

static enum MHD_Result begin(tg_http *http, struct MHD_Connection *connection, const char *path,
                             const char *method, void **state) {
    tg_service *service = http->service;
    tg_request *request = *state = tg_allocate(1, sizeof *request);
    if (!request)
        return MHD_NO;
    http->requests_under_way++;
    request->call.limits = &service->config.limits;
    request->call.catalogue = service->catalogue;
    request->service = service;
    request->connection = connection;
    request->socket = MHD_get_connection_info(connection, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd;
    request->method = method;
    request->path = path;
    set_waiting(connection, request->started = tg_steady_time());
    tg_note_request(request->started);
    name_request(request);
    const char *length = tg_header(request, "Content-Length");
    size_t declared = length ? strtoull(length, NULL, 10) : 0;
    tg_status status = admit(http, request, declared);
    if (status == TG_OK) {
        request->call.status = request->is_preflight ? 204 : 0;
        request->is_answered = request->is_preflight;
        return MHD_YES;
    }
    tg_answer_with_error(request, status);
    if (declared <= LARGEST_DRAINED && !tg_header(request, "Expect"))
        return MHD_YES;
    if (link_of(connection))
        link_of(connection)->has_unread_body = true;
    return tg_send_reply(request);
}

/* The library cannot reply in the middle of a body, so a refused one is read to its end or its deadline. */
static enum MHD_Result take_body(tg_request *request, const char *data, size_t size) {
    if (request->is_answered)
        return MHD_YES;
    tg_status status = tg_take_body(request, data, size);
    if (status != TG_OK) {
        tg_answer_with_error(request, status);
        tg_drop_body(request);
    }
    return MHD_YES;
}

/* Returns whether the request is answered. */
static bool dispatch(tg_request *request) {
    tg_call *call = &request->call;
    tg_status status = tg_finish_body(request);
    if (status == TG_OK) {
        call->must_be_quick = true;
        if (request->route->traits & TG_QUICK && request->received <= LARGEST_QUICK_BODY &&
            tg_try_handler(request))
            return true;
        set_waiting(request->connection, INFINITY);
        if ((status = tg_defer(request)) == TG_OK)
            return false;
    }
    tg_answer_with_error(request, status);
    return true;
}

/* Keeps nothing but the reply while the client reads it. */
static enum MHD_Result finish(tg_request *request) {
    tg_drop_body(request);
    tg_status status = tg_count_reply(request);
    if (status != TG_OK)
        tg_answer_with_error(request, status);
    enum MHD_Result result = tg_send_reply(request);
    tg_cached_release(request->held);
    request->held = NULL;
    tg_arena_free(&request->call.arena);
    return result;
}

static enum MHD_Result on_request(void *context, struct MHD_Connection *connection, const char *path,
                                  const char *method, const char *version, const char *data, size_t *size,
                                  void **state) {
    tg_request *request = *state;
    if (!request)
        return begin(context, connection, path, method, state);
    if (*size > 0) {
        size_t taken = *size;
        *size = 0;
        return take_body(request, data, taken);
    }
    if (request->is_away || (!request->is_answered && !dispatch(request)))
        return MHD_YES;
    if (!request->call.must_be_quick)
        set_waiting(connection, tg_steady_time());
    return finish(request);
}

static void on_completion(void *context, struct MHD_Connection *connection, void **state,
                          enum MHD_RequestTerminationCode reason) {
    tg_http *http = context;
    tg_request *request = *state;
    if (!request || request->is_away)
        return;
    tg_drop_body(request);
    tg_cached_release(request->held);
    tg_arena_free(&request->call.arena);
    tg_drop_reply(request);
    free(request);
    *state = NULL;
    set_waiting(connection, tg_steady_time());
    http->requests_under_way--;
}

static void on_connection(void *context, struct MHD_Connection *connection, void **link,
                          enum MHD_ConnectionNotificationCode event) {
    tg_http *http = context;
    int socket = MHD_get_connection_info(connection, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd;
    if (event == MHD_CONNECTION_NOTIFY_STARTED) {
        *link = tg_connection_opened(&http->connections, socket);
        return;
    }
    if (!*link || ((tg_link *)*link)->has_unread_body) /* Without a link, all its requests were refused. */
        tg_linger(&http->lingering, socket);
    tg_connection_closed(&http->connections, *link);
}

/* A path that decodes to a NUL would be cut there, and reach another route or surrogate than it names. */
static size_t unescape(void *context, struct MHD_Connection *connection, char *text) {
    return strstr(text, "%00") ? strlen(text) : MHD_http_unescape(text);
}

tg_status tg_http_listen(tg_service *service, tg_error *error) {
    const tg_config *config = &service->config;
    tg_http *http = service->http = tg_allocate(1, sizeof *http);
    if (!http)
        return TG_OUT_OF_MEMORY(error);
    http->service = service;
    http->connections = (tg_connections){
        .guard = TG_GUARD, .limit = config->max_connections, .timeout = config->request_timeout};
    http->lingering.timeout = config->request_timeout;
    TG_TRY(tg_open_listeners(config, http->listeners, error));
    const tg_listener *tcp = &http->listeners[TG_TCP_LISTENER];
    http->is_loopback = tcp->socket < 0 || tcp->is_loopback;
    if (!config->tls_cert)
        return TG_OK;
    TG_TRY(tg_read_disk_file(config->tls_cert, &http->certificate, error));
    return tg_read_disk_file(config->tls_key, &http->key, error);
}

static tg_status start_daemon(tg_http *http, tg_listener *listener, struct MHD_Daemon **daemon,
                              tg_error *error) {
    const tg_config *config = &http->service->config;
    unsigned threads = (unsigned)config->http_threads;
    struct MHD_OptionItem options[] = {
        {MHD_OPTION_LISTEN_SOCKET, listener->socket, NULL},
        {MHD_OPTION_THREAD_POOL_SIZE, threads > 1 ? threads : 0, NULL},
        {MHD_OPTION_THREAD_STACK_SIZE, TG_STACK_SIZE, NULL},
        {MHD_OPTION_CONNECTION_LIMIT, (intptr_t)(config->max_connections + SPARE_CONNECTIONS), NULL},
        {MHD_OPTION_CONNECTION_TIMEOUT, (intptr_t)ceil(fmin(config->request_timeout, 1e6)) + 1, NULL},
#if MHD_VERSION >= 0x00097300
        {MHD_OPTION_SIGPIPE_HANDLED_BY_APP, 1, NULL},
#endif
        {listener->has_tls ? MHD_OPTION_HTTPS_MEM_CERT : MHD_OPTION_END, 0, http->certificate.data},
        {MHD_OPTION_HTTPS_MEM_KEY, 0, http->key.data},
        {MHD_OPTION_HTTPS_PRIORITIES, 0, "NORMAL:-VERS-TLS1.0:-VERS-TLS1.1"},
        {MHD_OPTION_END, 0, NULL},
    };
    unsigned flags =
        MHD_USE_EPOLL_INTERNAL_THREAD | MHD_ALLOW_SUSPEND_RESUME | (listener->has_tls ? MHD_USE_TLS : 0);
    *daemon = MHD_start_daemon(flags, 0, NULL, NULL, on_request, http, MHD_OPTION_NOTIFY_COMPLETED,
                               on_completion, http, MHD_OPTION_NOTIFY_CONNECTION, on_connection, http,
                               MHD_OPTION_UNESCAPE_CALLBACK, unescape, NULL, MHD_OPTION_ARRAY, options,
                               MHD_OPTION_END);
    if (*daemon)
        return TG_OK;
    listener->socket = -1; /* The library has closed it. */
    return TG_FAIL(
        error, TG_UNAVAILABLE, "cannot start the HTTP server%s",
        listener->has_tls ? "; check that --tls-cert and --tls-key are a PEM certificate and its key" : "");
}

tg_status tg_http_start(tg_http *http, tg_error *error) {
    for (size_t i = 0; i < TG_LISTENER_KINDS; i++)
        if (http->listeners[i].socket >= 0)
            TG_TRY(start_daemon(http, &http->listeners[i], &http->daemons[i], error));
    return TG_OK;
}

const char *tg_http_url(const tg_http *http, size_t index) {
    index += http->listeners[TG_TCP_LISTENER].socket < 0;
    return index < TG_LISTENER_KINDS && http->listeners[index].socket >= 0 ? http->listeners[index].url
                                                                           : NULL;
}

void tg_http_watch(tg_http *http) {
    tg_notice_hang_ups(&http->connections);
    size_t cut = tg_cut_overdue(&http->connections);
    if (cut > 0)
        tg_log("info", "connections_closed",
               json_pack("{s:I, s:s}", "count", (json_int_t)cut, "limit", "--request-timeout"));
}

size_t tg_http_connections(tg_http *http) {
    return tg_connection_count(&http->connections);
}

void tg_http_drain(tg_http *http, double deadline) {
    /* Not MHD_quiesce_daemon: it aborts if one of its threads is first to drop the socket from its epoll set.
     */
    for (size_t i = 0; i < TG_LISTENER_KINDS; i++)
        if (http->daemons[i])
            shutdown(http->listeners[i].socket, SHUT_RDWR);
    while (http->requests_under_way > 0 && tg_steady_time() < deadline)
        tg_sleep(0.01);
}

void tg_http_free(tg_http *http) {
    if (!http)
        return;
    for (size_t i = 0; i < TG_LISTENER_KINDS; i++) {
        if (http->daemons[i]) {
            MHD_stop_daemon(http->daemons[i]);
            http->listeners[i].socket = -1; /* The library has closed it. */
        }
        tg_close_listener(&http->listeners[i]);
    }
    tg_end_lingering(&http->lingering);
    tg_buffer_free(&http->certificate);
    tg_buffer_free(&http->key);
    free(http);
}
