#include "server/http/linger.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include "core/base/memory.h"
#include "server/system.h"

/* Each takes a thread. Past them, a client may see a reset in place of its refusal. */
enum { MOST_LINGERING = 32, POLL_MILLISECONDS = 100 };

/* Seconds, as nginx's lingering_timeout. A client that is silent for so long has gone on to read. */
static const double LONGEST_SILENCE = 5;

typedef struct {
    tg_lingering *all;
    int socket;
} lingerer;

static void *drop_the_rest(void *argument) {
    lingerer self = *(lingerer *)argument;
    char dropped[65536];
    free(argument);
    pthread_detach(pthread_self());
    double start = tg_steady_time(), heard = start;
    for (double now = start;
         now - start < self.all->timeout && now - heard < LONGEST_SILENCE && !self.all->must_end;
         now = tg_steady_time()) {
        if (poll(&(struct pollfd){.fd = self.socket, .events = POLLIN}, 1, POLL_MILLISECONDS) <= 0)
            continue;
        if (recv(self.socket, dropped, sizeof dropped, MSG_DONTWAIT) <= 0)
            break;
        heard = now;
    }
    close(self.socket);
    self.all->count--;
    return NULL;
}

void tg_linger(tg_lingering *all, int socket) {
    lingerer *self = all->count++ < MOST_LINGERING ? tg_allocate(1, sizeof *self) : NULL;
    pthread_t thread;
    if (self) {
        *self = (lingerer){all, fcntl(socket, F_DUPFD_CLOEXEC, 0)};
        shutdown(socket, SHUT_WR);
        if (self->socket >= 0 && tg_start_thread(&thread, drop_the_rest, self))
            return;
        if (self->socket >= 0)
            close(self->socket);
    }
    free(self);
    all->count--;
}

void tg_end_lingering(tg_lingering *all) {
    all->must_end = true;
    while (all->count > 0)
        tg_sleep(POLL_MILLISECONDS / 1e4);
}
