#include "server/cli/runs/command.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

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

tg_status tg_place_program(tg_arena *arena, tg_program *program, const char *template, tg_error *error) {
    const char *name = program->words[0];
    char path[PATH_MAX], here[PATH_MAX];
    if (*name == '/' || !strchr(name, '/'))
        return tg_find_program(program, error);
    snprintf(path, sizeof path, "%s/%s", template ? template : "", name);
    if (template && !strstr(name, "../") && access(path, F_OK) == 0)
        return tg_find_program(&(tg_program){1, {path}}, error);
    TG_TRY(tg_find_program(program, error));
    if (!getcwd(here, sizeof here))
        return TG_FAIL(error, TG_INVALID, "cannot tell the current folder: %s", strerror(errno));
    snprintf(path, sizeof path, "%s/%s", here, name);
    return (program->words[0] = tg_clone_text(arena, path, strlen(path))) ? TG_OK : TG_OUT_OF_MEMORY(error);
}
