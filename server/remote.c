#include "server/remote.h"

#include <arpa/inet.h>
#include <ctype.h>
#include <strings.h>

#include "api/fit/runs.h"
#include "api/text/json_read.h"
#include "api/version.h"

enum { CONNECT_MILLISECONDS = 5000 };

static size_t receive(char *data, size_t one, size_t size, void *context) {
    tg_exchange *exchange = context;
    if (exchange->largest_reply && size > exchange->largest_reply - exchange->reply.size)
        return 0;
    tg_put_bytes(&exchange->reply, data, size);
    return exchange->reply.failed ? 0 : size;
}

static bool skip_start(tg_text *line, const char *start) {
    size_t length = strlen(start);
    bool is_there = (size_t)(line->end - line->at) >= length && strncasecmp(line->at, start, length) == 0;
    line->at += is_there ? length : 0;
    return is_there;
}

/* Of a repeated header, the first counts. */
static void copy_header(tg_text line, const char *start, char *text, size_t size) {
    if (text[0] || !skip_start(&line, start))
        return;
    while (line.at < line.end && isspace((unsigned char)*line.at))
        line.at++;
    while (line.at < line.end && isspace((unsigned char)line.end[-1]))
        line.end--;
    snprintf(text, size, "%.*s", (int)(line.end - line.at), line.at);
}

static size_t receive_header(char *data, size_t one, size_t size, void *context) {
    tg_exchange *exchange = context;
    tg_text line = {data, data + size};
    /* A proxy's reply or an interim one may come first. */
    if (skip_start(&line, "HTTP/"))
        exchange->surrogate[0] = exchange->reply_type[0] = exchange->exception[0] = '\0';
    copy_header(line, "Tangentd-Surrogate:", exchange->surrogate, sizeof exchange->surrogate);
    copy_header(line, "Content-Type:", exchange->reply_type, sizeof exchange->reply_type);
    copy_header(line, "EXCEPTION_WHAT:", exchange->exception, sizeof exchange->exception);
    return size;
}

static int check_abort(void *context, curl_off_t a, curl_off_t b, curl_off_t c, curl_off_t d) {
    return *((const tg_exchange *)context)->abort;
}

static bool add_header(tg_exchange *exchange, const char *start, const char *value) {
    tg_buffer line = {0};
    if (!value)
        return true;
    tg_put_format(&line, "%s%s", start, value);
    struct curl_slist *longer = line.failed ? NULL : curl_slist_append(exchange->headers, line.data);
    exchange->headers = longer ? longer : exchange->headers;
    tg_buffer_free(&line);
    return longer;
}

/* 0.0.0.0 and :: reach this machine too. */
static bool is_loopback_host(char *host) {
    size_t length = strlen(host), suffix = strlen(".localhost");
    struct in_addr four;
    struct in6_addr six;
    if (length > 0 && strchr(".]", host[length - 1]))
        host[--length] = '\0';
    if (*host == '[' && inet_pton(AF_INET6, host + 1, &six) == 1)
        return IN6_IS_ADDR_LOOPBACK(&six) || IN6_IS_ADDR_UNSPECIFIED(&six) ||
               (IN6_IS_ADDR_V4MAPPED(&six) && six.s6_addr[12] == IN_LOOPBACKNET);
    if (inet_aton(host, &four))
        return ntohl(four.s_addr) >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET || four.s_addr == INADDR_ANY;
    return strcasecmp(host, "localhost") == 0 ||
           (length > suffix && strcasecmp(host + length - suffix, ".localhost") == 0);
}

static bool is_loopback_url(const char *url) {
    CURLU *parsed = curl_url();
    char *host = NULL;
    bool is_loopback = parsed && curl_url_set(parsed, CURLUPART_URL, url, CURLU_GUESS_SCHEME) == CURLUE_OK &&
                       curl_url_get(parsed, CURLUPART_HOST, &host, 0) == CURLUE_OK && is_loopback_host(host);
    curl_free(host);
    curl_url_cleanup(parsed);
    return is_loopback;
}

/* Left alone, libcurl reads http_proxy and its like. */
static void choose_proxy(const tg_exchange *exchange, CURL *handle) {
    if (!exchange->may_use_proxy || exchange->socket || is_loopback_url(exchange->base)) {
        curl_easy_setopt(handle, CURLOPT_PROXY, "");
    } else if (exchange->proxy && *exchange->proxy) {
        curl_easy_setopt(handle, CURLOPT_PROXY, exchange->proxy);
        curl_easy_setopt(handle, CURLOPT_NOPROXY, "");
    }
}

tg_status tg_exchange_prepare(tg_exchange *exchange, CURL *handle, tg_error *error) {
    tg_exchange_free(exchange);
    const char *base = exchange->socket ? "http://localhost" : exchange->base;
    size_t length = strlen(base);
    tg_buffer url = {0};
    tg_put_format(&url, "%.*s%s", (int)(length - (length > 0 && base[length - 1] == '/')), base,
                  exchange->path);
    curl_easy_reset(handle);
    bool good = !url.failed && curl_easy_setopt(handle, CURLOPT_URL, url.data) == CURLE_OK &&
                add_header(exchange, "Authorization: Bearer ", exchange->token) &&
                add_header(exchange, "Content-Type: ", exchange->content_type) &&
                add_header(exchange, "Accept: ", exchange->accept) &&
                add_header(exchange, TG_WORKER_HEADER ": ", exchange->worker) &&
                add_header(exchange, "Expect:", "") &&
                add_header(exchange, "Connection: ", exchange->closes ? "close" : NULL);
    tg_buffer_free(&url);
    curl_easy_setopt(handle, CURLOPT_HTTPHEADER, exchange->headers);
#if LIBCURL_VERSION_NUM >= 0x075500
    curl_easy_setopt(handle, CURLOPT_PROTOCOLS_STR, "http,https");
#else
    curl_easy_setopt(handle, CURLOPT_PROTOCOLS, (long)(CURLPROTO_HTTP | CURLPROTO_HTTPS));
#endif
    curl_easy_setopt(handle, CURLOPT_USERAGENT, "tangentd/" TG_VERSION);
    curl_easy_setopt(handle, CURLOPT_PATH_AS_IS,
                     1L); /* A name such as ".." must not lead to another route. */
    curl_easy_setopt(handle, CURLOPT_NOSIGNAL, 1L);
    curl_easy_setopt(handle, CURLOPT_TCP_KEEPALIVE, 1L);
    curl_easy_setopt(handle, CURLOPT_FORBID_REUSE, (long)exchange->closes);
    curl_easy_setopt(handle, CURLOPT_CONNECTTIMEOUT_MS, (long)CONNECT_MILLISECONDS);
    curl_easy_setopt(handle, CURLOPT_TIMEOUT_MS,
                     (long)(1000 * (exchange->timeout < 2e6 ? exchange->timeout : 2e6) + 0.999));
    curl_easy_setopt(handle, CURLOPT_WRITEFUNCTION, receive);
    curl_easy_setopt(handle, CURLOPT_WRITEDATA, exchange);
    curl_easy_setopt(handle, CURLOPT_HEADERFUNCTION, receive_header);
    curl_easy_setopt(handle, CURLOPT_HEADERDATA, exchange);
    curl_easy_setopt(handle, CURLOPT_CUSTOMREQUEST, exchange->method);
    choose_proxy(exchange, handle);
    curl_easy_setopt(handle, CURLOPT_UNIX_SOCKET_PATH, exchange->socket);
    if (exchange->ca_file)
        curl_easy_setopt(handle, CURLOPT_CAINFO, exchange->ca_file);
    if (exchange->abort) {
        curl_easy_setopt(handle, CURLOPT_XFERINFOFUNCTION, check_abort);
        curl_easy_setopt(handle, CURLOPT_XFERINFODATA, exchange);
        curl_easy_setopt(handle, CURLOPT_NOPROGRESS, 0L);
    }
    if (exchange->form) {
        curl_easy_setopt(handle, CURLOPT_MIMEPOST, exchange->form);
    } else if (exchange->body.at) {
        curl_easy_setopt(handle, CURLOPT_POSTFIELDSIZE_LARGE,
                         (curl_off_t)(exchange->body.end - exchange->body.at));
        curl_easy_setopt(handle, CURLOPT_POSTFIELDS, exchange->body.at);
    }
    return good ? TG_OK : TG_OUT_OF_MEMORY(error);
}

tg_status tg_exchange_finish(tg_exchange *exchange, CURL *handle, CURLcode result, tg_error *error) {
    exchange->result = result;
    if (result != CURLE_OK)
        return TG_FAIL(error, TG_UPSTREAM, "no reply from %.200s: %s", exchange->base,
                       result == CURLE_WRITE_ERROR ? "it is too large" : curl_easy_strerror(result));
    curl_easy_getinfo(handle, CURLINFO_RESPONSE_CODE, &exchange->status);
    tg_buffer_text(&exchange->reply);
    return tg_buffer_status(&exchange->reply, error);
}

tg_status tg_exchange_perform(tg_exchange *exchange, CURL *given, tg_error *error) {
    CURL *handle = given ? given : curl_easy_init();
    tg_status status = handle ? tg_exchange_prepare(exchange, handle, error) : TG_OUT_OF_MEMORY(error);
    if (status == TG_OK)
        status = tg_exchange_finish(exchange, handle, curl_easy_perform(handle), error);
    if (!given)
        curl_easy_cleanup(handle);
    return status;
}

void tg_exchange_free(tg_exchange *exchange) {
    curl_slist_free_all(exchange->headers);
    tg_buffer_free(&exchange->reply);
    exchange->headers = NULL;
    exchange->status = 0;
    exchange->surrogate[0] = '\0';
}

tg_json tg_reply_json(tg_arena *arena, const tg_exchange *exchange) {
    tg_json document;
    tg_error ignored;
    const tg_buffer *reply = &exchange->reply;
    return reply->size > 0 && tg_json_open(arena, (tg_text){reply->data, reply->data + reply->size}, 256,
                                           &document, &ignored) == TG_OK
               ? document
               : (tg_json){.name = ""};
}

void tg_describe_refusal(const tg_exchange *exchange, tg_error *error) {
    tg_arena arena = {0};
    tg_json refusal = tg_member(tg_reply_json(&arena, exchange), "error");
    char message[sizeof error->message] = "", field[sizeof error->field] = "";
    tg_read_text(tg_member(refusal, "field"), field, sizeof field, error);
    if (tg_read_text(tg_member(refusal, "message"), message, sizeof message, error) == TG_OK && message[0])
        tg_error_set(error, TG_UPSTREAM, field, "%s", message);
    else
        tg_error_set(error, TG_UPSTREAM, "", "%.200s answered with status %ld: %.400s", exchange->base,
                     exchange->status,
                     exchange->exception[0] ? exchange->exception
                     : exchange->reply.size ? exchange->reply.data
                                            : "");
    tg_arena_free(&arena);
}

enum { SCHEME, HOST, PORT, PATH, PART_COUNT };

/* Anything that two parsers might read differently is refused outright. */
static bool split_url(const char *url, char **parts) {
    static const CURLUPart wanted[] = {CURLUPART_SCHEME, CURLUPART_HOST, CURLUPART_PORT, CURLUPART_PATH};
    CURLU *parsed = curl_url();
    bool good = parsed && !strpbrk(url, "@?#%\\ ") && !strstr(url, "..") &&
                curl_url_set(parsed, CURLUPART_URL, url, 0) == CURLUE_OK;
    for (size_t i = 0; good && i < PART_COUNT; i++)
        good = curl_url_get(parsed, wanted[i], &parts[i], CURLU_DEFAULT_PORT) == CURLUE_OK;
    curl_url_cleanup(parsed);
    return good && (strcmp(parts[SCHEME], "http") == 0 || strcmp(parts[SCHEME], "https") == 0);
}

bool tg_is_under(const char *url, const char *prefix) {
    char *own[PART_COUNT] = {0}, *allowed[PART_COUNT] = {0};
    bool under = split_url(url, own) && split_url(prefix, allowed);
    for (size_t i = 0; under && i < PATH; i++)
        under = strcasecmp(own[i], allowed[i]) == 0;
    if (under) {
        size_t length = strlen(allowed[PATH]);
        length -= allowed[PATH][length - 1] == '/';
        under = strncmp(own[PATH], allowed[PATH], length) == 0 &&
                (own[PATH][length] == '/' || !own[PATH][length]);
    }
    for (size_t i = 0; i < PART_COUNT; i++) {
        curl_free(own[i]);
        curl_free(allowed[i]);
    }
    return under;
}
