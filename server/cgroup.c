#include "server/cgroup.h"

#include <limits.h>
#include <stdio.h>

#include "core/base/memory.h"

/* The number at that place in the file's first line; SIZE_MAX if it is missing, "max" or -1. */
static size_t read_limit(const char *folder, const char *name, int place) {
    char path[PATH_MAX], text[64] = "", *at = text;
    snprintf(path, sizeof path, "%s/%s", folder, name);
    FILE *file = fopen(path, "re");
    if (file && !fgets(text, sizeof text, file))
        text[0] = '\0';
    if (file)
        fclose(file);
    long long number = 0;
    for (int i = 0; i <= place; i++)
        number = strtoll(at, &at, 10);
    return number > 0 ? (size_t)number : SIZE_MAX;
}

static size_t processors_for(size_t quota, size_t period) {
    return quota == SIZE_MAX || period == SIZE_MAX ? SIZE_MAX : (quota + period - 1) / period;
}

static void read_group(const char *folder, tg_cgroup_limits *limits) {
    static const char *const memory_files[] = {"memory.max", "memory.high", "memory.limit_in_bytes", NULL};
    for (const char *const *name = memory_files; *name; name++)
        limits->memory = tg_min(limits->memory, read_limit(folder, *name, 0));
    size_t version_2 = processors_for(read_limit(folder, "cpu.max", 0), read_limit(folder, "cpu.max", 1)),
           version_1 = processors_for(read_limit(folder, "cpu.cfs_quota_us", 0),
                                      read_limit(folder, "cpu.cfs_period_us", 0));
    limits->processors = tg_min(limits->processors, tg_min(version_1, version_2));
}

/* A container may see its own group as the root, under a path that is still the host's and leads nowhere. */
static void read_up_to_root(const char *mount, const char *controllers, char *group,
                            tg_cgroup_limits *limits) {
    for (char *end = group + strlen(group); end; end = strrchr(group, '/')) {
        char folder[PATH_MAX];
        *end = '\0';
        snprintf(folder, sizeof folder, "%s/%s%s", mount, controllers, group);
        read_group(folder, limits);
    }
}

/* Each line is "number:controllers:path". Version 2 has no controllers there, and no folder for them. */
tg_cgroup_limits tg_read_cgroup_limits(const char *membership, const char *mount) {
    tg_cgroup_limits limits = {SIZE_MAX, SIZE_MAX};
    FILE *file = fopen(membership, "re");
    read_group(mount, &limits);
    for (char line[PATH_MAX]; file && fgets(line, sizeof line, file);) {
        char *rest = line;
        strsep(&rest, ":");
        const char *controllers = strsep(&rest, ":");
        if (rest)
            read_up_to_root(mount, controllers, strsep(&rest, "\n"), &limits);
    }
    if (file)
        fclose(file);
    return limits;
}
