#include "server/http/tasks.h"

#include <poll.h>

#include "server/courtesy.h"
#include "server/system.h"

/* Leases end, and clients hang up, without any job changing. */
static const double RECHECK_SECONDS = 0.25;

struct tg_tasks {
    tg_guard guard;
    tg_request *first, **last, *waiting;
    uint64_t wakings;
    size_t count, in_hand;
    bool is_stopped;
    pthread_t threads[];
};

static void enqueue(tg_tasks *tasks, tg_request *request) {
    request->next = NULL;
    *tasks->last = request;
    tasks->last = &request->next;
    pthread_cond_signal(&tasks->guard.changed);
}

/* Queues the waiters that are due, or that wait on that job. Returns when the next is due. */
static double release_waiters(tg_tasks *tasks, const char *job) {
    double now = tg_steady_time(), next = now + 3600;
    for (tg_request **link = &tasks->waiting, *request; (request = *link);) {
        if (request->wake_at <= now || (job && strcmp(request->awaited_job, job) == 0)) {
            *link = request->next;
            enqueue(tasks, request);
        } else {
            next = fmin(next, request->wake_at);
            link = &request->next;
        }
    }
    return next;
}

/* With the lock held, which it gives up meanwhile. */
static void perform_first(tg_tasks *tasks) {
    tg_request *request = tasks->first;
    if (!(tasks->first = request->next))
        tasks->last = &tasks->first;
    uint64_t wakings = tasks->wakings;
    tg_unlock(&tasks->guard);
    request->call.must_be_quick = false;
    bool answered = tg_try_handler(request);
    tg_stop_giving_way();
    tg_lock(&tasks->guard);
    if (answered) {
        struct MHD_Connection *connection = request->connection;
        request->is_away = false;
        MHD_resume_connection(connection);
        tasks->in_hand--;
        return;
    }
    /* A job that changed while the handler looked at it may have been this one. */
    request->wake_at =
        wakings == tasks->wakings ? fmin(tg_steady_time() + RECHECK_SECONDS, request->hold_until) : 0;
    request->next = tasks->waiting;
    tasks->waiting = request;
    pthread_cond_signal(&tasks->guard.changed);
}

static void *serve_tasks(void *argument) {
    tg_tasks *tasks = argument;
    tg_lock(&tasks->guard);
    while (!tasks->is_stopped) {
        double next = release_waiters(tasks, NULL);
        if (tasks->first)
            perform_first(tasks);
        else
            tg_await(&tasks->guard, next - tg_steady_time());
    }
    tg_unlock(&tasks->guard);
    return NULL;
}

tg_tasks *tg_start_tasks(size_t count) {
    tg_tasks *tasks = tg_allocate(1, sizeof *tasks + count * sizeof(pthread_t));
    if (!tasks)
        return NULL;
    *tasks = (tg_tasks){.guard = TG_GUARD, .last = &tasks->first};
    while (tasks->count < count && tg_start_thread(&tasks->threads[tasks->count], serve_tasks, tasks))
        tasks->count++;
    if (tasks->count > 0)
        return tasks;
    free(tasks);
    return NULL;
}

bool tg_hand_over(tg_tasks *tasks, tg_request *request) {
    tg_lock(&tasks->guard);
    bool taken = !tasks->is_stopped;
    if (taken) {
        MHD_suspend_connection(request->connection);
        request->is_away = true;
        tasks->in_hand++;
        enqueue(tasks, request);
    }
    tg_unlock(&tasks->guard);
    return taken;
}

size_t tg_tasks_in_hand(tg_tasks *tasks) {
    tg_lock(&tasks->guard);
    size_t count = tasks->in_hand;
    tg_unlock(&tasks->guard);
    return count;
}

tg_status tg_hold(tg_request *request, const char *job, tg_handler *then) {
    snprintf(request->awaited_job, sizeof request->awaited_job, "%s", job);
    request->handler = then;
    return TG_DEFERRED;
}

bool tg_has_hung_up(const tg_request *request) {
    struct pollfd peer = {.fd = request->socket, .events = POLLRDHUP};
    return poll(&peer, 1, 0) > 0;
}

bool tg_may_hold(const tg_request *request) {
    return tg_steady_time() < request->hold_until && !request->service->is_stopping &&
           !tg_has_hung_up(request);
}

void tg_wake_waiters(tg_tasks *tasks, const char *job) {
    tg_lock(&tasks->guard);
    tasks->wakings++;
    release_waiters(tasks, job);
    tg_unlock(&tasks->guard);
}

bool tg_stop_tasks(tg_tasks *tasks, double deadline) {
    tg_lock(&tasks->guard);
    while (tasks->in_hand > 0 && tg_steady_time() < deadline) {
        tg_unlock(&tasks->guard);
        tg_sleep(0.01);
        tg_lock(&tasks->guard);
    }
    bool stopped = tasks->is_stopped = tasks->in_hand == 0;
    tg_notify(&tasks->guard);
    tg_unlock(&tasks->guard);
    for (size_t i = 0; stopped && i < tasks->count; i++)
        pthread_join(tasks->threads[i], NULL);
    return stopped;
}
