/* The commands that make one request. */
#include "server/cli/cli.h"

#include <errno.h>
#include <unistd.h>

#include "api/call.h"
#include "api/files/disk.h"
#include "api/files/points_file.h"
#include "api/text/times.h"
#include "server/store/jobs.h"

void tg_put_subject(const tg_cli *cli, tg_buffer *body) {
    tg_put(body, "{\"surrogate\":");
    tg_put_string(body, cli->surrogate, strlen(cli->surrogate));
}

tg_status tg_describe_subject(tg_cli *cli, tg_json *described) {
    return tg_call_json(cli, &cli->arena, NULL,
                        tg_path(cli, "/surrogates/", cli->surrogate, cli->opened ? "" : "?brief"), NULL,
                        false, described);
}

/* The arguments after the name, each a number or several between commas. */
static void put_point(tg_cli *cli, tg_buffer *body) {
    tg_buffer joined = {0};
    for (int i = 1; i < cli->argument_count; i++)
        tg_put_format(&joined, "%s%s", i > 1 ? "," : "", cli->arguments[i]);
    tg_put_option(body, "x", joined.size ? joined.data : NULL);
    tg_buffer_free(&joined);
}

/* Dates are sent as seconds, which also serves a surrogate that was fitted to those. */
static tg_status read_points(tg_cli *cli, tg_data_file *file, tg_pick *points) {
    tg_json described = {0};
    if (file->format != TG_NPY_FILE && cli->surrogate)
        TG_TRY(tg_describe_subject(cli, &described));
    tg_json domain = tg_member(described, "domain");
    points->expected = tg_is_list(domain) ? tg_json_length(domain) : 0;
    TG_TRY(tg_within(tg_read_points_file(file, described, points, &cli->error), &cli->error,
                     cli->surrogate ? "--points" : "--rows"));
    for (size_t i = 0; i < file->warnings.count; i++) {
        char *text = file->warnings.text[i];
        for (char *at = text; *at; at++)
            *at = (char)((unsigned char)*at < ' ' ? ' ' : *at);
        fprintf(stderr, "warning: %s\n", text);
    }
    return TG_OK;
}

static tg_status open_points(tg_cli *cli, tg_text contents, tg_array *array) {
    tg_buffer options = {0};
    tg_data_file file;
    tg_pick points = {0};
    tg_put_table_options(cli, &options);
    tg_status status = tg_open_data_file(
        &file, &cli->arena, contents,
        options.size && !options.failed ? (tg_json){options.data, options.data + options.size, "table"}
                                        : (tg_json){0},
        (tg_allowance){((tg_limits)TG_DEFAULT_LIMITS).unpacked}, &cli->error);
    if (status == TG_OK)
        status = options.failed ? TG_OUT_OF_MEMORY(&cli->error) : read_points(cli, &file, &points);
    *array = points.array;
    tg_close_data_file(&file);
    tg_buffer_free(&options);
    return status;
}

tg_status tg_read_rows_file(tg_cli *cli, tg_array *array) {
    tg_buffer file = {0};
    tg_status status =
        tg_read_disk_file(strcmp(cli->points, "-") == 0 ? "/dev/stdin" : cli->points, &file, &cli->error);
    if (status == TG_OK)
        status = open_points(cli, tg_text_of(&file), array);
    tg_buffer_free(&file);
    return status;
}

static tg_status put_points(tg_cli *cli, tg_buffer *body) {
    tg_array array;
    TG_TRY(tg_read_rows_file(cli, &array));
    size_t count = array.rank ? array.dims[0] : 1;
    tg_shape point = tg_array_shape(count ? array.size / count : 1, 0, 0);
    tg_put(body, ",\"points\":");
    tg_put_rows(body, &point, array.x, array.size ? count : 0);
    return TG_OK;
}

static tg_status write_output(tg_cli *cli, const char *path, tg_text contents) {
    bool to_file = path && strcmp(path, "-") != 0;
    FILE *file = to_file ? fopen(path, "wbe") : stdout;
    size_t size = (size_t)(contents.end - contents.at);
    bool written = file && fwrite(contents.at, 1, size, file) == size;
    if (!file || (to_file ? fclose(file) : fflush(file)) != 0 || !written)
        return TG_FAIL(&cli->error, TG_STORAGE, "cannot write %s: %s", to_file ? path : "the output",
                       strerror(errno));
    return TG_OK;
}

static bool writes_npy(const tg_cli *cli) {
    const char *extension = cli->output ? strrchr(cli->output, '.') : NULL;
    return extension && strcmp(extension, ".npy") == 0;
}

/* Asks for a table in the form that the options call for, and writes it. */
static tg_status fetch_table(tg_cli *cli, tg_exchange *exchange, bool with_header) {
    exchange->accept = writes_npy(cli) ? "application/x-npy" : cli->json ? NULL : "text/csv";
    TG_TRY(exchange->path ? tg_call_daemon(cli, exchange, false) : TG_OUT_OF_MEMORY(&cli->error));
    tg_put(&exchange->reply, exchange->accept ? "" : "\n");
    tg_text reply = tg_text_of(&exchange->reply);
    const char *header_end = cli->json || with_header ? NULL : strchr(tg_buffer_text(&exchange->reply), '\n');
    reply.at = header_end ? header_end + 1 : reply.at;
    return write_output(cli, cli->output, reply);
}

/* Without --json, each point gives one line: its value, flat. */
static tg_status evaluate(tg_cli *cli, tg_buffer *body, tg_exchange *exchange) {
    if ((cli->argument_count > 1) == (cli->points != NULL))
        return TG_FAIL(&cli->error, TG_MISSING_FIELD,
                       "give one point, as numbers after the name, or --points with a file of them");
    tg_put_subject(cli, body);
    put_point(cli, body);
    TG_TRY(cli->points ? put_points(cli, body) : TG_OK);
    tg_put_option(body, "outside", cli->outside);
    tg_put_option(body, "velocity", cli->velocity);
    tg_put_option(body, "with_points", cli->with_points ? "true" : NULL);
    tg_put_option(body, "with_names", cli->with_names ? "true" : NULL);
    tg_put_format(body, ",\"bound\":%s,\"jacobian\":%s}", cli->with_bound ? "true" : "false",
                  cli->with_jacobian ? "true" : "false");
    TG_TRY(tg_buffer_status(body, &cli->error));
    *exchange =
        (tg_exchange){.path = "/evaluate", .content_type = "application/json", .body = tg_text_of(body)};
    return fetch_table(cli, exchange, cli->output || cli->with_names);
}

static int print_values(tg_cli *cli) {
    tg_buffer body = {0};
    tg_exchange exchange = {0};
    tg_status status = evaluate(cli, &body, &exchange);
    tg_exchange_free(&exchange);
    tg_buffer_free(&body);
    return tg_exit_code(status);
}

int tg_command_evaluate(tg_cli *cli) {
    return tg_command_on_subject(cli, print_values);
}

/* A surrogate may have a name that looks like a job's id, so that is tried second. */
int tg_command_samples(tg_cli *cli) {
    const char *subject = cli->arguments[0], *ending = cli->with_names ? "/samples?with_names" : "/samples";
    bool may_be_job = strlen(subject) == TG_JOB_ID_SIZE - 1 && !subject[strspn(subject, "0123456789abcdef")];
    tg_exchange exchange = {.path = tg_path(cli, may_be_job ? "/jobs/" : "/surrogates/", subject, ending)};
    tg_status status = fetch_table(cli, &exchange, true);
    if (may_be_job && exchange.status == 404) {
        tg_error no_job = cli->error;
        exchange.path = tg_path(cli, "/surrogates/", subject, ending);
        status = fetch_table(cli, &exchange, true);
        cli->error = exchange.status == 404 ? no_job : cli->error;
    }
    if (status != TG_OK && tg_is_file_subject(subject))
        tg_error_append(&cli->error, ". An exported file holds no samples; name the surrogate or its job");
    tg_exchange_free(&exchange);
    return tg_exit_code(status);
}

static int print_bound(tg_cli *cli) {
    tg_buffer body = {0};
    tg_json reply;
    tg_put_subject(cli, &body);
    put_point(cli, &body);
    tg_put(&body, "}");
    tg_status status = tg_call_json(cli, &cli->arena, NULL, "/bound", &body, false, &reply);
    tg_buffer_free(&body);
    if (status == TG_OK && cli->json) {
        tg_print_json(reply);
    } else if (status == TG_OK) {
        tg_json bound = tg_member(reply, "bound"); /* In full: rounding it could round it down. */
        printf(bound.at ? "%s: bound %s (%s)\n" : "%s: no bound\n", tg_show_subject(cli, reply).text,
               bound.at ? tg_json_label(bound).text : "", tg_show(tg_member(reply, "evidence")).text);
        tg_print_warnings(reply);
    }
    return tg_exit_code(status);
}

int tg_command_bound(tg_cli *cli) {
    return tg_command_on_subject(cli, print_bound);
}

/* Prints an item's line of the table, or for an absent item the heading. */
typedef void row_printer(tg_json item);

/* Goes through all the pages of /surrogates or /jobs. As JSON, they are joined into one. */
static int list_all(tg_cli *cli, const char *key, const char *filter, row_printer *print_row) {
    char route[64];
    snprintf(route, sizeof route, "/%s?%slimit=1000&after=", key, filter);
    tg_label after = {""};
    size_t count = 0;
    for (tg_json page, next = {.at = ""}; next.at; after = tg_show(next = tg_member(page, "next"))) {
        if (tg_call_json(cli, &cli->arena, NULL, tg_path(cli, route, after.text, ""), NULL, false, &page) !=
            TG_OK)
            return TG_EXIT_FAILED;
        if (!after.text[0] && cli->json)
            printf("{\"%s\":[", key);
        else if (!after.text[0])
            print_row((tg_json){0});
        tg_json list = tg_member(page, key);
        for (tg_json item = {0}; tg_is_list(list) && tg_json_next(list, &item); count++) {
            if (cli->json)
                printf("%s%.*s", count ? "," : "", (int)(item.end - item.at), item.at);
            else
                print_row(item);
        }
    }
    fputs(cli->json ? "],\"next\":null}\n" : "", stdout);
    return 0;
}

static void print_surrogate(tg_json surrogate) {
#define COLUMNS "%-28s %-20s %8s %8s %10s  %s\n"
    if (!surrogate.at)
        printf(COLUMNS, "SURROGATE", "MANIFOLD", "SAMPLES", "PATCHES", "BOUND", "EVIDENCE");
    else
        printf(COLUMNS, tg_show(tg_member(surrogate, "surrogate")).text,
               tg_show(tg_member(tg_member(surrogate, "manifold"), "type")).text,
               tg_show(tg_member(surrogate, "samples")).text, tg_show(tg_member(surrogate, "patches")).text,
               tg_show_bound(tg_member(surrogate, "bound")).text,
               tg_show(tg_member(surrogate, "evidence")).text);
#undef COLUMNS
}

static void print_job(tg_json job) {
#define COLUMNS "%-16s  %-28s %-8s %-10s %8s %8s %8s  %-20s %8s\n"
    tg_json made = tg_member(job, "surrogate"), workers = tg_member(job, "workers");
    double active = NAN;
    tg_read_number(tg_member(job, "last_activity"), TG_ANY_SIGN, &active, &(tg_error){0});
    if (!job.at)
        printf(COLUMNS, "JOB", "NAME", "SOURCE", "STATE", "SAMPLES", "WANTED", "WORKERS", "LAST ACTIVITY",
               "FAILURES");
    else
        printf(COLUMNS, tg_show(tg_member(job, "id")).text,
               tg_show(made.at ? made : tg_member(job, "name")).text, tg_show(tg_member(job, "source")).text,
               tg_show(tg_member(job, "state")).text, tg_show(tg_member(job, "samples")).text,
               tg_show(tg_member(job, "wanted")).text,
               tg_is_list(workers) ? tg_number_label((double)tg_json_length(workers)).text : "-",
               isnan(active) ? "-" : tg_time_label(floor(active)).text,
               tg_show(tg_member(job, "failures")).text);
#undef COLUMNS
}

int tg_command_list(tg_cli *cli) {
    return list_all(cli, "surrogates", cli->json ? "" : "brief&", print_surrogate);
}

int tg_command_jobs(tg_cli *cli) {
    return list_all(cli, "jobs", cli->only_unfinished ? "unfinished&" : "", print_job);
}

int tg_command_export(tg_cli *cli) {
    const char *path = cli->argument_count > 1 ? cli->arguments[1] : cli->output;
    tg_exchange exchange = {.path = tg_path(cli, "/surrogates/", cli->arguments[0], "/export")};
    tg_status status = exchange.path ? tg_call_daemon(cli, &exchange, false) : TG_OUT_OF_MEMORY(&cli->error);
    if (status == TG_OK && !path && isatty(STDOUT_FILENO))
        status = TG_FAIL(&cli->error, TG_MISSING_FIELD, "name a file for the export, which is not text");
    if (status == TG_OK)
        status = write_output(cli, path, tg_text_of(&exchange.reply));
    if (status == TG_OK && path && strcmp(path, "-") != 0)
        printf(cli->json ? "{\"surrogate\":\"%s\",\"bytes\":%zu}\n" : "exported %s, %zu bytes\n",
               exchange.surrogate, exchange.reply.size);
    tg_exchange_free(&exchange);
    return tg_exit_code(status);
}

/* Prints the field after the verb; a list takes a line for each item. */
static int report(tg_cli *cli, tg_status status, tg_json reply, const char *verb, const char *field) {
    tg_json shown = tg_member(reply, field);
    if (status != TG_OK)
        return tg_exit_code(status);
    if (cli->json)
        tg_print_json(reply);
    else if (!tg_is_list(shown))
        printf("%s%s\n", verb, tg_show(shown).text);
    else
        for (tg_json item = {0}; tg_json_next(shown, &item);)
            printf("%s%s\n", verb, tg_show(item).text);
    return 0;
}

int tg_command_import(tg_cli *cli) {
    tg_buffer file = {0};
    tg_json reply = {0};
    if (cli->argument_count < 2 && isatty(STDIN_FILENO))
        return tg_exit_code(
            TG_FAIL(&cli->error, TG_MISSING_FIELD, "give a name, and then the file to import"));
    tg_status status = tg_read_disk_file(
        cli->argument_count < 2 || strcmp(cli->arguments[1], "-") == 0 ? "/dev/stdin" : cli->arguments[1],
        &file, &cli->error);
    if (status == TG_OK)
        status = tg_call_json(cli, &cli->arena, "PUT", tg_path(cli, "/surrogates/", cli->arguments[0], ""),
                              &file, false, &reply);
    tg_buffer_free(&file);
    return report(cli, status, reply, "imported ", "surrogate");
}

int tg_command_delete(tg_cli *cli) {
    tg_json reply = {0};
    tg_status status = tg_call_json(cli, &cli->arena, "DELETE",
                                    tg_path(cli, "/surrogates/", cli->arguments[0], ""), NULL, false, &reply);
    return report(cli, status, reply, "deleted ", "deleted");
}

int tg_command_cancel(tg_cli *cli) {
    tg_json reply = {0};
    tg_status status = tg_call_json(cli, &cli->arena, "DELETE", tg_path(cli, "/jobs/", cli->arguments[0], ""),
                                    NULL, false, &reply);
    return report(cli, status, reply, "cancelled ", "id");
}

int tg_command_health(tg_cli *cli) {
    tg_json reply = {0};
    tg_status status = tg_call_json(cli, &cli->arena, NULL, "/health", NULL, false, &reply);
    return report(cli, status, reply, "", "status");
}
