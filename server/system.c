#include "server/system.h"

#include <math.h>
#include <sched.h>
#include <stdio.h>
#include <sys/random.h>
#include <sys/resource.h>
#include <time.h>
#include <unistd.h>

#include "core/base/memory.h"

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

void tg_await(tg_guard *guard, double seconds) {
    struct timespec until = to_timespec(tg_steady_time() + fmax(seconds, 0));
    pthread_cond_clockwait(&guard->changed, &guard->mutex, CLOCK_MONOTONIC, &until);
}

/* The first two numbers in a file; 0 for those that are missing or say "max". */
static void read_numbers(const char *path, size_t numbers[2]) {
    char text[64] = "", *rest;
    FILE *file = fopen(path, "re");
    if (file && !fgets(text, sizeof text, file))
        text[0] = '\0';
    if (file)
        fclose(file);
    numbers[0] = strtoull(text, &rest, 10);
    numbers[1] = strtoull(rest, NULL, 10);
}

size_t tg_processor_count(void) {
    cpu_set_t allowed;
    size_t count = sched_getaffinity(0, sizeof allowed, &allowed) == 0 ? (size_t)CPU_COUNT(&allowed) : 1,
           quota[2];
    read_numbers("/sys/fs/cgroup/cpu.max", quota);
    return quota[0] && quota[1] ? tg_min(count, (quota[0] + quota[1] - 1) / quota[1]) : count;
}

static size_t process_memory_limit(void) {
    struct rlimit space, data;
    getrlimit(RLIMIT_AS, &space);
    getrlimit(RLIMIT_DATA, &data);
    return tg_min(space.rlim_cur, data.rlim_cur);
}

size_t tg_usable_memory(void) {
    static const char *const container_limits[] = {"/sys/fs/cgroup/memory.max",
                                                   "/sys/fs/cgroup/memory/memory.limit_in_bytes"};
    size_t usable = tg_times((size_t)sysconf(_SC_PHYS_PAGES), (size_t)sysconf(_SC_PAGESIZE));
    for (size_t i = 0, limit[2]; i < 2; i++) {
        read_numbers(container_limits[i], limit);
        usable = limit[0] ? tg_min(usable, limit[0]) : usable;
    }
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
