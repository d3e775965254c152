#include "server/cli/runs/simulation.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

#include "api/call.h"
#include "api/files/disk.h"
#include "api/text/unicode.h"
#include "server/cli/runs/process.h"
#include "server/cli/runs/value.h"

static tg_status enter_folder(const tg_solver *solver, const char *folder, const double *x, int *log,
                              tg_error *error) {
    char here[PATH_MAX];
    if (chdir(folder) != 0 || !getcwd(here, sizeof here) || setenv("PWD", here, 1) != 0 ||
        (*log = open(TG_RUN_LOG, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, DEFFILEMODE)) < 0)
        return TG_FAIL(error, TG_STORAGE, "cannot write in %s: %s", folder, strerror(errno));
    return tg_copy_template(&solver->template, &solver->inputs, x, error);
}

static tg_status read_output_file(const char *path, tg_buffer *output, tg_error *error) {
    struct stat facts;
    if (stat(path, &facts) != 0 || !S_ISREG(facts.st_mode))
        return TG_FAIL(error, TG_FAILED_RUN, "it wrote no file %s", path);
    return tg_read_disk_file(path, output, error) == TG_OK ? TG_OK : TG_FAILED_RUN;
}

/* The keeper's work. Its memory and files end with it. */
static tg_status run(tg_arena *arena, const tg_solver *solver, const char *folder, const double *x,
                     tg_buffer *output, tg_buffer *value, tg_error *error) {
    tg_program call;
    tg_process process = {call.words, -1, solver->output ? NULL : output, solver->timeout,
                          solver->shares_terminal};
    TG_TRY(tg_command_for(arena, solver, x, &call, error));
    TG_TRY(*folder ? enter_folder(solver, folder, x, &process.log, error) : TG_OK);
    TG_TRY(tg_run_process(&process, error));
    TG_TRY(solver->output ? read_output_file(solver->output, output, error) : TG_OK);
    tg_label subject = {"it printed"};
    if (solver->output)
        snprintf(subject.text, sizeof subject.text, "%.150s holds", solver->output);
    const char *text = tg_buffer_text(output);
    return tg_put_run_value((tg_text){text, text + output->size}, subject.text, &solver->labels, value,
                            error);
}

/* A report is an error record, and if that holds TG_OK, the value. */
_Noreturn static void keep(tg_arena *arena, const tg_solver *solver, const char *folder, const double *x,
                           int pipe) {
    tg_buffer output = {0}, value = {0};
    tg_error error = {0};
    error.status = run(arena, solver, folder, x, &output, &value, &error);
    _exit(!tg_write_all(pipe, &error, sizeof error) ||
          !tg_write_all(pipe, value.data, error.status == TG_OK ? value.size : 0));
}

/* JOB-ID, and JOB-ID.2 for a second attempt. Another worker may remove the folder of the runs while that is
   empty. */
static tg_status make_folder(const tg_solver *solver, const char *job, tg_simulation *simulation,
                             tg_error *error) {
    char *folder = simulation->folder, name[PATH_MAX];
    snprintf(name, sizeof name, "%.64s-%.64s", job, simulation->id.text);
    for (char *at = name; *at; at++)
        *at = (char)(isalnum((unsigned char)*at) ? *at : '-');
    for (unsigned attempt = 1;; attempt++) {
        snprintf(folder, PATH_MAX, attempt > 1 ? "%s/%s.%u" : "%s/%s", solver->runs_in, name, attempt);
        if (mkdir(folder, ACCESSPERMS) == 0)
            return TG_OK;
        if (errno != EEXIST &&
            (errno != ENOENT || attempt > 1 || (mkdir(solver->runs_in, ACCESSPERMS) != 0 && errno != EEXIST)))
            return TG_FAIL(error, TG_STORAGE, "cannot make the folder %s: %s", folder, strerror(errno));
    }
}

static tg_status read_point(tg_json point, double *x, size_t *inputs, tg_error *error) {
    *inputs = tg_is_list(point) ? tg_json_length(point) : 0;
    tg_shape shape = tg_array_shape(*inputs, 0, 0);
    return *inputs > 0 && *inputs <= TG_MAX_INPUTS ? tg_read_shaped(point, &shape, x, error)
                                                   : tg_expected(point, "a point", error);
}

tg_status tg_start_simulation(tg_arena *arena, tg_solver *solver, const char *job, tg_json point,
                              tg_simulation *simulation, tg_error *error) {
    double x[TG_MAX_INPUTS];
    size_t inputs;
    int ends[2];
    TG_TRY(read_point(point, x, &inputs, error));
    TG_TRY(tg_bind_solver(arena, solver, inputs, error));
    TG_TRY(solver->has_folders ? make_folder(solver, job, simulation, error) : TG_OK);
    if (pipe2(ends, O_CLOEXEC) != 0)
        return TG_FAIL(error, TG_UNAVAILABLE, "cannot make a pipe: %s", strerror(errno));
    pid_t keeper = tg_fork_keeper(solver->shares_terminal);
    int problem = errno;
    close(ends[keeper == 0 ? 0 : 1]);
    if (keeper == 0)
        keep(arena, solver, simulation->folder, x, ends[1]);
    if (keeper < 0) {
        close(ends[0]);
        return TG_FAIL(error, TG_UNAVAILABLE, "cannot start a process: %s", strerror(problem));
    }
    simulation->keeper = keeper;
    simulation->pipe = ends[0];
    int length = (int)(point.end - point.at), most = (int)(sizeof simulation->point - sizeof "...");
    snprintf(simulation->point, sizeof simulation->point, "%.*s%s", length > most ? most : length, point.at,
             length > most ? "..." : "");
    return TG_OK;
}

bool tg_read_simulation(tg_simulation *simulation) {
    enum { STEP = 65536 };
    char *room = tg_room_in(&simulation->report, STEP);
    ssize_t size = room ? read(simulation->pipe, room, STEP) : 0;
    simulation->report.size += size > 0 ? (size_t)size : 0;
    return size == 0 || (size < 0 && errno != EINTR);
}

void tg_stop_simulation(const tg_simulation *simulation) {
    kill(simulation->keeper, SIGTERM);
}

tg_status tg_finish_simulation(tg_simulation *simulation, tg_buffer *value, tg_error *error) {
    tg_buffer *report = &simulation->report;
    int ending = 0;
    while (!tg_read_simulation(simulation))
        continue;
    close(simulation->pipe);
    if (report->failed) /* Other keepers hold this pipe open too, so it would wait to write the rest. */
        kill(simulation->keeper, SIGKILL);
    while (waitpid(simulation->keeper, &ending, 0) < 0 && errno == EINTR)
        continue;
    simulation->keeper = 0;
    if (report->failed || ending != 0 || report->size < sizeof *error) {
        tg_error_set(error, TG_FAILED_RUN, "", "its keeper was killed, or ran out of memory");
    } else {
        memcpy(error, report->data, sizeof *error);
        tg_put_bytes(value, report->data + sizeof *error, report->size - sizeof *error);
    }
    tg_buffer_free(report);
    return error->status == TG_OK ? tg_buffer_status(value, error) : error->status;
}

static int remove_entry(const char *path, const struct stat *facts, int type, struct FTW *place) {
    remove(path);
    return 0;
}

/* Links are removed, and never followed. */
void tg_clear_simulation(const tg_solver *solver, const tg_simulation *simulation) {
    enum { OPEN_FOLDERS = 16 };
    if (!*simulation->folder || solver->keeps_runs)
        return;
    nftw(simulation->folder, remove_entry, OPEN_FOLDERS, FTW_DEPTH | FTW_PHYS | FTW_MOUNT);
    if (access(simulation->folder, F_OK) == 0)
        fprintf(stderr, "warning: not all of %s could be removed\n", simulation->folder);
}

static tg_label last_line_of(const char *path) {
    tg_label line = {""};
    int file = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (file < 0)
        return line;
    char tail[sizeof line.text - 1];
    off_t size = lseek(file, 0, SEEK_END), most = sizeof tail;
    ssize_t end = pread(file, tail, sizeof tail, size > most ? size - most : 0);
    close(file);
    while (end > 0 && isspace((unsigned char)tail[end - 1]))
        end--;
    ssize_t start = end;
    while (start > 0 && tail[start - 1] != '\n' && tail[start - 1] != '\r')
        start--;
    if (end > start)
        memcpy(line.text, tail + start, (size_t)(end - start));
    return line;
}

void tg_tell_of_folder(const tg_simulation *simulation, tg_error *error) {
    char log[PATH_MAX];
    snprintf(log, sizeof log, "%s/" TG_RUN_LOG, simulation->folder);
    if (*simulation->folder) {
        tg_label last = last_line_of(log);
        tg_error_append(error, ". Its folder is kept, and its log is %s", log);
        if (*last.text)
            tg_error_append(error, ", which ends: %s", last.text + strspn(last.text, " \t"));
    }
    for (char *at = error->message; *at; at++) /* What a solver wrote must not steer the terminal. */
        *at = (char)((unsigned char)*at < ' ' ? ' ' : *at);
}
