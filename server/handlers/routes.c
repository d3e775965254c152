#include "server/handlers/handlers.h"

#include "api/routes/routes.h"

enum {
    QUICK_QUERY = TG_QUICK | TG_TAKES_QUERY,
    STORE_QUERY = TG_NEEDS_STORE | TG_TAKES_QUERY,
    QUERY_OR_FORM = TG_TAKES_QUERY | TG_TAKES_FORMS
};

/* Searched in order, so the busiest come first. api/openapi.json describes each, and a test holds the two
 * together. */
static const tg_route routes[] = {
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
    {"GET", "/surrogates/*/residuals", tg_answer_residuals, TG_READ, STORE_QUERY},
    {"GET", "/surrogates/*/basis", tg_answer_basis, TG_READ, 0},
    {"GET", "/surrogates/*/spectra", tg_answer_spectra, TG_READ, TG_TAKES_QUERY},

    {"GET", "/health", tg_handle_health, TG_OPEN, QUICK_QUERY},
    {"GET", "/ready", tg_handle_ready, TG_OPEN, QUICK_QUERY},
    {"GET", "/metrics", tg_handle_metrics, TG_READ, TG_TAKES_QUERY},
    {"GET", "/openapi.json", tg_handle_static_file, TG_OPEN, QUICK_QUERY},
    {"GET", "/", tg_handle_static_file, TG_OPEN, QUICK_QUERY},
    {"GET", "/dashboard/**", tg_handle_static_file, TG_OPEN, QUICK_QUERY},
};

const tg_route_table tg_routes = {routes, TG_COUNT(routes), tg_handle_by_primary};
