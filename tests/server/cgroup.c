/* Control groups, laid out in a folder of the test's own. */
#include "server/cgroup.h"

#include <ftw.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "tests/unit.h"

static const struct {
    tg_cgroup_limits expected;
    const char *files[6][2]; /* the first is the membership */
} cases[] = {
    {{2000, 2}, /* systemd, with limits on the slice and on the service */
     {{"self", "0::/system.slice/tangentd.service\n"},
      {"system.slice/memory.max", "2000\n"},
      {"system.slice/cpu.max", "max 100000\n"},
      {"system.slice/tangentd.service/memory.max", "max\n"},
      {"system.slice/tangentd.service/cpu.max", "150000 100000\n"},
      {"system.slice/other.service/memory.max", "1\n"}}},
    {{700, SIZE_MAX}, {{"self", "0::/a\n"}, {"a/memory.max", "900\n"}, {"a/memory.high", "700\n"}}},
    {{4000, 3}, /* Slurm, on version 1 */
     {{"self", "5:memory:/slurm/job_7/step_0\n3:cpu,cpuacct:/slurm\n0::/\n"},
      {"memory/memory.limit_in_bytes", "9223372036854771712\n"},
      {"memory/slurm/job_7/memory.limit_in_bytes", "4000\n"},
      {"cpu,cpuacct/cpu.cfs_quota_us", "-1\n"},
      {"cpu,cpuacct/slurm/cpu.cfs_quota_us", "300000\n"},
      {"cpu,cpuacct/slurm/cpu.cfs_period_us", "100000\n"}}},
    {{500, SIZE_MAX}, {{"self", "4:memory:/docker/abc\n"}, {"memory/memory.limit_in_bytes", "500\n"}}},
    {{600, SIZE_MAX}, {{"self", "nonsense\n"}, {"memory.max", "600\n"}}},
};

static void write_file(const char *root, const char *name, const char *text) {
    char path[256];
    snprintf(path, sizeof path, "%s/%s", root, name);
    for (char *slash = path + strlen(root); (slash = strchr(slash + 1, '/')); *slash = '/') {
        *slash = '\0';
        mkdir(path, 0700);
    }
    FILE *file = fopen(path, "we");
    ck_assert(file && fputs(text, file) >= 0 && fclose(file) == 0);
}

static int remove_entry(const char *path, const struct stat *facts, int kind, struct FTW *place) {
    return remove(path);
}

TEST_EACH(the_least_limit_on_the_way_to_the_root_counts, TG_COUNT(cases)) {
    char root[] = "/tmp/tangentd-XXXXXX", membership[64];
    ck_assert(mkdtemp(root));
    for (size_t i = 0; i < TG_COUNT(cases[_i].files) && cases[_i].files[i][0]; i++)
        write_file(root, cases[_i].files[i][0], cases[_i].files[i][1]);
    snprintf(membership, sizeof membership, "%s/self", root);
    tg_cgroup_limits limits = tg_read_cgroup_limits(membership, root);
    nftw(root, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
    ck_assert_uint_eq(limits.memory, cases[_i].expected.memory);
    ck_assert_uint_eq(limits.processors, cases[_i].expected.processors);
}
