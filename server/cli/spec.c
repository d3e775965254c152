/* The JSON of a fit, from the options of `tangentd fit`. */
#include "server/cli/cli.h"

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

void tg_put_interval(tg_buffer *out, char *piece) {
    char *dots = strstr(piece, "..");
    char *colon = strchr(piece, ':');
    char *middle = dots ? dots : colon;
    if (!middle) {
        tg_put_typed_text(out, piece);
        return;
    }
    *middle = '\0';
    tg_put(out, "[");
    tg_put_typed_text(out, piece);
    tg_put(out, ",");
    tg_put_typed_text(out, middle + (dots ? 2 : 1));
    tg_put(out, "]");
}

static void put_word(tg_buffer *out, char *piece) {
    piece += strspn(piece, " ");
    tg_put_string(out, piece, strlen(piece));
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

void tg_put_table_options(const tg_cli *cli, tg_buffer *out) {
    if (!cli->sheet)
        return;
    tg_put(out, "{\"sheet\":");
    tg_put_string(out, cli->sheet, strlen(cli->sheet));
    tg_put(out, "}");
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
                                    {"interpolate", cli->interpolate ? "true" : NULL},
                                    {"skip_invalid", cli->skip_invalid ? "true" : NULL},
                                    {"more_runs", cli->more_runs      ? "true"
                                                  : cli->no_more_runs ? "false"
                                                                      : NULL}};
    const char *const names[][2] = {{"name", cli->argument_count ? cli->arguments[0] : cli->name},
                                    {"from", cli->from},
                                    {"from_job", cli->from_job}};
    for (size_t i = 0; i < TG_COUNT(typed); i++)
        tg_put_option(out, typed[i][0], typed[i][1]);
    for (size_t i = 0; i < TG_COUNT(names); i++) {
        if (names[i][1]) {
            tg_put_format(out, ",\"%s\":", names[i][0]);
            tg_put_string(out, names[i][1], strlen(names[i][1]));
        }
    }
    if (cli->domain && *cli->domain != '[' && (strchr(cli->domain, ':') || strstr(cli->domain, ".."))) {
        tg_put(out, ",\"domain\":");
        put_list(out, cli->domain, tg_put_interval);
    } else {
        tg_put_option(out, "domain", cli->domain);
    }
    if (cli->scales && *cli->scales != '[' && strchr(cli->scales, ',')) {
        tg_put(out, ",\"scales\":");
        put_list(out, cli->scales, put_word);
    } else {
        tg_put_option(out, "scales", cli->scales);
    }
    if (cli->solver.input_names) {
        tg_put(out, ",\"inputs\":");
        put_list(out, cli->solver.input_names, put_word);
    }
    tg_put(out, cli->sheet ? ",\"table\":" : "");
    tg_put_table_options(cli, out);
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

/* The program must be what makes the runs. With samples at hand, that takes `more_runs`. */
static tg_status give_runs_to_program(tg_cli *cli, tg_buffer *spec) {
    tg_json fields = {spec->data, spec->data + spec->size, ""}, more_runs = tg_member(fields, "more_runs");
    bool has_points = cli->points || tg_member(fields, "points").at,
         has_values = cli->values || tg_member(fields, "values").at;
    const char *rival = tg_member(fields, "example").at        ? "--example"
                        : tg_member(fields, "model").at        ? "`model`"
                        : has_values && !has_points            ? "--values without --points"
                        : more_runs.at && *more_runs.at == 'f' ? "--no-more-runs"
                                                               : NULL;
    if (rival)
        return TG_FAIL(&cli->error, TG_MISSING_FIELD, "with %s, the --command would never be run; give one",
                       rival);
    if (!more_runs.at &&
        (cli->table || has_values || tg_member(fields, "from").at || tg_member(fields, "from_job").at)) {
        spec->size--;
        tg_put(spec, ",\"more_runs\":true}");
    }
    return tg_buffer_status(spec, &cli->error);
}

tg_status tg_put_fit_spec(tg_cli *cli, tg_buffer *spec) {
    put_options(cli, spec);
    TG_TRY(cli->spec ? add_spec(cli, spec) : TG_OK);
    if (spec->size == 0)
        return TG_FAIL(&cli->error, TG_MISSING_FIELD, "give a name, a --manifold and a source of samples");
    tg_put(spec, "}");
    TG_TRY(tg_buffer_status(spec, &cli->error));
    spec->data[0] = '{';
    return cli->solver.command ? give_runs_to_program(cli, spec) : TG_OK;
}
