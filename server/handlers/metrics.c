#include "server/handlers/handlers.h"

#include "api/version.h"
#include "server/follower.h"
#include "server/http/counters.h"
#include "server/http/http.h"
#include "server/http/prometheus.h"

static void put_single(tg_buffer *out, const char *name, const char *type, const char *help, size_t value) {
    tg_put_metric_heading(out, name, type, help);
    tg_put_format(out, "tangentd_%s %zu\n", name, value);
}

tg_status tg_handle_metrics(tg_call *call) {
    tg_service *service = tg_service_of(call);
    tg_buffer *out = &call->reply;
    call->content_type = "text/plain; version=0.0.4; charset=utf-8";
    tg_cache_counts cache = tg_cache_count(service->cache);
    tg_put_metric_heading(out, "build_info", "gauge", "The version, and the vector kernels in use.");
    tg_put_format(out, "tangentd_build_info{version=\"" TG_VERSION "\",kernels=\"%s\"} 1\n", tg_kernel->name);
    tg_put_counters(out, service->counters);
    put_single(out, "connections", "gauge", "Open connections.", tg_http_connections(service->http));
    put_single(out, "body_bytes", "gauge", "Memory held by large request and reply bodies.",
               service->body_bytes);
    put_single(out, "cache_entries", "gauge", "Loaded surrogates.", cache.entries);
    put_single(out, "cache_bytes", "gauge", "Memory held by loaded surrogates.", cache.bytes);
    put_single(out, "cache_limit_bytes", "gauge", "The limit on that memory.", service->config.cache_memory);
    put_single(out, "cache_hits_total", "counter", "Surrogates found loaded.", cache.hits);
    put_single(out, "cache_misses_total", "counter", "Surrogates that had to be loaded.", cache.misses);
    put_single(out, "cache_evictions_total", "counter", "Surrogates unloaded to make room.", cache.evictions);
    if (service->follower) {
        put_single(out, "primary_up", "gauge", "Whether the primary answered the last poll.",
                   tg_primary_is_up(service->follower));
        put_single(out, "replica_behind", "gauge", "Whether what it holds may be out of date.",
                   tg_is_behind(service->follower));
        return TG_OK;
    }
    tg_put_metric_heading(out, "jobs", "gauge", "Jobs in each state; queued ones are the queue.");
    tg_transaction transaction = tg_begin_read(service->store, &call->error);
    for (tg_job_state state = 0; state < TG_JOB_STATES; state++)
        tg_put_format(out, "tangentd_jobs{state=\"%s\"} %zu\n", tg_job_state_names[state],
                      tg_count_jobs(&transaction, state));
    return tg_end(&transaction);
}
