#include "server/http/routes.h"

#include "api/routes/routes.h"
#include "server/handlers/handlers.h"

enum {
    QUICK_QUERY = TG_QUICK | TG_TAKES_QUERY,
    STORE_QUERY = TG_NEEDS_STORE | TG_TAKES_QUERY,
    QUERY_OR_FORM = TG_TAKES_QUERY | TG_TAKES_FORMS
};

/* Searched in order, so the busiest come first. api/openapi.json describes each, and a test holds the two
 * together. */
const tg_route tg_routes[] = {
    {"POST", "/evaluate", tg_answer_evaluate, TG_READ, QUICK_QUERY},
    {"GET", "/evaluate", tg_answer_evaluate, TG_READ, QUICK_QUERY},
    {"GET", "/bound", tg_answer_bound, TG_READ, QUICK_QUERY},
    {"POST", "/bound", tg_answer_bound, TG_READ, QUICK_QUERY},

    {"POST", "/Evaluate", tg_umbridge_evaluate, TG_READ, TG_QUICK},
    {"POST", "/Gradient", tg_umbridge_gradient, TG_READ, TG_QUICK},
    {"POST", "/ApplyJacobian", tg_umbridge_apply_jacobian, TG_READ, TG_QUICK},
    {"POST", "/ApplyHessian", tg_umbridge_apply_hessian, TG_READ, TG_QUICK},
    {"POST", "/ModelInfo", tg_umbridge_model_info, TG_READ, TG_QUICK},
    {"POST", "/InputSizes", tg_umbridge_input_sizes, TG_READ, TG_QUICK},
    {"POST", "/OutputSizes", tg_umbridge_output_sizes, TG_READ, TG_QUICK},
    {"GET", "/Info", tg_handle_model_names, TG_READ, TG_NEEDS_STORE},

    {"POST", "/statistics", tg_answer_statistics, TG_READ, TG_LONG | TG_TAKES_QUERY},
    {"POST", "/nodes", tg_answer_nodes, TG_READ, 0},
    {"POST", "/distance", tg_answer_distance, TG_READ, QUERY_OR_FORM},
    {"POST", "/log", tg_answer_log, TG_READ, QUERY_OR_FORM},
    {"POST", "/exp", tg_answer_exp, TG_READ, QUERY_OR_FORM},
    {"GET", "/manifolds", tg_answer_manifolds, TG_READ, TG_TAKES_QUERY},

    {"POST", "/fit", tg_handle_fit, TG_WRITE, QUERY_OR_FORM},
    {"POST", "/preview", tg_answer_preview, TG_READ, TG_TAKES_QUERY},
    {"GET", "/jobs", tg_handle_job_list, TG_READ, STORE_QUERY},
    {"GET", "/jobs/*", tg_handle_job, TG_READ, STORE_QUERY},
    {"DELETE", "/jobs/*", tg_handle_cancel, TG_WRITE, 0},
    {"POST", "/jobs/*/resume", tg_handle_resume, TG_WRITE, TG_TAKES_QUERY},
    {"POST", "/jobs/*/claim", tg_handle_claim, TG_WRITE, TG_TAKES_QUERY},
    {"POST", "/jobs/*/samples", tg_handle_results, TG_WRITE, 0},
    {"GET", "/jobs/*/samples", tg_answer_job_samples, TG_READ, STORE_QUERY},

    {"GET", "/surrogates", tg_handle_surrogate_list, TG_READ, STORE_QUERY},
    {"GET", "/surrogates/*", tg_handle_surrogate, TG_READ, STORE_QUERY},
    {"PUT", "/surrogates/*", tg_handle_import, TG_WRITE, 0},
    {"DELETE", "/surrogates/*", tg_handle_delete, TG_WRITE, 0},
    {"GET", "/surrogates/*/export", tg_handle_export, TG_READ, TG_NEEDS_STORE},
    {"GET", "/surrogates/*/patches", tg_answer_patches, TG_READ, TG_TAKES_QUERY},
    {"GET", "/surrogates/*/samples", tg_answer_samples, TG_READ, STORE_QUERY},
    {"GET", "/surrogates/*/basis", tg_answer_basis, TG_READ, 0},
    {"GET", "/surrogates/*/spectra", tg_answer_spectra, TG_READ, TG_TAKES_QUERY},

    {"GET", "/health", tg_handle_health, TG_OPEN, QUICK_QUERY},
    {"GET", "/ready", tg_handle_ready, TG_OPEN, QUICK_QUERY},
    {"GET", "/metrics", tg_handle_metrics, TG_READ, TG_TAKES_QUERY},
    {"GET", "/openapi.json", tg_handle_static_file, TG_OPEN, QUICK_QUERY},
    {"GET", "/", tg_handle_static_file, TG_OPEN, QUICK_QUERY},
    {"GET", "/dashboard/**", tg_handle_static_file, TG_OPEN, QUICK_QUERY},
};

const size_t tg_route_count = TG_COUNT(tg_routes);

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

tg_label tg_allowed_methods(const char *path) {
    tg_label methods = {""};
    tg_text unused;
    for (size_t i = 0, used = 0; i < tg_route_count; i++)
        if (matches(tg_routes[i].path, path, &unused))
            used += (size_t)snprintf(methods.text + used, sizeof methods.text - used, "%s%s",
                                     used ? ", " : "", tg_routes[i].method);
    return methods;
}

tg_status tg_route_request(tg_request *request) {
    const char *method = strcmp(request->method, "HEAD") == 0 ? "GET" : request->method;
    tg_error *error = &request->call.error;
    for (const tg_route *route = tg_routes; route < tg_routes + tg_route_count; route++) {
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
    tg_label methods = tg_allowed_methods(request->path);
    if (methods.text[0])
        return TG_FAIL(error, TG_WRONG_METHOD, "%.100s takes %s, not %.16s", request->path, methods.text,
                       request->method);
    return TG_FAIL(error, TG_NOT_FOUND, "there is no route %.100s; /openapi.json lists them all",
                   request->path);
}
