/* A request on its way through the daemon.

   Its handler first runs on the thread that read it. If that defers, or the route is never quick, the
   connection is suspended and the handler runs on a task thread. From there it may ask to be held until a job
   changes. */
#ifndef TG_REQUEST_H
#define TG_REQUEST_H

#include <microhttpd.h>

#include "server/service.h"

typedef enum { TG_OPEN, TG_READ, TG_WRITE } tg_access;

typedef struct {
    const char *method, *path; /* a * stands for one name or id, and ** for the rest of the path */
    tg_handler *handler;
    tg_access access;
    unsigned traits;
} tg_route;

typedef struct tg_route_table {
    const tg_route *routes;
    size_t count;
    tg_handler *by_primary; /* what a replica does for the routes that need a store */
} tg_route_table;

enum {
    TG_QUICK = 1,       /* the handler may run on the reading thread, and defers if it must */
    TG_TAKES_QUERY = 2, /* and checks it */
    TG_TAKES_FORMS = 4,
    TG_NEEDS_STORE = 8, /* a replica asks its primary */
    TG_LONG = 16,       /* it runs on threads of its own */
};

typedef struct tg_request {
    tg_call call; /* first, so that a handler can get from one to the other */
    tg_service *service;
    struct MHD_Connection *connection;
    const char *method, *path;
    const tg_route *route;
    char id[40], subject[TG_LABEL_SIZE];
    double started, computing_since, looked_at;

    struct tg_form_reader *form;
    size_t received, counted_reply;
    tg_cached *held;
    const char *allowed_origin;
    int socket;
    bool is_answered, is_preflight, is_page;
    atomic_bool is_away; /* with a task thread; reading it makes that thread's work visible */

    tg_handler *handler;
    char awaited_job[TG_JOB_ID_SIZE]; /* set by a handler that wants to be held */
    bool asks_to_wait;
    double hold_until, wake_at;
    struct tg_request *next;
} tg_request;

static inline tg_request *tg_request_of(tg_call *call) {
    return (tg_request *)call;
}

static inline tg_service *tg_service_of(tg_call *call) {
    return tg_request_of(call)->service;
}

static inline const char *tg_header(const tg_request *request, const char *name) {
    return MHD_lookup_connection_value(request->connection, MHD_HEADER_KIND, name);
}

/* Runs the handler. False if it deferred; otherwise the reply, or the error's, is in the call. */
bool tg_try_handler(tg_request *request);

/* Replaces the reply by that for the call's error. */
void tg_answer_with_error(tg_request *request, tg_status status);

/* Sends the reply, and counts and logs the request. */
enum MHD_Result tg_send_reply(tg_request *request);

#endif
