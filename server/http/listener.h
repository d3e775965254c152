#ifndef TG_LISTENER_H
#define TG_LISTENER_H

#include "server/config.h"

typedef struct {
    int socket;
    bool is_loopback;
    char url[320];
} tg_listener;

/* Refuses an address beyond loopback unless there is a token, or --no-auth. */
tg_status tg_open_listener(const tg_config *config, tg_listener *listener, tg_error *error);

/* Splits HOST:PORT, [HOST]:PORT, :PORT or PORT. */
tg_status tg_split_address(const char *address, char host[256], const char **port, tg_error *error);

#endif
