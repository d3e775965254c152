#include "server/http/router.h"

static bool matches(const char *pattern, const char *path, tg_text *subject) {
    for (; *pattern; pattern++) {
        if (*pattern != '*') {
            if (*pattern != *path++)
                return false;
            continue;
        }
        bool takes_rest = pattern[1] == '*';
        *subject = (tg_text){path, path + strcspn(path, takes_rest ? "" : "/")};
        pattern += takes_rest;
        if (subject->end == path)
            return false;
        path = subject->end;
    }
    return !*path;
}

tg_label tg_allowed_methods(const tg_request *request) {
    const tg_route_table *table = request->service->routes;
    tg_label methods = {""};
    tg_text unused;
    for (size_t i = 0, used = 0; i < table->count; i++)
        if (matches(table->routes[i].path, request->path, &unused))
            used += (size_t)snprintf(methods.text + used, sizeof methods.text - used, "%s%s",
                                     used ? ", " : "", table->routes[i].method);
    return methods;
}

tg_status tg_route_request(tg_request *request) {
    const char *method = strcmp(request->method, "HEAD") == 0 ? "GET" : request->method;
    const tg_route_table *table = request->service->routes;
    tg_error *error = &request->call.error;
    for (const tg_route *route = table->routes; route < table->routes + table->count; route++) {
        tg_text subject = {0};
        if (!matches(route->path, request->path, &subject) || strcmp(route->method, method) != 0)
            continue;
        if (subject.at)
            snprintf(request->subject, sizeof request->subject, "%.*s", (int)(subject.end - subject.at),
                     subject.at);
        request->call.subject = request->subject;
        request->route = route;
        request->handler = route->handler;
        return TG_OK;
    }
    tg_label methods = tg_allowed_methods(request);
    if (methods.text[0])
        return TG_FAIL(error, TG_WRONG_METHOD, "%.100s takes %s, not %.16s", request->path, methods.text,
                       request->method);
    return TG_FAIL(error, TG_NOT_FOUND, "there is no route %.100s; /openapi.json lists them all",
                   request->path);
}
