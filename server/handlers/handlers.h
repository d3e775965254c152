/* The routes that need the service itself. */
#ifndef TG_HANDLERS_H
#define TG_HANDLERS_H

#include "api/routes/page.h"
#include "server/http/request.h"

tg_handler tg_handle_fit, tg_handle_job_list, tg_handle_job, tg_handle_cancel, tg_handle_resume;
tg_handler tg_handle_claim, tg_handle_results;
tg_handler tg_handle_surrogate_list, tg_handle_surrogate, tg_handle_model_names;
tg_handler tg_handle_export, tg_handle_import, tg_handle_delete;
tg_handler tg_handle_health, tg_handle_ready, tg_handle_metrics, tg_handle_static_file;
tg_handler tg_handle_by_primary;

extern const tg_route_table tg_routes;

/* Finds surrogates in the cache, and behind it the store or the primary. */
extern const tg_catalogue tg_service_catalogue;

/* Checks a fit and stores its job. */
tg_status tg_submit_fit(tg_call *call, tg_job *job);

/* Reads the query of GET /surrogates, or without a `page` that of GET /surrogates/NAME. */
tg_status tg_read_summary_query(tg_call *call, tg_page *page, bool *is_brief);

/* Reads `?wait=` into the request's `hold_until`. */
tg_status tg_read_wait(tg_call *call);

#endif
