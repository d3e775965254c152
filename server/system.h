/* Clocks, threads and what the machine allows. */
#ifndef TG_SYSTEM_H
#define TG_SYSTEM_H

#include <pthread.h>
#include <stdbool.h>
#include <stddef.h>

/* Seconds. */
double tg_unix_time(void);
double tg_steady_time(void);
void tg_sleep(double seconds);

bool tg_start_thread(pthread_t *thread, void *(*run)(void *), void *argument);

/* Lets the calling thread give way to those that answer small requests. It cannot be undone. */
void tg_lower_priority(void);

/* A lock with the condition that its holders wait on. */
typedef struct {
    pthread_mutex_t mutex;
    pthread_cond_t changed;
} tg_guard;

#define TG_GUARD ((tg_guard){PTHREAD_MUTEX_INITIALIZER, PTHREAD_COND_INITIALIZER})

static inline void tg_lock(tg_guard *guard) {
    pthread_mutex_lock(&guard->mutex);
}

static inline void tg_unlock(tg_guard *guard) {
    pthread_mutex_unlock(&guard->mutex);
}

static inline void tg_notify(tg_guard *guard) {
    pthread_cond_broadcast(&guard->changed);
}

/* With the lock held. May return early, so call it in a loop. */
void tg_await(tg_guard *guard, double seconds);

size_t tg_processor_count(void);

/* The least of the machine's memory, the control group's, and the limits on this process. */
size_t tg_usable_memory(void);

/* Whether mapping memory counts against a limit even before it is used. */
bool tg_address_space_is_limited(void);

/* Raises the limit on open files as far as it goes, and returns it. */
size_t tg_raise_file_limit(void);

/* `size` - 1 random hexadecimal digits. */
void tg_random_id(char *id, size_t size);

/* Bytes of a thread's stack. LAPACK keeps some large arrays there. */
enum { TG_STACK_SIZE = 2 << 20 };

#endif
