/* The routes about the daemon itself, and the files compiled into it. */
#include "server/handlers/handlers.h"

#include "api/version.h"
#include "core/linalg/blas.h"
#include "server/embedded.h"
#include "server/follower.h"

tg_status tg_handle_health(tg_call *call) {
    tg_service *service = tg_service_of(call);
    tg_put_format(&call->reply,
                  "{\"status\":\"ok\",\"version\":\"" TG_VERSION
                  "\",\"role\":\"%s\",\"kernels\":\"%s\",\"blas\":\"%s\",\"revision\":\"%s-%llu\"}",
                  service->follower ? "replica" : "primary", tg_kernel->name, tg_blas_name(),
                  service->instance, (unsigned long long)service->revision);
    return TG_OK;
}

/* A replica stays ready when its primary goes down, since it still serves what it has. */
tg_status tg_handle_ready(tg_call *call) {
    tg_service *service = tg_service_of(call);
    if (service->is_stopping)
        return TG_FAIL(&call->error, TG_UNAVAILABLE, "the daemon is stopping");
    if (service->follower && !tg_has_met_primary(service->follower))
        return TG_FAIL(&call->error, TG_UNAVAILABLE,
                       "the replica has not yet reached its primary and been let in");
    tg_put(&call->reply, "{\"status\":\"ready\"}");
    return TG_OK;
}

static const char *type_of(const char *path) {
    static const char *const types[][2] = {{".html", "text/html; charset=utf-8"},
                                           {".js", "text/javascript; charset=utf-8"},
                                           {".css", "text/css; charset=utf-8"},
                                           {".svg", "image/svg+xml"}};
    for (size_t i = 0; i < TG_COUNT(types); i++)
        if (strcmp(strrchr(path, '.'), types[i][0]) == 0)
            return types[i][1];
    return NULL;
}

tg_status tg_handle_static_file(tg_call *call) {
    static const char *const elsewhere[][2] = {{"/", "server/dashboard/index.html"},
                                               {"/openapi.json", "api/openapi.json"},
                                               {"/dashboard/tangentd.js", "api/clients/js/tangentd.js"}};
    tg_request *request = tg_request_of(call);
    char path[256];
    snprintf(path, sizeof path, "server%s", request->path);
    for (size_t i = 0; i < TG_COUNT(elsewhere); i++)
        if (strcmp(request->path, elsewhere[i][0]) == 0)
            snprintf(path, sizeof path, "%s", elsewhere[i][1]);
    for (const tg_embedded_file *file = tg_embedded_files; file->path; file++) {
        if (strcmp(file->path, path) != 0)
            continue;
        request->is_page = true;
        call->content_type = type_of(path);
        tg_put_bytes(&call->reply, file->data, file->size);
        return TG_OK;
    }
    return TG_FAIL(&call->error, TG_NOT_FOUND, "there is no file %.100s", request->path);
}
