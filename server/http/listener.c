#include "server/http/listener.h"

#include <errno.h>
#include <netdb.h>
#include <netinet/in.h>
#include <stdlib.h>
#include <string.h>

enum { BACKLOG = 4096 };

tg_status tg_split_address(const char *address, char host[256], const char **port, tg_error *error) {
    const char *colon = strrchr(address, ':');
    bool bracketed = colon && *address == '[' && colon[-1] == ']';
    *port = colon ? colon + 1 : address;
    if (!colon || colon == address)
        snprintf(host, 256, "%s", colon ? "0.0.0.0" : "127.0.0.1");
    else
        snprintf(host, 256, "%.*s", (int)(colon - address) - 2 * bracketed, address + bracketed);
    if (!**port || strspn(*port, "0123456789") != strlen(*port) || strlen(*port) > 5 ||
        strtol(*port, NULL, 10) > 65535)
        return TG_FAIL(error, TG_INVALID, "--listen takes HOST:PORT, as in 127.0.0.1:8080, not \"%s\"",
                       address);
    return TG_OK;
}

static bool is_loopback(const struct sockaddr *address) {
    if (address->sa_family == AF_INET6)
        return IN6_IS_ADDR_LOOPBACK(&((const struct sockaddr_in6 *)address)->sin6_addr);
    return ntohl(((const struct sockaddr_in *)address)->sin_addr.s_addr) >> 24 == IN_LOOPBACKNET;
}

static tg_status bind_to(const tg_config *config, const struct addrinfo *found, tg_listener *listener,
                         tg_error *error) {
    listener->is_loopback = is_loopback(found->ai_addr);
    if (!listener->is_loopback && !config->token && !config->read_token && !config->no_auth)
        return TG_FAIL(
            error, TG_INVALID,
            "%s is reachable from other machines; set --token, or say --no-auth to let anyone fit and delete",
            config->listen);
    struct sockaddr_storage bound;
    socklen_t size = sizeof bound;
    char host[256], port[8];
    listener->socket = socket(found->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (listener->socket < 0 ||
        setsockopt(listener->socket, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int)) != 0 ||
        bind(listener->socket, found->ai_addr, found->ai_addrlen) != 0 ||
        listen(listener->socket, BACKLOG) != 0 ||
        getsockname(listener->socket, (struct sockaddr *)&bound, &size) != 0 ||
        getnameinfo((struct sockaddr *)&bound, size, host, sizeof host, port, sizeof port,
                    NI_NUMERICHOST | NI_NUMERICSERV) != 0)
        return TG_FAIL(error, TG_UNAVAILABLE, "cannot listen on %s: %s", config->listen, strerror(errno));
    snprintf(listener->url, sizeof listener->url,
             found->ai_family == AF_INET6 ? "%s://[%s]:%s" : "%s://%s:%s",
             config->tls_cert ? "https" : "http", host, port);
    return TG_OK;
}

tg_status tg_open_listener(const tg_config *config, tg_listener *listener, tg_error *error) {
    char host[256];
    const char *port;
    struct addrinfo *found;
    TG_TRY(tg_split_address(config->listen, host, &port, error));
    int code = getaddrinfo(
        host, port, &(struct addrinfo){.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV}, &found);
    if (code != 0)
        return TG_FAIL(error, TG_INVALID, "cannot listen on %s: %s", config->listen, gai_strerror(code));
    const struct addrinfo *chosen = found;
    for (const struct addrinfo *other = found->ai_next; other && chosen->ai_family != AF_INET;
         other = other->ai_next)
        chosen = other->ai_family == AF_INET ? other : chosen;
    tg_status status = bind_to(config, chosen, listener, error);
    freeaddrinfo(found);
    return status;
}
