/* The limits of this process's control group and of those above it, as Docker, systemd and Slurm set them. */
#ifndef TG_CGROUP_H
#define TG_CGROUP_H

#include <stddef.h>

/* SIZE_MAX for no limit. */
typedef struct {
    size_t memory, processors;
} tg_cgroup_limits;

/* `membership` is the path of /proc/self/cgroup, and `mount` that of /sys/fs/cgroup. Reads versions 1 and 2.
 */
tg_cgroup_limits tg_read_cgroup_limits(const char *membership, const char *mount);

#endif
