#include "server/cli/simulation.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <spawn.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "api/files/table/cells.h"
#include "api/text/json_write.h"
#include "core/box.h"

tg_status tg_split_command(tg_arena *arena, const char *command, tg_program *program, tg_error *error) {
    char *next = tg_arena_take(arena, strlen(command) + 1, 2), quote = 0;
    if (!next)
        return TG_OUT_OF_MEMORY(error);
    program->count = 0;
    while (*(command += strspn(command, " \t\n")) &&
           program->count + TG_MAX_INPUTS + 1 < TG_COUNT(program->words)) {
        program->words[program->count++] = next;
        for (; *command && (quote || !strchr(" \t\n", *command)); command++) {
            if (*command == '\\' && quote != '\'' && command[1] &&
                (!quote || command[1] == '"' || command[1] == '\\'))
                *next++ = *++command;
            else if (quote ? *command == quote : *command == '"' || *command == '\'')
                quote = (char)(quote ? 0 : *command);
            else
                *next++ = *command;
        }
        next++;
    }
    if (quote || *command || program->count == 0)
        return TG_FAIL(error, TG_INVALID,
                       "--command is empty, has too many words, or has a quote that is not closed");
    return TG_OK;
}

static bool is_executable(const char *path) {
    struct stat facts;
    return access(path, X_OK) == 0 && stat(path, &facts) == 0 && S_ISREG(facts.st_mode);
}

static bool is_on_path(const char *name) {
    const char *folders = getenv("PATH");
    for (const char *folder = folders ? folders : "/bin:/usr/bin";; folder++) {
        char path[PATH_MAX];
        int length = (int)strcspn(folder, ":");
        snprintf(path, sizeof path, "%.*s%s%s", length, folder, length ? "/" : "", name);
        if (is_executable(path))
            return true;
        if (!*(folder += length))
            return false;
    }
}

tg_status tg_find_program(const tg_program *program, tg_error *error) {
    const char *name = program->words[0];
    if (strchr(name, '/') ? is_executable(name) : is_on_path(name))
        return TG_OK;
    return TG_FAIL(error, TG_INVALID, "cannot run %s: %s", name,
                   !strchr(name, '/') ? "it is not on the PATH; a file in this folder needs ./ before it"
                   : access(name, F_OK) == 0 ? "it is not an executable file"
                                             : strerror(errno));
}

tg_status tg_start_simulation(const tg_program *program, tg_json id, tg_json point, tg_simulation *simulation,
                              tg_error *error) {
    tg_program call = *program;
    tg_label numbers[TG_MAX_INPUTS];
    size_t count = 0;
    for (tg_json number = {0}; count < TG_MAX_INPUTS && tg_is_list(point) && tg_json_next(point, &number);
         count++) {
        numbers[count] = tg_json_label(number);
        call.words[call.count++] = numbers[count].text;
    }
    call.words[call.count] = NULL;
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0)
        return TG_FAIL(error, TG_UNAVAILABLE, "cannot make a pipe: %s", strerror(errno));
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
    posix_spawn_file_actions_adddup2(&actions, ends[1], STDOUT_FILENO);
    pid_t process;
    int problem = posix_spawnp(&process, call.words[0], &actions, NULL, call.words, environ);
    posix_spawn_file_actions_destroy(&actions);
    close(ends[1]);
    if (problem) {
        close(ends[0]);
        return TG_FAIL(error, TG_INVALID, "cannot run %s: %s", call.words[0], strerror(problem));
    }
    *simulation = (tg_simulation){.process = process, .output = ends[0], .id = tg_json_label(id)};
    snprintf(simulation->point.text, sizeof simulation->point.text, "%.*s", (int)(point.end - point.at),
             point.at);
    return TG_OK;
}

bool tg_read_simulation(tg_simulation *simulation) {
    enum { STEP = 65536 };
    char *room = tg_room_in(&simulation->printed, STEP);
    ssize_t size = room ? read(simulation->output, room, STEP) : 0;
    simulation->printed.size += size > 0 ? (size_t)size : 0;
    return size == 0 || (size < 0 && errno != EINTR);
}

/* Flat, whatever brackets and separators stand between the numbers. Lines that start with # are remarks. */
static tg_status put_numbers(const char *text, tg_buffer *value, tg_error *error) {
    static const char separators[] = " \t\r\n,;[]()";
    size_t count = 0;
    while (*(text += strspn(text, separators))) {
        size_t length = strcspn(text, *text == '#' ? "\n" : separators);
        double number = 0;
        if (*text != '#' &&
            tg_read_cell((tg_text){text, text + length}, TG_SHOWS_POINT, &number) != TG_CELL_NUMBER)
            return TG_FAIL(
                error, TG_FAILED_RUN,
                "it printed \"%.*s\", which is not a finite number; other output belongs on standard error",
                (int)tg_min(length, 40), text);
        if (*text != '#') {
            tg_put(value, count++ ? "," : "[");
            tg_put_number(value, number);
        }
        text += length;
    }
    tg_put(value, "]");
    return count > 0 ? TG_OK : TG_FAIL(error, TG_FAILED_RUN, "it printed no numbers");
}

tg_status tg_finish_simulation(tg_simulation *simulation, tg_buffer *value, tg_error *error) {
    int ending = 0;
    close(simulation->output);
    while (waitpid(simulation->process, &ending, 0) < 0 && errno == EINTR)
        continue;
    simulation->process = 0;
    size_t start = value->size;
    tg_status status;
    if (WIFSIGNALED(ending))
        status = TG_FAIL(error, TG_FAILED_RUN, "it was ended by signal %d", WTERMSIG(ending));
    else if (WEXITSTATUS(ending) != 0)
        status = TG_FAIL(error, TG_FAILED_RUN, "it exited with status %d", WEXITSTATUS(ending));
    else
        status = put_numbers(tg_buffer_text(&simulation->printed), value, error);
    tg_buffer_free(&simulation->printed);
    if (status != TG_OK) {
        value->size = start;
        tg_put(value, "null");
    }
    return status;
}
