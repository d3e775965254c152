/* Deadlines for connections. libmicrohttpd's own timeout counts only silence, so a client that trickles could
   hold a connection, and the memory of its body, for ever. */
#ifndef TG_CONNECTIONS_H
#define TG_CONNECTIONS_H

#include <stdatomic.h>

#include "server/system.h"

typedef struct tg_link {
    int socket;
    _Atomic double waiting_since; /* on the client; INFINITY while the daemon has the request */
    bool is_cut, has_unread_body;
    struct tg_link *previous, *next;
} tg_link;

typedef struct {
    tg_guard guard;
    size_t count, cut, limit;
    double timeout;
    tg_link *first;
} tg_connections;

/* At the limit, a newcomer takes the place of the connection that has kept the daemon waiting longest. NULL
   if the new one is refused instead. */
tg_link *tg_connection_opened(tg_connections *connections, int socket);
void tg_connection_closed(tg_connections *connections, tg_link *link);

/* Cuts those past their deadline, and returns how many. */
size_t tg_cut_overdue(tg_connections *connections);

/* The library misses a hang-up that arrives together with part of a request, and would keep the connection
   and its body until the deadline. */
void tg_notice_hang_ups(tg_connections *connections);

size_t tg_connection_count(tg_connections *connections);

#endif
