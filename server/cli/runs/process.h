/* A program and all that it starts, from their beginning to their end.

   Each run has a keeper: a copy of the worker, in a session of its own. It ends its program when the time is
   up, when it is told to, and when the worker dies, even by SIGKILL or while it waits for the daemon.

   Only the foreground process group may use a terminal, as ssh and sudo do to ask for a password. So a run
   that shares the terminal stays in the worker's group, with its keeper, and its processes are signalled one
   by one. */
#ifndef TG_PROCESS_H
#define TG_PROCESS_H

#include <sys/types.h>

#include "api/text/buffer.h"

bool tg_can_share_terminal(void);

/* As fork. SIGTERM tells the keeper to stop, which it heeds in tg_run_process. */
pid_t tg_fork_keeper(bool shares_terminal);

typedef struct {
    char *const *words;
    int log;            /* gets all that is printed; with -1, standard error stays the worker's */
    tg_buffer *printed; /* gets the standard output; may be NULL if there is a log */
    double timeout;     /* seconds; 0 for none */
    bool shares_terminal;
} tg_process;

/* In a keeper. TG_FAILED_RUN if the program fails or takes too long, and TG_CANCELLED if it was told to stop.
 */
tg_status tg_run_process(const tg_process *process, tg_error *error);

bool tg_write_all(int file, const void *bytes, size_t size);

#endif
