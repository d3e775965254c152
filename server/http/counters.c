#include "server/http/counters.h"

#include "server/http/prometheus.h"

static const unsigned statuses[] = {200, 202, 204, 400, 401, 403, 404, 405,
                                    409, 413, 422, 502, 503, 507, 500};
static const double bucket_ends[] = {1e-5, 3e-5, 1e-4, 3e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1, 0.3, 1, 3, 10, 60};

typedef struct {
    atomic_size_t by_status[TG_COUNT(statuses)], by_time[TG_COUNT(bucket_ends) + 1], nanoseconds;
} route_counts;

struct tg_counters {
    const tg_route_table *table;
    route_counts of[]; /* each route, and then all other paths, so that no label is a user's text */
};

tg_counters *tg_counters_new(const tg_route_table *table) {
    tg_counters *counters = tg_allocate(1, sizeof *counters + (table->count + 1) * sizeof(route_counts));
    if (counters)
        counters->table = table;
    return counters;
}

void tg_count_request(tg_counters *counters, const tg_route *route, unsigned status, double seconds) {
    route_counts *own =
        counters->of + (route ? (size_t)(route - counters->table->routes) : counters->table->count);
    size_t which = 0, bucket = 0;
    while (which + 1 < TG_COUNT(statuses) && statuses[which] != status)
        which++;
    while (bucket < TG_COUNT(bucket_ends) && seconds > bucket_ends[bucket])
        bucket++;
    own->by_status[which]++;
    own->by_time[bucket]++;
    own->nanoseconds += (size_t)(seconds * 1e9);
}

static tg_label labels_of(const tg_route_table *table, size_t index) {
    tg_label labels;
    bool known = index < table->count;
    snprintf(labels.text, sizeof labels.text, "method=\"%s\",route=\"%s\"",
             known ? table->routes[index].method : "other", known ? table->routes[index].path : "other");
    return labels;
}

static void put_histogram(tg_buffer *out, const route_counts *own, const char *labels) {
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

void tg_put_counters(tg_buffer *out, const tg_counters *counters) {
    const tg_route_table *table = counters->table;
    tg_put_metric_heading(out, "requests_total", "counter", "Requests answered.");
    for (size_t i = 0; i <= table->count; i++)
        for (size_t which = 0; which < TG_COUNT(statuses); which++)
            if (counters->of[i].by_status[which] > 0)
                tg_put_format(out, "tangentd_requests_total{%s,status=\"%u\"} %zu\n",
                              labels_of(table, i).text, statuses[which],
                              (size_t)counters->of[i].by_status[which]);
    tg_put_metric_heading(out, "request_duration_seconds", "histogram",
                          "From the end of a request's headers to its reply being ready.");
    for (size_t i = 0; i <= table->count; i++)
        put_histogram(out, &counters->of[i], labels_of(table, i).text);
}
