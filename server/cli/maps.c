/* `tangentd distance`, `log` and `exp`: a manifold's own maps, which need no daemon. */
#include "server/cli/cli.h"

#include <unistd.h>

#include "api/call.h"
#include "api/files/disk.h"
#include "server/cli/runs/value.h"

/* The route, and its fields: the first operand, the second and a list of those, the result and a list. */
typedef struct {
    const char *path, *first, *one, *many, *result, *results;
} manifold_map;

/* Numbers between commas, JSON, or a file that holds one value. */
static tg_status put_operand(tg_cli *cli, const char *key, const char *text, tg_buffer *body) {
    tg_put_format(body, ",\"%s\":", key);
    if (strchr("[+-.0123456789", *text) && access(text, F_OK) != 0) {
        bool is_one_number = !strpbrk(text, "[,");
        tg_put(body, is_one_number ? "[" : "");
        tg_put_typed_text(body, text);
        tg_put(body, is_one_number ? "]" : "");
        return TG_OK;
    }
    tg_buffer file = {0};
    tg_label subject;
    snprintf(subject.text, sizeof subject.text, "%.150s holds", text);
    tg_status status = tg_read_disk_file(text, &file, &cli->error);
    if (status == TG_OK)
        status = tg_put_run_value(tg_text_of(&file), subject.text, NULL, body, &cli->error);
    tg_buffer_free(&file);
    return status;
}

static tg_status put_request(tg_cli *cli, const manifold_map *map, tg_buffer *body) {
    if ((cli->argument_count > 2) == (cli->points != NULL))
        return TG_FAIL(&cli->error, TG_MISSING_FIELD, "give a last argument, or --rows with a file of them");
    tg_put(body, "{\"manifold\":");
    tg_put_typed_text(body, cli->arguments[0]);
    tg_put_option(body, "chart", cli->chart);
    tg_put_option(body, "repair", cli->repair);
    TG_TRY(put_operand(cli, map->first, cli->arguments[1], body));
    if (cli->points) {
        tg_array rows;
        TG_TRY(tg_read_rows_file(cli, &rows));
        tg_put_format(body, ",\"%s\":", map->many);
        tg_put_nested(body, rows.dims, rows.rank, rows.x);
    } else {
        TG_TRY(put_operand(cli, map->one, cli->arguments[2], body));
    }
    tg_put(body, "}");
    return TG_OK;
}

/* A distance between two components is null. */
static void print_flat(tg_json result) {
    if (!result.at || tg_is_null(result))
        fputs("inf", stdout);
    else
        for (const char *at = result.at; at < result.end; at++)
            if (*at != '[' && *at != ']')
                putchar(*at);
    putchar('\n');
}

static int ask_for_map(tg_cli *cli, const manifold_map *map) {
    tg_buffer body = {0};
    tg_json reply;
    cli->needs_no_daemon = true;
    tg_status status = put_request(cli, map, &body);
    if (status == TG_OK)
        status = tg_call_json(cli, &cli->arena, NULL, map->path, &body, false, &reply);
    tg_buffer_free(&body);
    if (status == TG_OK && cli->json)
        tg_print_json(reply);
    if (status != TG_OK || cli->json)
        return tg_exit_code(status);
    tg_json results = tg_member(reply, map->results);
    if (!results.at)
        print_flat(tg_member(reply, map->result));
    for (tg_json item = {0}; tg_is_list(results) && tg_json_next(results, &item);)
        print_flat(item);
    tg_print_warnings(reply);
    return 0;
}

int tg_command_distance(tg_cli *cli) {
    return ask_for_map(cli, &(manifold_map){"/distance", "a", "b", "b_values", "distance", "distances"});
}

int tg_command_log(tg_cli *cli) {
    return ask_for_map(cli, &(manifold_map){"/log", "base_point", "value", "values", "tangent", "tangents"});
}

int tg_command_exp(tg_cli *cli) {
    return ask_for_map(cli, &(manifold_map){"/exp", "base_point", "tangent", "tangents", "value", "values"});
}
