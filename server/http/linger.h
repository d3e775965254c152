/* Closing a socket that has unread bytes resets it, and a client that is still sending then loses its reply.
   So after a refusal that did not wait for the body, the rest is read and dropped until the client closes. */
#ifndef TG_LINGER_H
#define TG_LINGER_H

#include <stdatomic.h>

typedef struct {
    double timeout; /* seconds, for one socket */
    atomic_size_t count;
    atomic_bool must_end;
} tg_lingering;

/* For a socket that is about to be closed. Does nothing if too many linger already. */
void tg_linger(tg_lingering *all, int socket);

/* Closes them all. */
void tg_end_lingering(tg_lingering *all);

#endif
