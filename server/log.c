#include "server/log.h"

#include <stdio.h>
#include <time.h>
#include <unistd.h>

#include "api/text/json_write.h"
#include "server/system.h"

enum { MOST_PENDING = 4 << 20 };

static struct {
    tg_guard guard;
    tg_buffer pending;
    size_t dropped;
    bool is_writing;
} logger = {{PTHREAD_MUTEX_INITIALIZER, PTHREAD_COND_INITIALIZER}};

static void *write_lines(void *unused) {
    for (;;) {
        tg_lock(&logger.guard);
        logger.is_writing = false;
        tg_notify(&logger.guard);
        while (logger.pending.size == 0)
            tg_await(&logger.guard, 3600);
        tg_buffer lines = logger.pending;
        size_t dropped = logger.dropped;
        logger.pending = (tg_buffer){0};
        logger.dropped = 0;
        logger.is_writing = true;
        tg_unlock(&logger.guard);
        ssize_t written = 0;
        for (size_t done = 0; done < lines.size && written >= 0; done += (size_t)written)
            written = write(STDERR_FILENO, lines.data + done, lines.size - done);
        tg_buffer_free(&lines);
        if (dropped > 0)
            tg_log("warning", "log_overflow", json_pack("{s:I}", "lines_dropped", (json_int_t)dropped));
    }
    return NULL;
}

void tg_log_start(void) {
    pthread_t thread;
    if (tg_start_thread(&thread, write_lines, NULL))
        pthread_detach(thread);
}

void tg_log_flush(void) {
    double deadline = tg_steady_time() + 0.5;
    tg_lock(&logger.guard);
    while ((logger.pending.size > 0 || logger.is_writing) && tg_steady_time() < deadline)
        tg_await(&logger.guard, 0.1);
    tg_unlock(&logger.guard);
}

void tg_log(const char *level, const char *event, json_t *fields) {
    double now = tg_unix_time();
    struct tm date;
    char time[48];
    size_t length = strftime(time, sizeof time, "%FT%T", gmtime_r(&(time_t){(time_t)now}, &date));
    snprintf(time + length, sizeof time - length, ".%03dZ", (int)((now - (double)(time_t)now) * 1000));
    json_t *object = json_pack("{s:s, s:s, s:s}", "time", time, "level", level, "event", event);
    json_object_update_new(object, fields);
    tg_buffer line = {0};
    tg_put_tree(&line, object);
    tg_put(&line, "\n");
    tg_lock(&logger.guard);
    if (!line.failed && logger.pending.size < MOST_PENDING)
        tg_put_bytes(&logger.pending, line.data, line.size);
    else
        logger.dropped++;
    logger.pending.failed = false;
    tg_notify(&logger.guard);
    tg_unlock(&logger.guard);
    tg_buffer_free(&line);
}
