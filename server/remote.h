/* Requests to other servers, through libcurl: HTTP and HTTPS only, and no redirects. */
#ifndef TG_REMOTE_H
#define TG_REMOTE_H

#include <curl/curl.h>
#include <stdatomic.h>

#include "api/reference.h"
#include "api/text/buffer.h"

typedef struct {
    const char *base, *path; /* joined by one slash */
    const char *socket;      /* if not NULL, the Unix socket that stands for the base */
    const char *method;      /* NULL for GET, or POST with a body */
    const char *token, *ca_file, *content_type, *accept, *worker;
    tg_text body;
    curl_mime *form;
    double timeout;           /* seconds; 0 for none */
    size_t largest_reply;     /* 0 for any size */
    const atomic_bool *abort; /* ends the exchange once it is true */
    bool closes;              /* its connection afterwards */
    bool may_use_proxy;       /* but never for this machine */
    const char *proxy;        /* in place of http_proxy and its like */

    CURLcode result;
    long status;
    tg_buffer reply;
    char surrogate[TG_LABEL_SIZE], reply_type[64];
    char exception[400]; /* as UM-Bridge's C++ server reports one */
    struct curl_slist *headers;
} tg_exchange;

/* For a multi handle. The exchange must stay where it is until it is freed. */
tg_status tg_exchange_prepare(tg_exchange *exchange, CURL *handle, tg_error *error);

/* TG_UPSTREAM if no reply came; any HTTP status is success. */
tg_status tg_exchange_finish(tg_exchange *exchange, CURL *handle, CURLcode result, tg_error *error);

/* Both at once. Reusing the handle keeps its connection; with NULL, one is made for the occasion. */
tg_status tg_exchange_perform(tg_exchange *exchange, CURL *handle, tg_error *error);

void tg_exchange_free(tg_exchange *exchange);

/* The reply's JSON, which is absent if it has none. */
tg_json tg_reply_json(tg_arena *arena, const tg_exchange *exchange);

/* Writes the message of an error reply, or else the start of the body, after the status. */
void tg_describe_refusal(const tg_exchange *exchange, tg_error *error);

/* Whether the URL has the prefix's scheme, host and port exactly, and lies within its path. */
bool tg_is_under(const char *url, const char *prefix);

#endif
