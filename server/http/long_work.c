#include "server/http/long_work.h"

#include "server/courtesy.h"
#include "server/system.h"

/* With two threads, one study never holds up another. A request that waits its turn holds a connection, which
   cannot make room for a new one, so their number is limited. */
enum { FEWEST_THREADS = 2, MOST_IN_HAND = 64, CONNECTIONS_FOR_EACH = 4 };

/* Between two looks at the client's socket. */
static const double LOOK_SECONDS = 0.05;

tg_tasks *tg_start_long_tasks(const tg_config *config) {
    return tg_start_tasks(tg_max(config->workers, FEWEST_THREADS));
}

static tg_status check(void *context) {
    tg_request *request = context;
    tg_error *error = &request->call.error;
    double now = tg_steady_time(), limit = request->service->config.compute_timeout;
    if (request->computing_since == 0) {
        request->computing_since = now;
        if (request->route->traits & TG_LONG)
            tg_lower_priority();
    }
    if (request->route->traits & TG_LONG)
        tg_give_way();
    double spent = now - request->computing_since;
    /* What is about to end may, as every other request does. */
    if (request->service->is_stopping && (spent > LOOK_SECONDS || request->route->traits & TG_LONG))
        return TG_FAIL(error, TG_UNAVAILABLE, "the daemon is stopping");
    if (spent > limit)
        return TG_FAIL(
            error, TG_TOO_LARGE,
            "the request has computed for %g s, which is the limit (--compute-timeout); ask for less", limit);
    if (now < fmax(request->started, request->looked_at) + LOOK_SECONDS)
        return TG_OK;
    request->looked_at = now;
    return tg_has_hung_up(request) ? TG_FAIL(error, TG_CANCELLED, "the client has hung up") : TG_OK;
}

tg_status tg_defer(tg_request *request) {
    tg_service *service = request->service;
    tg_error *error = &request->call.error;
    bool is_long = request->route->traits & TG_LONG;
    size_t most = tg_min(MOST_IN_HAND, service->config.max_connections / CONNECTIONS_FOR_EACH + 1);
    request->call.watch = (tg_watch){check, request};
    if (is_long && tg_tasks_in_hand(service->long_tasks) >= most)
        return TG_FAIL(error, TG_UNAVAILABLE, "%zu requests for statistics are under way; try again shortly",
                       most);
    return tg_hand_over(is_long ? service->long_tasks : service->tasks, request)
               ? TG_OK
               : TG_FAIL(error, TG_UNAVAILABLE, "the daemon is stopping");
}
