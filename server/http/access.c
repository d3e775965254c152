#include "server/http/access.h"

#include <arpa/inet.h>
#include <strings.h>

/* Takes a time that depends on the given token's length alone. */
static bool is_token(const char *given, const char *token) {
    if (!token)
        return false;
    size_t given_length = strlen(given), length = strlen(token);
    volatile size_t difference = given_length ^ length;
    for (size_t i = 0; i < given_length; i++)
        difference |= (unsigned char)(given[i] ^ token[i % length]);
    return difference == 0;
}

static tg_status check_token(tg_request *request) {
    const tg_config *config = &request->service->config;
    tg_error *error = &request->call.error;
    const char *header = tg_header(request, "Authorization"), *given = "";
    if (header && strncasecmp(header, "Bearer ", strlen("Bearer ")) == 0)
        given = header + strlen("Bearer ") + strspn(header + strlen("Bearer "), " ");
    bool may_write = is_token(given, config->token), may_read = is_token(given, config->read_token);
    if (may_write || (request->route->access == TG_READ && (may_read || config->public_read)))
        return TG_OK;
    if (may_read)
        return TG_FAIL(error, TG_FORBIDDEN,
                       "the read token may evaluate, bound and read; this takes the write token");
    return TG_FAIL(error, TG_UNAUTHORIZED,
                   *given ? "the token is not known"
                          : "this takes a token, sent as the header Authorization: Bearer TOKEN");
}

void tg_note_origin(tg_request *request) {
    const tg_string_list *allowed = &request->service->config.cors;
    const char *origin = allowed->count ? tg_header(request, "Origin") : NULL;
    for (size_t i = 0; origin && i < allowed->count; i++) {
        size_t length = strlen(origin);
        if (strcmp(allowed->items[i], "*") == 0)
            request->allowed_origin = "*";
        else if (strncasecmp(allowed->items[i], origin, length) == 0 &&
                 (!allowed->items[i][length] || strcmp(allowed->items[i] + length, "/") == 0))
            request->allowed_origin = origin;
    }
    request->is_preflight =
        strcmp(request->method, "OPTIONS") == 0 && tg_header(request, "Access-Control-Request-Method");
}

/* An address, or a name that no one else's DNS can point here. */
static bool is_trusted_host(const tg_config *config, const char *host, bool *is_public_name) {
    char name[256];
    struct in_addr address;
    snprintf(name, sizeof name, "%.*s", (int)strcspn(host, ":"), host);
    *is_public_name = strchr(name, '.');
    for (size_t i = 0; i < config->allow_host.count; i++)
        if (strcasecmp(name, config->allow_host.items[i]) == 0)
            return true;
    return *host == '[' || inet_pton(AF_INET, name, &address) == 1 || strcasecmp(name, "localhost") == 0;
}

/* Without a token, the only protection is that other people's pages cannot reach the daemon. A browser names
   such a page in Origin; and if the page has rebound its own name to this address, in Host. */
static tg_status check_browser(tg_request *request, bool listens_on_loopback) {
    tg_error *error = &request->call.error;
    bool writes = request->route->access == TG_WRITE, is_public_name = false;
    const char *host = tg_header(request, "Host"), *origin = writes ? tg_header(request, "Origin") : NULL;
    if (origin && request->allowed_origin == origin)
        origin = NULL;
    const char *origin_host = origin ? strstr(origin, "://") : NULL;
    if (origin && (!origin_host || !host || strcasecmp(origin_host + strlen("://"), host) != 0))
        return TG_FAIL(
            error, TG_FORBIDDEN,
            "a page from %.100s may not change anything here; list its origin with --cors, or set a token",
            origin);
    if (!host || is_trusted_host(&request->service->config, host, &is_public_name) ||
        !(origin || (listens_on_loopback && is_public_name)))
        return TG_OK;
    return TG_FAIL(error, TG_FORBIDDEN,
                   "the host name %.100s is not trusted while no token is set; list it with --allow-host, or "
                   "set a token",
                   host);
}

tg_status tg_check_access(tg_request *request, bool listens_on_loopback) {
    const tg_config *config = &request->service->config;
    if (request->route->access == TG_OPEN)
        return TG_OK;
    if (config->follow && request->route->access == TG_WRITE)
        return TG_FAIL(&request->call.error, TG_FORBIDDEN,
                       "this is a read-only replica; send writes to its primary, %s", config->follow);
    return config->token || config->read_token ? check_token(request)
                                               : check_browser(request, listens_on_loopback);
}
