#include "server/cli/runs/descendants.h"

#include <dirent.h>
#include <stdio.h>
#include <unistd.h>

#include "api/files/disk.h"

/* From "id (name) state parent group ...". */
static bool read_process(pid_t id, tg_descendant *process) {
    char path[64], *next = NULL;
    tg_buffer facts = {0};
    snprintf(path, sizeof path, "/proc/%d/stat", id);
    bool is_read = id > 0 && tg_read_disk_file(path, &facts, &(tg_error){0}) == TG_OK &&
                   (next = strrchr(facts.data, ')')) && strlen(next) > strlen(") S ");
    if (is_read) {
        *process = (tg_descendant){id, (pid_t)strtol(next + strlen(") S "), &next, 10)};
        process->group = (pid_t)strtol(next, NULL, 10);
    }
    tg_buffer_free(&facts);
    return is_read;
}

static bool descends_from(pid_t ancestor, tg_descendant process) {
    while (process.parent != ancestor)
        if (!read_process(process.parent, &process))
            return false;
    return true;
}

size_t tg_list_descendants(tg_buffer *list) {
    DIR *processes = opendir("/proc");
    for (const struct dirent *entry; processes && (entry = readdir(processes));) {
        tg_descendant process;
        if (read_process((pid_t)strtol(entry->d_name, NULL, 10), &process) &&
            descends_from(getpid(), process))
            tg_put_bytes(list, &process, sizeof process);
    }
    if (processes)
        closedir(processes);
    return list->size / sizeof(tg_descendant);
}
