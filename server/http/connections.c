#include "server/http/connections.h"

#include <math.h>
#include <poll.h>
#include <sys/socket.h>

#include "core/base/memory.h"

/* The socket stays open until the library sees its end and reports it closed, which waits for the lock. */
static void cut(tg_connections *connections, tg_link *link) {
    shutdown(link->socket, SHUT_RDWR);
    link->is_cut = true;
    connections->cut++;
}

static bool make_room(tg_connections *connections) {
    if (connections->count - connections->cut < connections->limit)
        return true;
    tg_link *idlest = NULL;
    for (tg_link *link = connections->first; link; link = link->next)
        if (!link->is_cut && link->waiting_since < (idlest ? idlest->waiting_since : INFINITY))
            idlest = link;
    if (idlest)
        cut(connections, idlest);
    return idlest;
}

tg_link *tg_connection_opened(tg_connections *connections, int socket) {
    tg_lock(&connections->guard);
    tg_link *link = make_room(connections) ? tg_allocate(1, sizeof *link) : NULL;
    if (link) {
        *link = (tg_link){.socket = socket, .waiting_since = tg_steady_time(), .next = connections->first};
        if (link->next)
            link->next->previous = link;
        connections->first = link;
        connections->count++;
    }
    tg_unlock(&connections->guard);
    return link;
}

void tg_connection_closed(tg_connections *connections, tg_link *link) {
    if (!link)
        return;
    tg_lock(&connections->guard);
    *(link->previous ? &link->previous->next : &connections->first) = link->next;
    if (link->next)
        link->next->previous = link->previous;
    connections->count--;
    connections->cut -= link->is_cut;
    tg_unlock(&connections->guard);
    free(link);
}

size_t tg_cut_overdue(tg_connections *connections) {
    double overdue = tg_steady_time() - connections->timeout;
    tg_lock(&connections->guard);
    size_t before = connections->cut;
    for (tg_link *link = connections->first; link; link = link->next)
        if (!link->is_cut && link->waiting_since < overdue)
            cut(connections, link);
    size_t count = connections->cut - before;
    tg_unlock(&connections->guard);
    return count;
}

void tg_notice_hang_ups(tg_connections *connections) {
    enum { BATCH = 256 };
    struct pollfd batch[BATCH];
    double quiet_since = tg_steady_time() - 0.25;
    tg_lock(&connections->guard);
    for (const tg_link *link = connections->first; link;) {
        size_t count = 0;
        for (; link && count < BATCH; link = link->next)
            if (link->waiting_since < quiet_since)
                batch[count++] = (struct pollfd){.fd = link->socket, .events = POLLRDHUP};
        poll(batch, count, 0);
        for (size_t i = 0; i < count; i++)
            if (batch[i].revents)
                shutdown(batch[i].fd, SHUT_RD); /* Wakes the library, and lets a reply still go out. */
    }
    tg_unlock(&connections->guard);
}

size_t tg_connection_count(tg_connections *connections) {
    tg_lock(&connections->guard);
    size_t count = connections->count;
    tg_unlock(&connections->guard);
    return count;
}
