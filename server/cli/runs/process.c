#include "server/cli/runs/process.h"

#include <dirent.h>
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

#include "api/files/disk.h"
#include "server/system.h"

/* Seconds: from SIGTERM to SIGKILL, in which a solver can give back its licence; between looks at what is
   left; and the longest single wait. */
static const double GRACE = 5, LOOK_AGAIN = 0.02, LONGEST_WAIT = 3600;

/* Bytes. A run that prints without end must not take the machine's memory. */
static const size_t MOST_PRINTED = (size_t)1 << 30;

typedef struct {
    const tg_process *process;
    pid_t leader; /* of the program's process group */
    bool has_exited;
    size_t reaped;
    int ending, signals, output; /* `output` is -1 once it has ended */
} watch;

static sigset_t heeded_signals(void) {
    sigset_t heeded;
    sigemptyset(&heeded);
    sigaddset(&heeded, SIGCHLD);
    sigaddset(&heeded, SIGTERM);
    return heeded;
}

/* Signals are blocked first, or one that came early would meet the worker's handler. */
pid_t tg_fork_keeper(void) {
    sigset_t all, before;
    sigfillset(&all);
    signal(SIGCHLD, SIG_DFL); /* If it were ignored, there would be no exit status. */
    pthread_sigmask(SIG_BLOCK, &all, &before);
    pid_t worker = getpid(), keeper = fork();
    if (keeper != 0) {
        pthread_sigmask(SIG_SETMASK, &before, NULL);
        return keeper;
    }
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
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP | POSIX_SPAWN_SETSIGMASK);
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
        run->reaped++;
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
           received.ssi_signo == SIGTERM;
}

/* Those that left the group, as the ranks of mpirun do: they are still in the keeper's session. Those that
   left that too are known only once their parents have ended, as its children. */
static void signal_strays(const watch *run, int in_session, int adopted) {
    DIR *processes = opendir("/proc");
    for (const struct dirent *entry; processes && (entry = readdir(processes));) {
        char path[64], *next;
        pid_t id = (pid_t)strtol(entry->d_name, NULL, 10), keeper = getpid();
        tg_buffer facts = {0};
        snprintf(path, sizeof path, "/proc/%d/stat", id);
        /* "id (name) state parent group session ..." */
        if (id > 0 && id != keeper && tg_read_disk_file(path, &facts, &(tg_error){0}) == TG_OK &&
            (next = strrchr(facts.data, ')')) && strlen(next) > strlen(") S ")) {
            long parent = strtol(next + strlen(") S "), &next, 10), group = strtol(next, &next, 10);
            int number = strtol(next, NULL, 10) == keeper ? in_session : parent == keeper ? adopted : 0;
            if (number && group != run->leader)
                kill(id, number);
        }
        tg_buffer_free(&facts);
    }
    if (processes)
        closedir(processes);
}

/* What even SIGKILL does not end, as on a dead file server, is given up after a second grace. */
static void end_processes(watch *run, bool with_strays) {
    double start = tg_steady_time();
    bool has_group = true;
    size_t reaped = run->reaped;
    for (int number = SIGTERM; reap(run) && tg_steady_time() - start < 2 * GRACE;
         number = tg_steady_time() - start < GRACE ? 0 : SIGKILL) {
        has_group = has_group && kill(-run->leader, number) == 0;
        if (!has_group && !with_strays)
            return;
        if (with_strays && (number || run->reaped > reaped))
            signal_strays(run, number, number ? number : SIGTERM);
        reaped = run->reaped;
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
    watch run = {process, .signals = signalfd(-1, &heeded, SFD_CLOEXEC), .output = -1};
    if (run.signals < 0)
        return TG_FAIL(error, TG_UNAVAILABLE, "cannot watch a program: %s", strerror(errno));
    TG_TRY(await(&run, 0) ? TG_FAIL(error, TG_CANCELLED, "it was interrupted") : spawn(&run, error));
    tg_status status = see_out(&run, error);
    bool has_ended_itself = run.has_exited && (run.ending != 0 || run.output < 0);
    if (status != TG_OK || process->log >= 0)
        end_processes(&run, !has_ended_itself);
    return status;
}
