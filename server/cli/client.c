#include "server/cli/cli.h"

#include <unistd.h>

#include "api/call.h"
#include "server/config.h"
#include "server/system.h"

/* Seconds. Long enough for a daemon to be restarted under a worker. */
static const double PATIENCE = 600, PATIENCE_WHEN_FULL = 60;
enum { SILENT_TRIES = 3 };

#define STATUS_CODE(code, name, http) code,

/* The error keeps the daemon's own type, for --json. */
static void read_refusal(tg_cli *cli, const tg_exchange *exchange) {
    static const tg_status statuses[] = {TG_STATUSES(STATUS_CODE)};
    tg_label type = tg_show(tg_member(tg_member(tg_reply_json(&cli->arena, exchange), "error"), "type"));
    tg_describe_refusal(exchange, &cli->error);
    for (size_t i = 0; i < TG_COUNT(statuses); i++)
        if (strcmp(type.text, tg_status_name(statuses[i])) == 0)
            cli->error.status = statuses[i];
}

static void advise_on_silence(tg_cli *cli, const tg_exchange *exchange) {
    if (exchange->result == CURLE_COULDNT_CONNECT)
        tg_error_append(&cli->error, ". Start a daemon with `tangentd serve`, or give the --url of one");
}

tg_status tg_call_daemon(tg_cli *cli, tg_exchange *exchange, bool patient) {
    exchange->base = cli->url;
    exchange->socket = tg_socket_path(cli->url);
    exchange->token = cli->token;
    exchange->worker = cli->worker;
    exchange->ca_file = cli->ca_file;
    exchange->may_use_proxy = true;
    exchange->proxy = cli->proxy;
    double start = tg_steady_time();
    for (int tries = 0;; tries++) {
        tg_status status = cli->needs_no_daemon ? tg_answer_here(cli, exchange)
                                                : tg_exchange_perform(exchange, cli->handle, &cli->error);
        bool is_down = status == TG_UPSTREAM || exchange->status == 502 || exchange->status == 504 ||
                       exchange->status == 507;
        if (!cli->needs_no_daemon && (exchange->status == 503 || (patient && is_down)) &&
            tg_steady_time() - start < (patient ? PATIENCE : PATIENCE_WHEN_FULL)) {
            if (tries == SILENT_TRIES) {
                tg_show_progress((tg_json){0});
                fprintf(stderr, "the daemon is %s; trying again for up to %.0f seconds\n",
                        status == TG_OK ? "not taking requests" : "not answering",
                        patient ? PATIENCE : PATIENCE_WHEN_FULL);
            }
            tg_sleep(fmin(ldexp(0.1, tries), 5));
            continue;
        }
        if (status == TG_UPSTREAM)
            advise_on_silence(cli, exchange);
        TG_TRY(status);
        if (exchange->status < 300)
            return TG_OK;
        read_refusal(cli, exchange);
        return exchange->status == 409 ? TG_CONFLICT : exchange->status == 422 ? TG_INVALID : TG_UPSTREAM;
    }
}

tg_status tg_call_json(tg_cli *cli, tg_arena *arena, const char *method, const char *path,
                       const tg_buffer *body, bool patient, tg_json *reply) {
    if (!path || (body && body->failed))
        return TG_OUT_OF_MEMORY(&cli->error);
    tg_exchange exchange = {.method = method,
                            .path = path,
                            .content_type = body ? "application/json" : NULL,
                            .body = body ? tg_text_of(body) : (tg_text){0}};
    tg_status status = tg_call_daemon(cli, &exchange, patient);
    const char *text =
        status == TG_OK ? tg_clone_text(arena, exchange.reply.data, exchange.reply.size) : NULL;
    if (status == TG_OK)
        status =
            text ? tg_json_open(arena, (tg_text){text, text + exchange.reply.size}, 256, reply, &cli->error)
                 : TG_OUT_OF_MEMORY(&cli->error);
    tg_exchange_free(&exchange);
    return status;
}

const char *tg_path(tg_cli *cli, const char *before, const char *subject, const char *after) {
    char *escaped = curl_easy_escape(cli->handle, subject, 0);
    size_t size = escaped ? strlen(before) + strlen(escaped) + strlen(after) + 1 : 0;
    char *path = escaped ? tg_arena_take(&cli->arena, size, 1) : NULL;
    if (path)
        snprintf(path, size, "%s%s%s", before, escaped, after);
    curl_free(escaped);
    return path;
}

void tg_put_option(tg_buffer *out, const char *key, const char *text) {
    if (!text)
        return;
    tg_put_format(out, ",\"%s\":", key);
    tg_put_typed_text(out, text);
}

void tg_print_json(tg_json json) {
    fwrite(json.at, 1, (size_t)(json.end - json.at), stdout);
    putchar('\n');
}

static void show_in(tg_json json, char *text, size_t size) {
    tg_error ignored;
    if (!tg_is_string(json) || tg_read_text(json, text, size, &ignored) != TG_OK)
        snprintf(text, size, "%.*s", json.at ? (int)tg_min((size_t)(json.end - json.at), size) : 1,
                 json.at ? json.at : "-");
    for (; *text; text++)
        if ((unsigned char)*text < ' ')
            *text = ' ';
}

tg_label tg_show(tg_json json) {
    tg_label label;
    double number = 0;
    tg_error ignored;
    if (json.at && tg_read_number(json, TG_ANY_SIGN, &number, &ignored) == TG_OK && number != floor(number))
        snprintf(label.text, sizeof label.text, "%.3g", number);
    else
        show_in(json, label.text, sizeof label.text);
    return label;
}

tg_label tg_show_bound(tg_json json) {
    tg_label label = tg_show(json);
    double bound = 0, shown = strtod(label.text, NULL);
    tg_error ignored;
    if (tg_read_number(json, TG_NOT_NEGATIVE, &bound, &ignored) == TG_OK && shown < bound)
        snprintf(label.text, sizeof label.text, "%.3g", shown + pow(10, floor(log10(bound)) - 2));
    return label;
}

tg_json tg_item_of(tg_json list, size_t index) {
    for (tg_json item = {0}; tg_is_list(list) && tg_json_next(list, &item); index--)
        if (index == 0)
            return item;
    return (tg_json){0};
}

tg_label tg_show_input(tg_json object, size_t index) {
    tg_json name = tg_item_of(tg_member(object, "inputs"), index);
    tg_label label = tg_show(name);
    if (!tg_is_string(name))
        snprintf(label.text, sizeof label.text, "x%zu", index);
    return label;
}

bool tg_is_in_state(tg_json job, const char *state) {
    return strcmp(tg_show(tg_member(job, "state")).text, state) == 0;
}

size_t tg_count_in(tg_json object, const char *key) {
    size_t count = 0;
    tg_read_count(tg_member(object, key), 0, SIZE_MAX, &count, &(tg_error){0});
    return count;
}

bool tg_job_has_ended(tg_json job) {
    return tg_is_in_state(job, "done") || tg_is_in_state(job, "failed") || tg_is_in_state(job, "cancelled");
}

void tg_print_warnings(tg_json object) {
    tg_json warnings = tg_member(object, "warnings");
    for (tg_json item = {0}; tg_is_list(warnings) && tg_json_next(warnings, &item);) {
        char text[TG_WARNING_SIZE + 64];
        show_in(item, text, sizeof text);
        fprintf(stderr, "warning: %s\n", text);
    }
}

void tg_show_progress(tg_json job) {
    enum { WIDTH = 24 };
    double progress = 0;
    tg_error ignored;
    if (!isatty(STDERR_FILENO))
        return;
    fputs("\r\033[K", stderr);
    if (!job.at)
        return;
    tg_read_number(tg_member(job, "progress"), TG_NOT_NEGATIVE, &progress, &ignored);
    int filled = (int)(WIDTH * fmin(progress, 1));
    fprintf(stderr, "[%.*s%*s] %3.0f%%  %s, %s samples", filled, "########################", WIDTH - filled,
            "", 100 * progress, tg_show(tg_member(job, "state")).text,
            tg_show(tg_member(job, "samples")).text);
    if (tg_member(job, "estimate").at)
        fprintf(stderr, ", error about %s", tg_show(tg_member(job, "estimate")).text);
}
