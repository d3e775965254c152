#include "server/cli/resume.h"

#include <inttypes.h>
#include <unistd.h>

#include "api/call.h"
#include "api/files/disk.h"
#include "api/text/unicode.h"

/* Of FNV-1a. */
static const uint64_t DIGEST_BASIS = 0xcbf29ce484222325, DIGEST_PRIME = 0x100000001b3;

typedef struct {
    char text[PATH_MAX];
} state_path;

typedef struct {
    tg_started start;
    uint64_t solver;
    tg_json job; /* absent if none was found */
} earlier_job;

void tg_digest(uint64_t *digest, tg_text bytes) {
    *digest ^= DIGEST_BASIS;
    for (const char *at = bytes.at; at < bytes.end; at++)
        *digest = (*digest ^ (unsigned char)*at) * DIGEST_PRIME;
}

/* What decides the values, as far as it can be seen from here. */
static uint64_t solver_digest(const tg_solver *solver) {
    uint64_t digest = 0;
    tg_digest(&digest, tg_as_text(solver->command));
    tg_digest(&digest, tg_as_text(solver->output ? solver->output : ""));
    for (size_t i = 0; i < solver->labels.count; i++)
        tg_digest(&digest, tg_as_text(solver->labels.items[i]));
    for (const tg_item *item = solver->template.items; item; item = item->next) {
        uint64_t own = 0; /* A folder lists its files in any order. */
        tg_digest(&own, item->text);
        digest += item->text.at ? own : 0;
    }
    return digest;
}

/* Beside the Python client's. It is empty if the user has no home. */
static state_path path_of(const tg_bookmark *bookmark) {
    const char *state = getenv("XDG_STATE_HOME"), *home = getenv("HOME");
    state_path path = {""};
    if ((state && *state) || home)
        snprintf(path.text, sizeof path.text, "%s%s/tangentd/fit-%016" PRIx64, state && *state ? state : home,
                 state && *state ? "" : "/.local/state", bookmark->request);
    return path;
}

void tg_bookmark_job(const tg_cli *cli, const tg_bookmark *bookmark, const tg_started *job) {
    state_path path = path_of(bookmark);
    for (char *slash = path.text; *slash && (slash = strchr(slash + 1, '/'));) {
        *slash = '\0';
        mkdir(path.text, S_IRWXU);
        *slash = '/';
    }
    FILE *file = fopen(path.text, "ae");
    if (file) {
        fprintf(file, "%s %zu %" PRIx64 "\n", job->id.text, job->samples, solver_digest(&cli->solver));
        fclose(file);
    }
}

void tg_remove_bookmark(const tg_bookmark *bookmark) {
    unlink(path_of(bookmark).text);
}

static bool has_runs(const earlier_job *found) {
    return tg_count_in(found->job, "samples") > found->start.samples;
}

/* The newest that has runs of its own, so that a `fit` which was stopped at the hint hides nothing; or else
   the newest that is open. */
static tg_status read_bookmark(tg_cli *cli, char *lines, earlier_job *found) {
    for (char *line; (line = strsep(&lines, "\n")) && *line;) {
        earlier_job next = {0};
        snprintf(next.start.id.text, sizeof next.start.id.text, "%s", strsep(&line, " "));
        next.start.samples = line ? strtoull(line, &line, 10) : 0;
        next.solver = line ? strtoull(line, NULL, 16) : 0;
        if (tg_call_json(cli, &cli->arena, NULL, tg_path(cli, "/jobs/", next.start.id.text, ""), NULL, false,
                         &next.job) != TG_OK)
            TG_TRY(cli->error.status == TG_NOT_FOUND ? TG_OK : TG_UPSTREAM);
        else if (has_runs(&next) || (!has_runs(found) && !tg_job_has_ended(next.job)))
            *found = next;
    }
    return TG_OK;
}

/* The newest job for that name that has samples, if they came from runs. */
static tg_json find_by_name(tg_cli *cli, const char *name) {
    tg_json page = {0};
    tg_call_json(cli, &cli->arena, NULL, "/jobs", NULL, false, &page);
    tg_json jobs = tg_member(page, "jobs");
    for (tg_json job = {0}; tg_is_list(jobs) && tg_json_next(jobs, &job);)
        if (strcmp(tg_show(tg_member(job, "name")).text, name) == 0 && tg_count_in(job, "samples") > 0)
            return strcmp(tg_show(tg_member(job, "source")).text, "sampled") == 0 ? job : (tg_json){0};
    return (tg_json){0};
}

/* It came from other options or another machine, so only the user knows whether it is the same fit. */
static tg_status tell_of_namesake(tg_cli *cli, const char *name) {
    tg_json job = find_by_name(cli, name);
    tg_label id = tg_show(tg_member(job, "id"));
    if (!job.at || strcmp(id.text, cli->from_job ? cli->from_job : "") == 0)
        return TG_OK;
    if (tg_is_in_state(job, "done")) {
        if (cli->resume && !cli->from && !cli->from_job)
            fprintf(
                stderr,
                "hint: there is nothing to resume, since job %s for %s is done. This starts anew; if its %zu "
                "samples still hold, stop it and add --from-job %s\n",
                id.text, name, tg_count_in(job, "samples"), id.text);
        return TG_OK;
    }
    tg_error_set(
        &cli->error, TG_CONFLICT, "",
        "job %s for %s is unfinished, with %zu samples, but was started with other options or elsewhere. "
        "`tangentd work %s --resume --command ...` goes on with it, and `--from-job %s` takes its samples "
        "into this fit",
        id.text, name, tg_count_in(job, "samples"), id.text, id.text);
    if (!cli->resume)
        fprintf(stderr, "hint: %s\n", cli->error.message);
    return cli->resume ? TG_CONFLICT : TG_OK;
}

static tg_status take_up(tg_cli *cli, const earlier_job *found) {
    const char *id = found->start.id.text;
    tg_json reply;
    fprintf(stderr, "going on with the %zu samples of job %s\n", tg_count_in(found->job, "samples"), id);
    if (has_runs(found) && found->solver != solver_digest(&cli->solver))
        fputs(
            "warning: The command or the deck has changed since those were run. If that changes the values, "
            "stop, and fit without --resume.\n",
            stderr);
    return tg_job_has_ended(found->job) && !tg_is_in_state(found->job, "done")
               ? tg_call_json(cli, &cli->arena, "POST", tg_path(cli, "/jobs/", id, "/resume"), NULL, false,
                              &reply)
               : TG_OK;
}

tg_status tg_look_for_earlier_job(tg_cli *cli, const tg_bookmark *bookmark, tg_started *resumed) {
    tg_buffer file = {0};
    earlier_job found = {0};
    tg_status status = tg_read_disk_file(path_of(bookmark).text, &file, &(tg_error){0}) == TG_OK
                           ? read_bookmark(cli, file.data, &found)
                           : TG_OK;
    tg_buffer_free(&file);
    TG_TRY(status);
    if (!found.job.at)
        return tell_of_namesake(cli, bookmark->name.text);
    if (cli->resume) {
        *resumed = found.start;
        return take_up(cli, &found);
    }
    if (has_runs(&found) && !tg_is_in_state(found.job, "done"))
        fprintf(
            stderr,
            "hint: job %s, of this same fit, is unfinished and has %zu samples. This starts anew; to go on "
            "with those, stop it and add --resume\n",
            found.start.id.text, tg_count_in(found.job, "samples"));
    return TG_OK;
}
