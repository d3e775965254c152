/* The sockets that the daemon listens on: one of TCP, a Unix one, or both. */
#ifndef TG_LISTENER_H
#define TG_LISTENER_H

#include "server/config.h"

enum { TG_TCP_LISTENER, TG_UNIX_LISTENER, TG_LISTENER_KINDS };

typedef struct {
    int socket; /* -1 if there is none of this kind */
    bool is_loopback, has_tls;
    const char *file; /* of a Unix socket, once this daemon has made it */
    char url[320];
} tg_listener;

/* Of each kind, the last address that is given. Refuses one beyond loopback unless there is a token, or
   --no-auth. Whatever this returns, each listener must be closed. */
tg_status tg_open_listeners(const tg_config *config, tg_listener listeners[TG_LISTENER_KINDS],
                            tg_error *error);

void tg_close_listener(tg_listener *listener);

#endif
