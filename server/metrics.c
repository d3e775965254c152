#include "server/metrics.h"

#include "api/version.h"
#include "server/follower.h"
#include "server/http/http.h"
#include "server/http/routes.h"

static const unsigned statuses[] = {200, 202, 204, 400, 401, 403, 404, 405,
                                    409, 413, 422, 502, 503, 507, 500};
static const double bucket_ends[] = {1e-5, 3e-5, 1e-4, 3e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1, 0.3, 1, 3, 10, 60};

/* One for each route, and a last for all other paths, so that no label is a user's text. */
struct tg_metrics {
    atomic_size_t by_status[TG_COUNT(statuses)], by_time[TG_COUNT(bucket_ends) + 1], nanoseconds;
};

tg_metrics *tg_metrics_new(void) {
    return tg_allocate(tg_route_count + 1, sizeof(tg_metrics));
}

void tg_count_request(tg_metrics *metrics, const tg_route *route, unsigned status, double seconds) {
    tg_metrics *own = metrics + (route ? (size_t)(route - tg_routes) : tg_route_count);
    size_t which = 0, bucket = 0;
    while (which + 1 < TG_COUNT(statuses) && statuses[which] != status)
        which++;
    while (bucket < TG_COUNT(bucket_ends) && seconds > bucket_ends[bucket])
        bucket++;
    own->by_status[which]++;
    own->by_time[bucket]++;
    own->nanoseconds += (size_t)(seconds * 1e9);
}

static void put_heading(tg_buffer *out, const char *name, const char *type, const char *help) {
    tg_put_format(out, "# HELP tangentd_%s %s\n# TYPE tangentd_%s %s\n", name, help, name, type);
}

static void put_single(tg_buffer *out, const char *name, const char *type, const char *help, size_t value) {
    put_heading(out, name, type, help);
    tg_put_format(out, "tangentd_%s %zu\n", name, value);
}

static tg_label labels_of(size_t index) {
    tg_label labels;
    bool known = index < tg_route_count;
    snprintf(labels.text, sizeof labels.text, "method=\"%s\",route=\"%s\"",
             known ? tg_routes[index].method : "other", known ? tg_routes[index].path : "other");
    return labels;
}

static void put_histogram(tg_buffer *out, const tg_metrics *own, const char *labels) {
    size_t counts[TG_COUNT(own->by_time)], total = 0;
    for (size_t i = 0; i < TG_COUNT(counts); i++)
        counts[i] = total += own->by_time[i];
    if (total == 0)
        return;
    for (size_t i = 0; i < TG_COUNT(bucket_ends); i++)
        tg_put_format(out, "tangentd_request_duration_seconds_bucket{%s,le=\"%g\"} %zu\n", labels,
                      bucket_ends[i], counts[i]);
    tg_put_format(out, "tangentd_request_duration_seconds_bucket{%s,le=\"+Inf\"} %zu\n", labels, total);
    tg_put_format(out, "tangentd_request_duration_seconds_sum{%s} %.9f\n", labels,
                  1e-9 * (double)own->nanoseconds);
    tg_put_format(out, "tangentd_request_duration_seconds_count{%s} %zu\n", labels, total);
}

static void put_requests(tg_buffer *out, const tg_metrics *metrics) {
    put_heading(out, "requests_total", "counter", "Requests answered.");
    for (size_t i = 0; i <= tg_route_count; i++)
        for (size_t which = 0; which < TG_COUNT(statuses); which++)
            if (metrics[i].by_status[which] > 0)
                tg_put_format(out, "tangentd_requests_total{%s,status=\"%u\"} %zu\n", labels_of(i).text,
                              statuses[which], (size_t)metrics[i].by_status[which]);
    put_heading(out, "request_duration_seconds", "histogram",
                "From the end of a request's headers to its reply being ready.");
    for (size_t i = 0; i <= tg_route_count; i++)
        put_histogram(out, &metrics[i], labels_of(i).text);
}

tg_status tg_put_metrics(tg_service *service, tg_buffer *out, tg_error *error) {
    tg_cache_counts cache = tg_cache_count(service->cache);
    put_heading(out, "build_info", "gauge", "The version, and the vector kernels in use.");
    tg_put_format(out, "tangentd_build_info{version=\"" TG_VERSION "\",kernels=\"%s\"} 1\n", tg_kernel->name);
    put_requests(out, service->metrics);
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
    put_heading(out, "jobs", "gauge", "Jobs in each state; queued ones are the queue.");
    tg_transaction transaction = tg_begin_read(service->store, error);
    for (tg_job_state state = 0; state < TG_JOB_STATES; state++)
        tg_put_format(out, "tangentd_jobs{state=\"%s\"} %zu\n", tg_job_state_names[state],
                      tg_count_jobs(&transaction, state));
    return tg_end(&transaction);
}
