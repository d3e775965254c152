/* `tangentd fit` and `tangentd work`: submitting a job, and seeing it to its end. */
#include "server/cli/cli.h"

#include <errno.h>
#include <sys/stat.h>
#include <unistd.h>

#include "api/call.h"
#include "api/files/disk.h"

/* Splits at commas, and writes each piece by `put`. */
static void put_list(tg_buffer *out, const char *text, void (*put)(tg_buffer *out, char *piece)) {
    tg_buffer copy = {0};
    tg_put(&copy, text);
    char *rest = (char *)tg_buffer_text(&copy);
    for (const char *separator = "["; !copy.failed && rest; separator = ",") {
        tg_put(out, separator);
        put(out, strsep(&rest, ","));
    }
    tg_put(out, "]");
    out->failed |= copy.failed;
    tg_buffer_free(&copy);
}

static void put_interval(tg_buffer *out, char *piece) {
    char *colon = strchr(piece, ':');
    if (colon)
        *colon = ',';
    tg_put_typed_text(out, piece);
}

/* A name, an index, or a range of indices such as 4-7. */
static void put_column(tg_buffer *out, char *piece) {
    enum { LONGEST_RANGE = 1 << 24 };
    piece += strspn(piece, " ");
    char *end = piece;
    unsigned long first = *piece >= '0' && *piece <= '9' ? strtoul(piece, &end, 10) : 0, last = first;
    if (end > piece && *end == '-' && end[1] >= '0' && end[1] <= '9')
        last = strtoul(end + 1, &end, 10);
    if (end == piece || *end || last < first || last - first > LONGEST_RANGE)
        tg_put_string(out, piece, strlen(piece));
    else
        for (unsigned long step = 0; step <= last - first; step++)
            tg_put_format(out, "%s%lu", step ? "," : "", first + step);
}

static void put_options(const tg_cli *cli, tg_buffer *out) {
    const char *const typed[][2] = {{"manifold", cli->manifold},
                                    {"nodes", cli->nodes},
                                    {"kind", cli->kind},
                                    {"tolerance", cli->tolerance},
                                    {"chart", cli->chart},
                                    {"base_point", cli->base_point},
                                    {"repair", cli->repair},
                                    {"compression", cli->compression},
                                    {"max_samples", cli->max_samples},
                                    {"max_patches", cli->max_patches},
                                    {"seed", cli->seed},
                                    {"sample_error", cli->sample_error},
                                    {"metadata", cli->metadata},
                                    {"example", cli->example},
                                    {"skip_invalid", cli->skip_invalid ? "true" : NULL}};
    const char *const names[][2] = {{"name", cli->argument_count ? cli->arguments[0] : cli->name},
                                    {"from", cli->from}};
    for (size_t i = 0; i < TG_COUNT(typed); i++)
        tg_put_option(out, typed[i][0], typed[i][1]);
    for (size_t i = 0; i < TG_COUNT(names); i++) {
        if (names[i][1]) {
            tg_put_format(out, ",\"%s\":", names[i][0]);
            tg_put_string(out, names[i][1], strlen(names[i][1]));
        }
    }
    if (cli->domain && strchr(cli->domain, ':')) {
        tg_put(out, ",\"domain\":");
        put_list(out, cli->domain, put_interval);
    } else {
        tg_put_option(out, "domain", cli->domain);
    }
    const char *const columns[][2] = {{"points", cli->point_columns}, {"values", cli->value_columns}};
    for (size_t i = 0, written = 0; i < TG_COUNT(columns); i++) {
        if (columns[i][1]) {
            tg_put_format(out, "%s\"%s\":", written++ ? "," : ",\"columns\":{", columns[i][0]);
            put_list(out, columns[i][1], put_column);
        }
    }
    tg_put(out, cli->point_columns || cli->value_columns ? "}" : "");
}

/* The members of --spec, a file or JSON itself, that no option replaces. */
static tg_status add_spec(tg_cli *cli, tg_buffer *out) {
    tg_buffer file = {0}, own = {0};
    tg_json spec = {0};
    tg_put_format(&own, "{%s}", out->size ? tg_buffer_text(out) + 1 : "");
    if (*cli->spec == '{')
        tg_put(&file, cli->spec);
    tg_status status = *cli->spec == '{' ? TG_OK : tg_read_disk_file(cli->spec, &file, &cli->error);
    if (status == TG_OK)
        status = own.failed || file.failed
                     ? TG_OUT_OF_MEMORY(&cli->error)
                     : tg_json_open(&cli->arena, tg_text_of(&file), 200, &spec, &cli->error);
    if (status == TG_OK && !tg_is_object(spec))
        status = tg_expected(spec, "an object", &cli->error);
    for (tg_json item = {0}; status == TG_OK && tg_json_next(spec, &item);) {
        tg_json key = item;
        tg_json_next(spec, &item);
        if (!tg_member((tg_json){own.data, own.data + own.size, ""}, tg_show(key).text).at) {
            tg_put(out, ",");
            tg_put_bytes(out, key.at, (size_t)(item.end - key.at));
        }
    }
    tg_buffer_free(&file);
    tg_buffer_free(&own);
    return tg_within(status, &cli->error, "--spec");
}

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
    put_options(cli, spec);
    TG_TRY(cli->spec ? add_spec(cli, spec) : TG_OK);
    if (spec->size == 0)
        return TG_FAIL(&cli->error, TG_MISSING_FIELD, "give a name, a --manifold and a source of samples");
    tg_put(spec, "}");
    TG_TRY(tg_buffer_status(spec, &cli->error));
    spec->data[0] = '{';
    curl_mimepart *part = curl_mime_addpart(exchange->form);
    if (curl_mime_name(part, "spec") != CURLE_OK || curl_mime_data(part, spec->data, spec->size) != CURLE_OK)
        return TG_OUT_OF_MEMORY(&cli->error);
    TG_TRY(attach(cli, exchange->form, "table", cli->table));
    TG_TRY(attach(cli, exchange->form, "points", cli->points));
    TG_TRY(attach(cli, exchange->form, "values", cli->values));
    return tg_call_daemon(cli, exchange, false);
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
    if (!cli->command)
        return TG_OK;
    if (cli->no_wait)
        return TG_FAIL(&cli->error, TG_INVALID,
                       "with --no-wait nothing is run here; give the --command to `tangentd work`");
    if (cli->table || cli->values || cli->example)
        return TG_FAIL(&cli->error, TG_INVALID, "--command and --%s are each a source of samples; give one",
                       cli->table    ? "table"
                       : cli->values ? "values"
                                     : "example");
    return prepare_program(cli);
}

/* A program that gave no value will be mended and `fit` run again, which must not leave a job open each time.
 */
static void cancel_if_fruitless(tg_cli *cli, const char *id) {
    const char *path = tg_path(cli, "/jobs/", id, "");
    tg_error reason = cli->error;
    tg_json job;
    if (reason.status != TG_CANCELLED &&
        tg_call_json(cli, &cli->arena, NULL, path, NULL, false, &job) == TG_OK &&
        tg_is_in_state(job, "sampling") && strcmp(tg_show(tg_member(job, "samples")).text, "0") == 0 &&
        tg_call_json(cli, &cli->arena, "DELETE", path, NULL, false, &job) == TG_OK)
        tg_error_append(&reason, ". The job has no samples, and was cancelled");
    cli->error = reason;
}

int tg_run_fit(tg_cli *cli) {
    if (check_usage(cli) != TG_OK)
        return TG_EXIT_USAGE;
    tg_buffer spec = {0};
    tg_exchange exchange = {.path = "/fit", .form = curl_mime_init(cli->handle)};
    tg_status status = submit(cli, &spec, &exchange);
    tg_json job = tg_reply_json(&cli->arena, &exchange);
    tg_label id = tg_show(tg_member(job, "id"));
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
        cancel_if_fruitless(cli, id.text);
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
