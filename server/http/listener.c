#include "server/http/listener.h"

#include <errno.h>
#include <netdb.h>
#include <netinet/in.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

enum { BACKLOG = 4096 };

/* HOST:PORT, [HOST]:PORT, :PORT or PORT. */
static tg_status split_address(const char *address, char host[256], const char **port, tg_error *error) {
    const char *colon = strrchr(address, ':');
    bool bracketed = colon && *address == '[' && colon[-1] == ']';
    *port = colon ? colon + 1 : address;
    if (!colon || colon == address)
        snprintf(host, 256, "%s", colon ? "0.0.0.0" : "127.0.0.1");
    else
        snprintf(host, 256, "%.*s", (int)(colon - address) - 2 * bracketed, address + bracketed);
    if (!**port || strspn(*port, "0123456789") != strlen(*port) || strlen(*port) > 5 ||
        strtol(*port, NULL, 10) > 65535)
        return TG_FAIL(error, TG_INVALID,
                       "--listen takes HOST:PORT, as in 127.0.0.1:8080, or unix:PATH, not \"%s\"", address);
    return TG_OK;
}

static bool is_loopback(const struct sockaddr *address) {
    if (address->sa_family == AF_INET6)
        return IN6_IS_ADDR_LOOPBACK(&((const struct sockaddr_in6 *)address)->sin6_addr);
    return ntohl(((const struct sockaddr_in *)address)->sin_addr.s_addr) >> 24 == IN_LOOPBACKNET;
}

static tg_status bind_to(const tg_config *config, const char *address, const struct addrinfo *found,
                         tg_listener *listener, tg_error *error) {
    listener->has_tls = config->tls_cert;
    listener->is_loopback = is_loopback(found->ai_addr);
    if (!listener->is_loopback && !config->token && !config->read_token && !config->no_auth)
        return TG_FAIL(
            error, TG_INVALID,
            "%s is reachable from other machines; set --token, or say --no-auth to let anyone fit and delete",
            address);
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
        return TG_FAIL(error, TG_UNAVAILABLE, "cannot listen on %s: %s", address, strerror(errno));
    snprintf(listener->url, sizeof listener->url,
             found->ai_family == AF_INET6 ? "%s://[%s]:%s" : "%s://%s:%s",
             config->tls_cert ? "https" : "http", host, port);
    return TG_OK;
}

static tg_status listen_on_tcp(const tg_config *config, const char *address, tg_listener *listener,
                               tg_error *error) {
    char host[256];
    const char *port;
    struct addrinfo *found;
    TG_TRY(split_address(address, host, &port, error));
    int code = getaddrinfo(
        host, port, &(struct addrinfo){.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV}, &found);
    if (code != 0)
        return TG_FAIL(error, TG_INVALID, "cannot listen on %s: %s", address, gai_strerror(code));
    const struct addrinfo *chosen = found;
    for (const struct addrinfo *other = found->ai_next; other && chosen->ai_family != AF_INET;
         other = other->ai_next)
        chosen = other->ai_family == AF_INET ? other : chosen;
    tg_status status = bind_to(config, address, chosen, listener, error);
    freeaddrinfo(found);
    return status;
}

/* Whether the file is a socket that a killed daemon left behind. */
static bool is_abandoned(const struct sockaddr_un *address) {
    struct stat facts;
    int probe = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    bool is_dead = probe >= 0 && lstat(address->sun_path, &facts) == 0 && S_ISSOCK(facts.st_mode) &&
                   connect(probe, (const struct sockaddr *)address, sizeof *address) != 0 &&
                   errno == ECONNREFUSED;
    if (probe >= 0)
        close(probe);
    return is_dead;
}

/* It never leaves the machine, so it has no TLS, and needs a token no more than loopback does. */
static tg_status listen_on_unix(const char *path, tg_listener *listener, tg_error *error) {
    struct sockaddr_un address = {AF_UNIX};
    if (!*path || strlen(path) >= sizeof address.sun_path)
        return TG_FAIL(error, TG_INVALID,
                       "--listen unix:PATH takes a path of 1 to %zu bytes, and this one has %zu",
                       sizeof address.sun_path - 1, strlen(path));
    memcpy(address.sun_path, path, strlen(path));
    if (is_abandoned(&address))
        unlink(path);
    listener->is_loopback = true;
    listener->socket = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (listener->socket >= 0 &&
        bind(listener->socket, (const struct sockaddr *)&address, sizeof address) == 0)
        listener->file = path;
    if (!listener->file || listen(listener->socket, BACKLOG) != 0)
        return TG_FAIL(error, TG_UNAVAILABLE, "cannot listen on unix:%s: %s", path,
                       errno == EADDRINUSE ? "another daemon or another file has that path"
                                           : strerror(errno));
    snprintf(listener->url, sizeof listener->url, "unix:%s", path);
    return TG_OK;
}

tg_status tg_open_listeners(const tg_config *config, tg_listener listeners[TG_LISTENER_KINDS],
                            tg_error *error) {
    const char *address = NULL, *path = NULL;
    for (size_t i = 0; i < TG_LISTENER_KINDS; i++)
        listeners[i] = (tg_listener){.socket = -1};
    for (const char *const *given = config->listen.items; given < config->listen.items + config->listen.count;
         given++) {
        if (tg_socket_path(*given))
            path = tg_socket_path(*given);
        else
            address = *given;
    }
    if (config->tls_cert && !address)
        return TG_FAIL(error, TG_INVALID,
                       "a Unix socket has no TLS; --tls-cert needs --listen HOST:PORT too");
    if (address)
        TG_TRY(listen_on_tcp(config, address, &listeners[TG_TCP_LISTENER], error));
    return path ? listen_on_unix(path, &listeners[TG_UNIX_LISTENER], error) : TG_OK;
}

void tg_close_listener(tg_listener *listener) {
    if (listener->file)
        unlink(listener->file);
    if (listener->socket >= 0)
        close(listener->socket);
}
