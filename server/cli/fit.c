/* `tangentd fit` and `tangentd work`: submitting a job, and seeing it to its end. */
#include "server/cli/cli.h"

#include <errno.h>
#include <sys/stat.h>
#include <unistd.h>

#include "api/call.h"
#include "api/files/disk.h"
#include "api/text/unicode.h"
#include "server/cli/resume.h"

static tg_status attach(tg_cli *cli, curl_mime *form, const char *name, const char *path,
                        tg_bookmark *bookmark) {
    struct stat facts;
    if (!path)
        return TG_OK;
    path = strcmp(path, "-") == 0 ? "/dev/stdin" : path;
    bool is_readable = access(path, R_OK) == 0 && stat(path, &facts) == 0;
    if (!is_readable || S_ISDIR(facts.st_mode))
        return TG_FAIL(&cli->error, TG_NOT_FOUND, "cannot read %s: %s", path,
                       strerror(is_readable ? EISDIR : errno));
    curl_mimepart *part = curl_mime_addpart(form);
    /* A pipe is read now, since a request that finds the daemon full is sent again. So are the rows that a
       program adds to, which tell its fit from others. */
    tg_buffer contents = {0};
    tg_status status = S_ISREG(facts.st_mode) && !cli->solver.command
                           ? TG_OK
                           : tg_read_disk_file(path, &contents, &cli->error);
    tg_digest(&bookmark->request, tg_text_of(&contents));
    if (status == TG_OK && (curl_mime_name(part, name) != CURLE_OK ||
                            (contents.data ? curl_mime_data(part, contents.data, contents.size)
                                           : curl_mime_filedata(part, path)) != CURLE_OK))
        status = TG_OUT_OF_MEMORY(&cli->error);
    tg_buffer_free(&contents);
    return status;
}

static tg_status fill_form(tg_cli *cli, tg_buffer *spec, curl_mime *form, tg_bookmark *bookmark) {
    TG_TRY(tg_put_fit_spec(cli, spec));
    bookmark->name = tg_show(tg_member((tg_json){spec->data, spec->data + spec->size, ""}, "name"));
    tg_digest(&bookmark->request, tg_as_text(cli->url));
    tg_digest(&bookmark->request, tg_text_of(spec));
    curl_mimepart *part = curl_mime_addpart(form);
    if (curl_mime_name(part, "spec") != CURLE_OK || curl_mime_data(part, spec->data, spec->size) != CURLE_OK)
        return TG_OUT_OF_MEMORY(&cli->error);
    TG_TRY(attach(cli, form, "table", cli->table, bookmark));
    TG_TRY(attach(cli, form, "points", cli->points, bookmark));
    return attach(cli, form, "values", cli->values, bookmark);
}

static void print_chosen_scales(tg_json job) {
    tg_json scales = tg_member(job, "scales");
    if (strcmp(tg_show(tg_member(job, "chose_scales")).text, "true") != 0 || !tg_is_list(scales))
        return;
    const char *before = "the fit chose --scales ";
    for (tg_json item = {0}; tg_json_next(scales, &item); before = ",")
        printf("%s%s", before, tg_show(item).text);
    putchar('\n');
}

static void print_job(const tg_cli *cli, tg_json job) {
    const tg_repetition *made = &cli->repetition;
    if (!cli->json) {
        tg_print_warnings(job);
    } else if (!made->is_made) {
        tg_print_json(job);
    } else {
        fwrite(job.at, 1, (size_t)(job.end - job.at) - 1, stdout);
        printf(",\"repeated\":{\"distance\":%s,\"reproduces\":%s}}\n",
               isfinite(made->distance) ? tg_number_label(made->distance).text : "null",
               isnan(made->distance) ? "null"
               : made->differs       ? "false"
                                     : "true");
    }
}

/* Whoever started the fit is told whether the solver reproduces, even if another worker has found that out.
 */
static int conclude(tg_cli *cli, tg_json job, bool is_own) {
    if (cli->solver.command && tg_is_in_state(job, "done") && (is_own || cli->has_ended_round) &&
        tg_repeat_run(cli, job) != TG_OK)
        return TG_EXIT_FAILED;
    print_job(cli, job);
    if (!tg_is_in_state(job, "done")) {
        char message[sizeof cli->error.message] = "it was cancelled";
        tg_read_text(tg_member(tg_member(job, "error"), "message"), message, sizeof message, &cli->error);
        tg_error_set(&cli->error, TG_UPSTREAM, "", "job %s: %.900s", tg_show(tg_member(job, "id")).text,
                     message);
        cli->json = false; /* The job, with its error, has been printed. */
        return TG_EXIT_FAILED;
    }
    bool converged = strcmp(tg_show(tg_member(job, "converged")).text, "false") != 0;
    tg_json checked = tg_member(tg_member(job, "cross_validation"), "rms");
    if (!cli->json) {
        printf("%s: %s samples, ", tg_show(tg_member(job, "surrogate")).text,
               tg_show(tg_member(job, "samples")).text);
        if (tg_member(job, "bound").at)
            printf("bound %s (%s)", tg_show_bound(tg_member(job, "bound")).text,
                   tg_show(tg_member(job, "evidence")).text);
        else
            printf("no bound");
        printf("%s%s%s%s\n", checked.at ? ", cross-validated rms " : "",
               checked.at ? tg_show(checked).text : "", converged ? "" : "; not converged",
               cli->repetition.differs ? "; the solver does not reproduce" : "");
        print_chosen_scales(job);
    }
    return converged ? 0 : TG_EXIT_NOT_CONVERGED;
}

static int see_to_end(tg_cli *cli, const char *id, bool is_own) {
    const char *path = tg_path(cli, "/jobs/", id, "?wait=0.5");
    tg_status status = cli->solver.command ? tg_work_on(cli, id) : TG_OK;
    int code = -1;
    while (status == TG_OK && code < 0) {
        tg_arena arena = {0};
        tg_json job = {0};
        status = tg_call_json(cli, &arena, NULL, path, NULL, true, &job);
        bool has_ended = tg_job_has_ended(job);
        tg_show_progress(has_ended ? (tg_json){0} : job);
        code = has_ended ? conclude(cli, job, is_own) : code;
        tg_arena_free(&arena);
    }
    return status == TG_OK ? code : TG_EXIT_FAILED;
}

static tg_status check_usage(tg_cli *cli) {
    if (cli->name && cli->argument_count > 0)
        return TG_FAIL(&cli->error, TG_INVALID, "give the name as an argument or with --name, not both");
    if (cli->more_runs && cli->no_more_runs)
        return TG_FAIL(&cli->error, TG_INVALID, "give --more-runs or --no-more-runs, not both");
    if (cli->resume && !cli->solver.command)
        return TG_FAIL(&cli->error, TG_INVALID,
                       "--resume goes on with the runs of a --command; give that too");
    if (cli->no_wait && cli->solver.command)
        return TG_FAIL(&cli->error, TG_INVALID,
                       "with --no-wait nothing is run here; give the --command to `tangentd work`");
    return tg_prepare_solver(&cli->arena, &cli->solver, &cli->error);
}

/* A program that gave no value will be mended and `fit` run again, which must not leave a job open each time.
 */
static void cancel_if_fruitless(tg_cli *cli, const tg_started *start) {
    const char *path = tg_path(cli, "/jobs/", start->id.text, "");
    tg_error reason = cli->error;
    tg_json job;
    if (reason.status != TG_CANCELLED &&
        tg_call_json(cli, &cli->arena, NULL, path, NULL, false, &job) == TG_OK && !tg_job_has_ended(job) &&
        tg_count_in(job, "samples") == start->samples &&
        tg_call_json(cli, &cli->arena, "DELETE", path, NULL, false, &job) == TG_OK)
        tg_error_append(&reason, ". The job has no new samples, and was cancelled");
    cli->error = reason;
}

static void announce(const tg_cli *cli, tg_json job, const char *id) {
    bool wants_workers =
        !cli->solver.command && strcmp(tg_show(tg_member(job, "source")).text, "sampled") == 0;
    if (cli->no_wait && cli->json)
        tg_print_json(job);
    else if (cli->no_wait)
        puts(id);
    else if (wants_workers || cli->solver.command)
        fprintf(stderr, "job %s; %s: tangentd work %s --command ...\n", id,
                wants_workers ? "it waits for workers" : "to add workers", id);
}

static tg_status start_or_resume(tg_cli *cli, tg_buffer *spec, tg_exchange *exchange, tg_bookmark *bookmark,
                                 tg_started *start) {
    TG_TRY(fill_form(cli, spec, exchange->form, bookmark));
    TG_TRY(cli->solver.command ? tg_look_for_earlier_job(cli, bookmark, start) : TG_OK);
    if (*start->id.text)
        return TG_OK;
    TG_TRY(tg_call_daemon(cli, exchange, false));
    tg_json job = tg_reply_json(&cli->arena, exchange);
    *start = (tg_started){tg_show(tg_member(job, "id")), tg_count_in(job, "samples")};
    if (cli->solver.command)
        tg_bookmark_job(cli, bookmark, start);
    announce(cli, job, start->id.text);
    return TG_OK;
}

int tg_command_fit(tg_cli *cli) {
    if (check_usage(cli) != TG_OK)
        return TG_EXIT_USAGE;
    tg_buffer spec = {0};
    tg_exchange exchange = {.path = "/fit", .form = curl_mime_init(cli->handle)};
    tg_bookmark bookmark = {0};
    tg_started start = {0};
    tg_status status = start_or_resume(cli, &spec, &exchange, &bookmark, &start);
    tg_exchange_free(&exchange);
    curl_mime_free(exchange.form);
    tg_buffer_free(&spec);
    if (status != TG_OK || cli->no_wait)
        return tg_exit_code(status);
    int code = see_to_end(cli, start.id.text, true);
    if (cli->solver.command && code == TG_EXIT_FAILED)
        cancel_if_fruitless(cli, &start);
    else if (cli->solver.command)
        tg_remove_bookmark(&bookmark);
    return code;
}

int tg_command_work(tg_cli *cli) {
    tg_json job;
    if (!cli->solver.command)
        return tg_exit_code(
            TG_FAIL(&cli->error, TG_MISSING_FIELD, "give the --command to run for each point"));
    if (tg_prepare_solver(&cli->arena, &cli->solver, &cli->error) != TG_OK)
        return TG_EXIT_USAGE;
    if (cli->resume &&
        tg_call_json(cli, &cli->arena, "POST", tg_path(cli, "/jobs/", cli->arguments[0], "/resume"), NULL,
                     false, &job) == TG_UPSTREAM)
        return TG_EXIT_FAILED;
    return see_to_end(cli, cli->arguments[0], false);
}
