/* `tangentd fit` and `tangentd work`: submitting a job, and seeing it to its end. */
#include "server/cli/cli.h"

#include <errno.h>
#include <sys/stat.h>
#include <unistd.h>

#include "api/call.h"
#include "api/files/disk.h"

static tg_status attach(tg_cli *cli, curl_mime *form, const char *name, const char *path) {
    struct stat facts;
    if (!path)
        return TG_OK;
    path = strcmp(path, "-") == 0 ? "/dev/stdin" : path;
    bool is_readable = access(path, R_OK) == 0 && stat(path, &facts) == 0;
    if (!is_readable || S_ISDIR(facts.st_mode))
        return TG_FAIL(&cli->error, TG_NOT_FOUND, "cannot read %s: %s", path,
                       strerror(is_readable ? EISDIR : errno));
    curl_mimepart *part = curl_mime_addpart(form);
    /* A pipe is read now, since a request that finds the daemon full is sent again. */
    tg_buffer piped = {0};
    tg_status status = S_ISREG(facts.st_mode) ? TG_OK : tg_read_disk_file(path, &piped, &cli->error);
    if (status == TG_OK &&
        (curl_mime_name(part, name) != CURLE_OK || (piped.data ? curl_mime_data(part, piped.data, piped.size)
                                                               : curl_mime_filedata(part, path)) != CURLE_OK))
        status = TG_OUT_OF_MEMORY(&cli->error);
    tg_buffer_free(&piped);
    return status;
}

static tg_status submit(tg_cli *cli, tg_buffer *spec, tg_exchange *exchange) {
    TG_TRY(tg_put_fit_spec(cli, spec));
    curl_mimepart *part = curl_mime_addpart(exchange->form);
    if (curl_mime_name(part, "spec") != CURLE_OK || curl_mime_data(part, spec->data, spec->size) != CURLE_OK)
        return TG_OUT_OF_MEMORY(&cli->error);
    TG_TRY(attach(cli, exchange->form, "table", cli->table));
    TG_TRY(attach(cli, exchange->form, "points", cli->points));
    TG_TRY(attach(cli, exchange->form, "values", cli->values));
    return tg_call_daemon(cli, exchange, false);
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

static int conclude(tg_cli *cli, tg_json job) {
    if (cli->json)
        tg_print_json(job);
    else
        tg_print_warnings(job);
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
        printf("%s%s%s\n", checked.at ? ", cross-validated rms " : "",
               checked.at ? tg_show(checked).text : "", converged ? "" : "; not converged");
        print_chosen_scales(job);
    }
    return converged ? 0 : TG_EXIT_NOT_CONVERGED;
}

static int see_to_end(tg_cli *cli, const char *id) {
    const char *path = tg_path(cli, "/jobs/", id, "?wait=0.5");
    tg_status status = cli->command ? tg_work_on(cli, id) : TG_OK;
    int code = -1;
    while (status == TG_OK && code < 0) {
        tg_arena arena = {0};
        tg_json job = {0};
        status = tg_call_json(cli, &arena, NULL, path, NULL, true, &job);
        bool has_ended = tg_job_has_ended(job);
        tg_show_progress(has_ended ? (tg_json){0} : job);
        code = has_ended ? conclude(cli, job) : code;
        tg_arena_free(&arena);
    }
    return status == TG_OK ? code : TG_EXIT_FAILED;
}

static tg_status prepare_program(tg_cli *cli) {
    TG_TRY(tg_split_command(&cli->arena, cli->command, &cli->program, &cli->error));
    return tg_find_program(&cli->program, &cli->error);
}

static tg_status check_usage(tg_cli *cli) {
    if (cli->name && cli->argument_count > 0)
        return TG_FAIL(&cli->error, TG_INVALID, "give the name as an argument or with --name, not both");
    if (cli->more_runs && cli->no_more_runs)
        return TG_FAIL(&cli->error, TG_INVALID, "give --more-runs or --no-more-runs, not both");
    if (!cli->command)
        return TG_OK;
    if (cli->no_wait)
        return TG_FAIL(&cli->error, TG_INVALID,
                       "with --no-wait nothing is run here; give the --command to `tangentd work`");
    return prepare_program(cli);
}

/* A program that gave no value will be mended and `fit` run again, which must not leave a job open each time.
 */
static void cancel_if_fruitless(tg_cli *cli, const char *id, const char *first_samples) {
    const char *path = tg_path(cli, "/jobs/", id, "");
    tg_error reason = cli->error;
    tg_json job;
    if (reason.status != TG_CANCELLED &&
        tg_call_json(cli, &cli->arena, NULL, path, NULL, false, &job) == TG_OK && !tg_job_has_ended(job) &&
        strcmp(tg_show(tg_member(job, "samples")).text, first_samples) == 0 &&
        tg_call_json(cli, &cli->arena, "DELETE", path, NULL, false, &job) == TG_OK)
        tg_error_append(&reason, ". The job has no new samples, and was cancelled");
    cli->error = reason;
}

int tg_run_fit(tg_cli *cli) {
    if (check_usage(cli) != TG_OK)
        return TG_EXIT_USAGE;
    tg_buffer spec = {0};
    tg_exchange exchange = {.path = "/fit", .form = curl_mime_init(cli->handle)};
    tg_status status = submit(cli, &spec, &exchange);
    tg_json job = tg_reply_json(&cli->arena, &exchange);
    tg_label id = tg_show(tg_member(job, "id")), samples = tg_show(tg_member(job, "samples"));
    bool wants_workers = !cli->command && strcmp(tg_show(tg_member(job, "source")).text, "sampled") == 0;
    if (status == TG_OK && cli->no_wait && cli->json)
        tg_print_json(job);
    else if (status == TG_OK && cli->no_wait)
        puts(id.text);
    else if (status == TG_OK && (wants_workers || cli->command))
        fprintf(stderr, "job %s; %s: tangentd work %s --command ...\n", id.text,
                wants_workers ? "it waits for workers" : "to add workers, or to go on after an interruption",
                id.text);
    tg_exchange_free(&exchange);
    curl_mime_free(exchange.form);
    tg_buffer_free(&spec);
    if (status != TG_OK || cli->no_wait)
        return tg_exit_code(status);
    int code = see_to_end(cli, id.text);
    if (code == TG_EXIT_FAILED && cli->command)
        cancel_if_fruitless(cli, id.text, samples.text);
    return code;
}

int tg_run_work(tg_cli *cli) {
    tg_json job;
    if (!cli->command)
        return tg_exit_code(
            TG_FAIL(&cli->error, TG_MISSING_FIELD, "give the --command to run for each point"));
    if (prepare_program(cli) != TG_OK)
        return TG_EXIT_USAGE;
    if (cli->resume &&
        tg_call_json(cli, &cli->arena, "POST", tg_path(cli, "/jobs/", cli->arguments[0], "/resume"), NULL,
                     false, &job) == TG_UPSTREAM)
        return TG_EXIT_FAILED;
    return see_to_end(cli, cli->arguments[0]);
}
