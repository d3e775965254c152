#include "server/courtesy.h"

#include <errno.h>
#include <sched.h>
#include <signal.h>
#include <stdatomic.h>
#include <time.h>
#include <unistd.h>

#include "server/system.h"

/* A turn is short beside a request's way over a network, and long beside the signal that ends it.
   Twice this let the slowest answers pass three times their idle time in a third of the trials; half gained
   nothing. */
enum { TURN_NANOSECONDS = 100000 };

/* In seconds. Requests have paused once a scheduler's slowest tick has passed. */
static const double PAUSE = 10e-3, NOTED_WITHIN = 1e-3;

/* One for the process, as a signal's handler is. */
static _Atomic double last_request;

static _Thread_local struct {
    timer_t timer;
    volatile sig_atomic_t has_timer, is_armed;
    double last_before_pause;
} own;

static double read_last_request(void) {
    return atomic_load_explicit(&last_request, memory_order_relaxed);
}

void tg_note_request(double now) {
    if (now > read_last_request() + NOTED_WITHIN)
        atomic_store_explicit(&last_request, now, memory_order_relaxed);
}

static void begin_turn(void) {
    own.is_armed = true;
    timer_settime(own.timer, 0, &(struct itimerspec){.it_value.tv_nsec = TURN_NANOSECONDS}, NULL);
}

static void end_turn(int signal) {
    int saved = errno;
    own.is_armed = false;
    if (own.has_timer && tg_steady_time() < read_last_request() + PAUSE) {
        sched_yield();
        begin_turn();
    }
    errno = saved;
}

static void handle_signal(void) {
    sigaction(SIGRTMIN, &(struct sigaction){.sa_handler = end_turn, .sa_flags = SA_RESTART}, NULL);
}

/* Without one, the work only keeps its turns longer. */
static bool make_timer(void) {
    static pthread_once_t is_handled = PTHREAD_ONCE_INIT;
    pthread_once(&is_handled, handle_signal);
    struct sigevent event = {.sigev_notify = SIGEV_THREAD_ID, .sigev_signo = SIGRTMIN};
    event._sigev_un._tid = gettid(); /* Older C libraries have no name for it. */
    own.has_timer = timer_create(CLOCK_MONOTONIC, &event, &own.timer) == 0;
    return own.has_timer;
}

void tg_give_way(void) {
    double last = read_last_request();
    if (own.is_armed || last == own.last_before_pause)
        return;
    if (tg_steady_time() < last + PAUSE && (own.has_timer || make_timer()))
        begin_turn();
    else
        own.last_before_pause = last;
}

void tg_stop_giving_way(void) {
    if (!own.has_timer)
        return;
    own.has_timer = false;
    timer_delete(own.timer);
    own.is_armed = false;
}
