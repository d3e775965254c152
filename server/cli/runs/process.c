#include "server/cli/runs/process.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <poll.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <sys/wait.h>
#include <unistd.h>

#include "server/cli/runs/descendants.h"
#include "server/system.h"

/* Seconds: from SIGTERM to SIGKILL, in which a solver can give back its licence; between looks at what is
   left; and the longest single wait. */
static const double GRACE = 5, LOOK_AGAIN = 0.02, LONGEST_WAIT = 3600;

/* Bytes. A run that prints without end must not take the machine's memory. */
static const size_t MOST_PRINTED = (size_t)1 << 30;

typedef struct {
    const tg_process *process;
    pid_t leader; /* the program, which leads a process group unless it shares the terminal */
    bool has_exited, has_group;
    int ending, signals, output; /* `output` is -1 once it has ended */
} watch;

/* A terminal signals the program too, and what that prints then is no result. */
static sigset_t heeded_signals(void) {
    sigset_t heeded;
    struct sigaction on_hangup;
    sigemptyset(&heeded);
    sigaddset(&heeded, SIGCHLD);
    sigaddset(&heeded, SIGTERM);
    sigaddset(&heeded, SIGINT);
    if (sigaction(SIGHUP, NULL, &on_hangup) == 0 && on_hangup.sa_handler != SIG_IGN)
        sigaddset(&heeded, SIGHUP);
    return heeded;
}

bool tg_can_share_terminal(void) {
    int terminal = open("/dev/tty", O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (terminal >= 0)
        close(terminal);
    return terminal >= 0 && access("/proc/self/stat", R_OK) == 0;
}

/* Signals are blocked first, or one that came early would meet the worker's handler. */
pid_t tg_fork_keeper(bool shares_terminal) {
    sigset_t all, before;
    sigfillset(&all);
    signal(SIGCHLD, SIG_DFL); /* If it were ignored, there would be no exit status. */
    pthread_sigmask(SIG_BLOCK, &all, &before);
    pid_t worker = getpid(), keeper = fork();
    if (keeper != 0) {
        pthread_sigmask(SIG_SETMASK, &before, NULL);
        return keeper;
    }
    if (!shares_terminal)
        setsid();
    prctl(PR_SET_CHILD_SUBREAPER, 1);
    prctl(PR_SET_PDEATHSIG, SIGTERM);
    if (getppid() != worker)
        _exit(1);
    return 0;
}

bool tg_write_all(int file, const void *bytes, size_t size) {
    for (size_t done = 0; done < size;) {
        ssize_t written = write(file, (const char *)bytes + done, size - done);
        if (written < 0 && errno != EINTR)
            return false;
        done += written > 0 ? (size_t)written : 0;
    }
    return true;
}

static tg_status spawn(watch *run, tg_error *error) {
    const tg_process *process = run->process;
    int ends[2] = {-1, process->log};
    if (process->printed && pipe2(ends, O_CLOEXEC) != 0)
        return TG_FAIL(error, TG_UNAVAILABLE, "cannot make a pipe: %s", strerror(errno));
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, ends[1], STDOUT_FILENO);
    if (process->log >= 0)
        posix_spawn_file_actions_adddup2(&actions, process->log, STDERR_FILENO);
    posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
    posix_spawnattr_t attributes;
    sigset_t none;
    sigemptyset(&none);
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setflags(&attributes, process->shares_terminal
                                              ? POSIX_SPAWN_SETSIGMASK
                                              : POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETPGROUP);
    posix_spawnattr_setsigmask(&attributes, &none);
    int problem =
        posix_spawnp(&run->leader, process->words[0], &actions, &attributes, process->words, environ);
    posix_spawnattr_destroy(&attributes);
    posix_spawn_file_actions_destroy(&actions);
    if (process->printed)
        close(ends[1]);
    run->output = ends[0];
    return problem ? TG_FAIL(error, TG_INVALID, "cannot run %s: %s%s", process->words[0], strerror(problem),
                             problem == ENOEXEC || problem == ENOENT
                                 ? "; a script needs a first line such as #!/bin/sh, with no carriage return"
                                 : "")
                   : TG_OK;
}

/* Orphans become the keeper's children. True while it has any. */
static bool reap(watch *run) {
    int ending;
    pid_t ended;
    while ((ended = waitpid(-1, &ending, WNOHANG)) > 0) {
        run->ending = ended == run->leader && !run->has_exited ? ending : run->ending;
        run->has_exited |= ended == run->leader;
    }
    return ended == 0;
}

static void read_output(watch *run) {
    enum { STEP = 1 << 16 };
    char block[STEP];
    const tg_process *process = run->process;
    ssize_t size = read(run->output, block, STEP);
    if (size <= 0) {
        close(run->output);
        run->output = -1;
        return;
    }
    if (process->printed->size <= MOST_PRINTED)
        tg_put_bytes(process->printed, block, (size_t)size);
    if (process->log >= 0)
        tg_write_all(process->log, block, (size_t)size);
}

/* Until something happens. True if the keeper has been told to stop. */
static bool await(watch *run, double seconds) {
    struct pollfd sources[] = {{run->signals, POLLIN}, {run->output, POLLIN}};
    struct signalfd_siginfo received = {0};
    poll(sources, TG_COUNT(sources), (int)ceil(1000 * fmax(fmin(seconds, LONGEST_WAIT), 0)));
    if (run->process->printed && sources[1].revents)
        read_output(run);
    return sources[0].revents && read(run->signals, &received, sizeof received) > 0 &&
           received.ssi_signo != SIGCHLD;
}

/* False if none of its group is left. */
static bool signal_run(const watch *run, int number, bool with_strays) {
    bool shares_group = run->process->shares_terminal;
    pid_t group = shares_group ? getpgrp() : run->leader;
    tg_buffer list = {0};
    /* Listed first, since a process whose parent is ending cannot be traced. */
    size_t count = shares_group || (with_strays && number) ? tg_list_descendants(&list) : 0;
    bool has_group = !shares_group && run->has_group && kill(-group, number) == 0;
    for (size_t i = 0; i < count; i++) {
        tg_descendant each;
        memcpy(&each, list.data + i * sizeof each, sizeof each);
        if (each.group == group ? shares_group : with_strays)
            has_group |= kill(each.id, number) == 0 && each.group == group;
    }
    tg_buffer_free(&list);
    return has_group;
}

/* Strays have left the group, as the ranks of mpirun do. What even SIGKILL does not end, as on a dead file
   server, is given up after a second grace. */
static void end_processes(watch *run, bool with_strays) {
    double start = tg_steady_time();
    for (int number = SIGTERM; reap(run) && tg_steady_time() - start < 2 * GRACE;
         number = tg_steady_time() - start < GRACE ? 0 : SIGKILL) {
        run->has_group = signal_run(run, number, with_strays);
        if (!run->has_group && !with_strays)
            return;
        await(run, LOOK_AGAIN);
    }
}

static tg_status see_out(watch *run, tg_error *error) {
    const tg_process *process = run->process;
    double deadline = process->timeout > 0 ? tg_steady_time() + process->timeout : INFINITY;
    while (!run->has_exited || (run->ending == 0 && run->output >= 0)) {
        if (tg_steady_time() >= deadline)
            return TG_FAIL(error, TG_FAILED_RUN, "it was ended after the --timeout of %g s",
                           process->timeout);
        if (await(run, deadline - tg_steady_time()))
            return TG_FAIL(error, TG_CANCELLED, "it was interrupted");
        if (process->printed && (process->printed->size > MOST_PRINTED || process->printed->failed))
            return TG_FAIL(error, TG_FAILED_RUN, "it printed more than can be kept");
        reap(run);
    }
    if (WIFSIGNALED(run->ending))
        return TG_FAIL(error, TG_FAILED_RUN, "it was ended by signal %d (%s)", WTERMSIG(run->ending),
                       strsignal(WTERMSIG(run->ending)));
    return run->ending ? TG_FAIL(error, TG_FAILED_RUN, "it exited with status %d", WEXITSTATUS(run->ending))
                       : TG_OK;
}

/* A program that ends by itself may leave a server for later runs, if that leaves the group. In a folder that
   is about to be removed, nothing else stays. */
tg_status tg_run_process(const tg_process *process, tg_error *error) {
    sigset_t heeded = heeded_signals();
    watch run = {process, .has_group = true, .signals = signalfd(-1, &heeded, SFD_CLOEXEC), .output = -1};
    if (run.signals < 0)
        return TG_FAIL(error, TG_UNAVAILABLE, "cannot watch a program: %s", strerror(errno));
    TG_TRY(await(&run, 0) ? TG_FAIL(error, TG_CANCELLED, "it was interrupted") : spawn(&run, error));
    tg_status status = see_out(&run, error);
    bool has_ended_itself = run.has_exited && (run.ending != 0 || run.output < 0);
    if (status != TG_OK || process->log >= 0)
        end_processes(&run, !has_ended_itself);
    return status;
}
