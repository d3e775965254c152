#include "server/system.h"

#include <math.h>
#include <sched.h>
#include <sys/random.h>
#include <sys/resource.h>
#include <time.h>
#include <unistd.h>

#include "core/base/memory.h"
#include "server/cgroup.h"

static double read_clock(clockid_t clock) {
    struct timespec now;
    clock_gettime(clock, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static struct timespec to_timespec(double seconds) {
    return (struct timespec){(time_t)seconds, (long)((seconds - floor(seconds)) * 1e9)};
}

double tg_unix_time(void) {
    return read_clock(CLOCK_REALTIME);
}

double tg_steady_time(void) {
    return read_clock(CLOCK_MONOTONIC);
}

void tg_sleep(double seconds) {
    struct timespec span = to_timespec(seconds);
    nanosleep(&span, NULL);
}

bool tg_start_thread(pthread_t *thread, void *(*run)(void *), void *argument) {
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, TG_STACK_SIZE);
    bool started = pthread_create(thread, &attributes, run, argument) == 0;
    pthread_attr_destroy(&attributes);
    return started;
}

void tg_lower_priority(void) {
    enum { NICENESS = 10 };
    setpriority(PRIO_PROCESS, (id_t)gettid(), getpriority(PRIO_PROCESS, (id_t)getpid()) + NICENESS);
    sched_setscheduler(0, SCHED_BATCH, &(struct sched_param){0});
}

void tg_await(tg_guard *guard, double seconds) {
    struct timespec until = to_timespec(tg_steady_time() + fmax(seconds, 0));
    pthread_cond_clockwait(&guard->changed, &guard->mutex, CLOCK_MONOTONIC, &until);
}

static tg_cgroup_limits cgroup_limits(void) {
    return tg_read_cgroup_limits("/proc/self/cgroup", "/sys/fs/cgroup");
}

size_t tg_processor_count(void) {
    cpu_set_t allowed;
    size_t count = sched_getaffinity(0, sizeof allowed, &allowed) == 0 ? (size_t)CPU_COUNT(&allowed) : 1;
    return tg_min(count, cgroup_limits().processors);
}

static size_t process_memory_limit(void) {
    struct rlimit space, data;
    getrlimit(RLIMIT_AS, &space);
    getrlimit(RLIMIT_DATA, &data);
    return tg_min(space.rlim_cur, data.rlim_cur);
}

size_t tg_usable_memory(void) {
    size_t usable = tg_min(tg_times((size_t)sysconf(_SC_PHYS_PAGES), (size_t)sysconf(_SC_PAGESIZE)),
                           cgroup_limits().memory);
    /* Libraries, stacks and buffers take about half of a small address space. */
    return tg_min(usable, process_memory_limit() / 2);
}

bool tg_address_space_is_limited(void) {
    return process_memory_limit() != RLIM_INFINITY;
}

size_t tg_raise_file_limit(void) {
    struct rlimit files;
    getrlimit(RLIMIT_NOFILE, &files);
    files.rlim_cur = files.rlim_max;
    setrlimit(RLIMIT_NOFILE, &files);
    getrlimit(RLIMIT_NOFILE, &files);
    return files.rlim_cur;
}

void tg_random_id(char *id, size_t size) {
    if (getrandom(id, size, 0) != (ssize_t)size)
        abort(); /* The kernel always grants up to 256 bytes. */
    for (size_t i = 0; i < size; i++)
        id[i] = "0123456789abcdef"[id[i] & 15];
    id[size - 1] = '\0';
}
