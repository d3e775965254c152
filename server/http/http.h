/* The HTTP server. */
#ifndef TG_HTTP_H
#define TG_HTTP_H

#include "server/service.h"

typedef struct tg_http tg_http;

/* Binds the addresses, and sets the service's `http`. Connections wait until it starts. */
tg_status tg_http_listen(tg_service *service, tg_error *error);
tg_status tg_http_start(tg_http *http, tg_error *error);

/* As in http://127.0.0.1:8080 or unix:/run/tangentd.sock; NULL past the last. */
const char *tg_http_url(const tg_http *http, size_t index);

/* Call a few times a second. */
void tg_http_watch(tg_http *http);

size_t tg_http_connections(tg_http *http);

/* Takes no more connections, and waits for the requests under way until the deadline. */
void tg_http_drain(tg_http *http, double deadline);

/* Once no connection is suspended. */
void tg_http_free(tg_http *http);

#endif
