#include "server/jobs/workers.h"

#include <sched.h>

#include "server/courtesy.h"
#include "server/jobs/advance.h"
#include "server/system.h"

/* Tasks that one fit offers to idle workers. */
typedef struct offer {
    struct offer *next;
    void (*task)(void *argument, size_t index);
    void *argument;
    size_t count, taken, finished;
} offer;

typedef struct {
    tg_workers *all;
    pthread_t thread;
    tg_job job; /* its number is 0 while there is none */
    _Atomic double progress;
    atomic_bool is_interrupted;
} worker;

struct tg_workers {
    tg_service *service;
    tg_guard guard;
    bool may_have_work;
    size_t count, alive, memory_in_use;
    double next_clearing;
    offer *offers;
    worker list[];
};

/* With the lock held, which it gives up meanwhile. */
static bool help_with(tg_workers *all, offer *wanted) {
    if (wanted->taken == wanted->count)
        return false;
    size_t index = wanted->taken++;
    tg_unlock(&all->guard);
    wanted->task(wanted->argument, index);
    tg_stop_giving_way();
    tg_lock(&all->guard);
    if (++wanted->finished == wanted->count)
        tg_notify(&all->guard);
    return true;
}

static void share(void *context, size_t count, void (*task)(void *argument, size_t index), void *argument) {
    tg_workers *all = ((worker *)context)->all;
    tg_lock(&all->guard);
    offer own = {all->offers, task, argument, count, 0, 0}, **link = &all->offers;
    all->offers = &own;
    tg_notify(&all->guard);
    while (own.finished < count)
        if (!help_with(all, &own))
            tg_await(&all->guard, 60);
    while (*link != &own)
        link = &(*link)->next;
    *link = own.next;
    tg_unlock(&all->guard);
}

static bool proceed(void *context, double progress) {
    worker *self = context;
    if (progress > atomic_load_explicit(&self->progress, memory_order_relaxed))
        self->progress = fmin(progress, 0.99);
    tg_give_way();
    return !self->is_interrupted && !self->all->service->is_stopping;
}

/* A job that was cancelled and resumed may still be unwinding on another worker. */
static bool is_in_hand(const tg_workers *all, const tg_job *job) {
    for (size_t i = 0; i < all->count; i++)
        if (all->list[i].job.number == job->number)
            return true;
    return false;
}

/* A job that was running in a crash takes all of it, and so runs alone: a second crash is then its own. */
static size_t memory_for(const tg_workers *all, const tg_job *job) {
    return job->starts > 0 ? all->service->config.limits.fit_memory : job->memory;
}

/* The job is in hand before it is running, so that a cancellation cannot miss it. */
static bool reserve(worker *self, const tg_job *job, bool *blocked) {
    tg_workers *all = self->all;
    tg_lock(&all->guard);
    size_t memory = memory_for(all, job);
    *blocked = all->memory_in_use > 0 && all->memory_in_use + memory > all->service->config.limits.fit_memory;
    bool reserved = !*blocked && !is_in_hand(all, job);
    if (reserved) {
        self->job = *job;
        self->progress = 0;
        self->is_interrupted = false;
        all->memory_in_use += memory;
    }
    tg_unlock(&all->guard);
    return reserved;
}

static void put_down(worker *self) {
    tg_lock(&self->all->guard);
    self->all->memory_in_use -= memory_for(self->all, &self->job);
    self->job = (tg_job){0};
    self->all->may_have_work = true;
    tg_notify(&self->all->guard);
    tg_unlock(&self->all->guard);
}

/* An interruption can come late, when its job has been resumed and has begun again. */
static void requeue_if_running(tg_service *service, const char *id) {
    tg_error ignored;
    tg_transaction transaction = tg_begin_write(service->store, &ignored);
    tg_job job = tg_find_job(&transaction, id);
    if (job.state == TG_RUNNING)
        tg_set_job_state(&transaction, &job, TG_QUEUED, NULL);
    tg_end(&transaction);
}

static void take_and_advance(worker *self) {
    tg_service *service = self->all->service;
    tg_error error;
    tg_job job = {0};
    bool reserved = false, blocked = false;
    tg_transaction transaction = tg_begin_write(service->store, &error);
    while (!reserved && !blocked && !service->is_stopping && !service->must_requeue &&
           tg_next_job(&transaction, TG_QUEUED, &job))
        reserved = reserve(self, &job, &blocked);
    if (reserved)
        tg_set_job_state(&transaction, &job, TG_RUNNING, NULL);
    bool failed = tg_end(&transaction) != TG_OK;
    if (failed)
        tg_sleep(0.5); /* Perhaps there will be room by then. */
    if (reserved || failed)
        tg_wake_workers(self->all);
    if (reserved && !failed)
        tg_advance_job(service, &job, (tg_monitor){proceed, share, self});
    tg_stop_giving_way();
    if (reserved && self->is_interrupted)
        requeue_if_running(service, job.id);
    if (reserved)
        put_down(self);
}

static void clear_old_jobs(tg_service *service) {
    tg_error ignored;
    tg_transaction transaction = tg_begin_write(service->store, &ignored);
    tg_clear_old_jobs(&transaction, service->config.job_retention);
    tg_end(&transaction);
}

/* With the lock held. */
static void take_turn(worker *self) {
    tg_workers *all = self->all;
    bool clearing = tg_steady_time() >= all->next_clearing;
    if (clearing || all->may_have_work) {
        if (clearing)
            all->next_clearing =
                tg_steady_time() + tg_clamp(all->service->config.job_retention / 2, 0.1, 600);
        else
            all->may_have_work = false;
        tg_unlock(&all->guard);
        if (clearing)
            clear_old_jobs(all->service);
        else
            take_and_advance(self);
        tg_lock(&all->guard);
        return;
    }
    offer *oldest = NULL; /* Fits offer their largest tasks first. */
    for (offer *wanted = all->offers; wanted; wanted = wanted->next)
        oldest = wanted->taken < wanted->count ? wanted : oldest;
    if (!oldest || !help_with(all, oldest))
        tg_await(&all->guard, all->next_clearing - tg_steady_time());
}

static void *work(void *argument) {
    worker *self = argument;
    tg_workers *all = self->all;
    tg_lower_priority();
    /* The idle policy is not the default, since a simulation on every processor would starve the fit. */
    if (all->service->config.fit_when_idle)
        sched_setscheduler(0, SCHED_IDLE, &(struct sched_param){0});
    tg_lock(&all->guard);
    while (!all->service->is_stopping)
        take_turn(self);
    all->alive--;
    tg_notify(&all->guard);
    tg_unlock(&all->guard);
    return NULL;
}

tg_status tg_start_workers(tg_service *service, tg_error *error) {
    size_t wanted = service->config.workers;
    tg_workers *all = service->workers = tg_allocate(1, sizeof *all + wanted * sizeof(worker));
    if (!all)
        return TG_OUT_OF_MEMORY(error);
    *all = (tg_workers){.service = service, .guard = TG_GUARD, .may_have_work = true};
    tg_lock(&all->guard);
    for (worker *next = all->list; all->count < wanted; next++, all->count++) {
        next->all = all;
        if (!tg_start_thread(&next->thread, work, next))
            break;
    }
    all->alive = all->count;
    tg_unlock(&all->guard);
    return all->count == wanted ? TG_OK
                                : TG_FAIL(error, TG_UNAVAILABLE, "cannot start %zu worker threads", wanted);
}

bool tg_stop_workers(tg_workers *all, double deadline) {
    tg_lock(&all->guard);
    tg_notify(&all->guard);
    while (all->alive > 0 && tg_steady_time() < deadline)
        tg_await(&all->guard, deadline - tg_steady_time());
    bool stopped = all->alive == 0;
    tg_unlock(&all->guard);
    for (size_t i = 0; stopped && i < all->count; i++)
        pthread_join(all->list[i].thread, NULL);
    return stopped;
}

void tg_wake_workers(tg_workers *all) {
    tg_lock(&all->guard);
    all->may_have_work = true;
    tg_notify(&all->guard);
    tg_unlock(&all->guard);
}

void tg_interrupt_job(tg_workers *all, const tg_job *job) {
    tg_lock(&all->guard);
    for (size_t i = 0; i < all->count; i++)
        if (all->list[i].job.number == job->number)
            all->list[i].is_interrupted = true;
    tg_unlock(&all->guard);
}

double tg_job_progress(tg_workers *all, const tg_job *job) {
    double progress = NAN;
    tg_lock(&all->guard);
    for (size_t i = 0; i < all->count; i++)
        progress = all->list[i].job.number == job->number ? all->list[i].progress : progress;
    tg_unlock(&all->guard);
    return progress;
}
