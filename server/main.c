/* The program: its commands, their options and their help. */
#include <errno.h>
#include <sched.h>

#include "api/text/json_write.h"
#include "api/version.h"
#include "server/cli/cli.h"
#include "server/service.h"

#define OPTION(name, kind, field, argument, help) \
    { name, kind, offsetof(tg_cli, field), argument, help }
#define LETTERED(letter, name, kind, field, argument, help) \
    { name, kind, offsetof(tg_cli, field), argument, help, false, letter }
#define INHERITED(name, field, argument, help) \
    { name, TG_TEXT, offsetof(tg_cli, field), argument, help, true }

#define CLIENT_OPTIONS                                                                            \
    INHERITED("url", url, "URL", "or unix:PATH (TANGENTD_URL, or http://127.0.0.1:8080)"),        \
        INHERITED("token", token, "T", "its token (TANGENTD_TOKEN)"),                             \
        INHERITED("token-file", token_file, "PATH", "the same, from a file"),                     \
        INHERITED("ca-file", ca_file, "PATH", "the certificate that signs the daemon's"),         \
        INHERITED("proxy", proxy, "URL", "in place of http_proxy and its like (TANGENTD_PROXY)"), \
        OPTION("json", TG_SWITCH, json, "", "print the daemon's JSON"), {                         \
        0                                                                                         \
    }

#define WORKER_OPTIONS                                                             \
    OPTION("command", TG_TEXT, solver.command, "'PROGRAM ARGS'",                   \
           "run for each point, which fills {{name}} or else ends its arguments"), \
        OPTION("inputs", TG_TEXT, solver.input_names, "NAME[,NAME]",               \
               "the inputs' names, in the order of the domain"),                   \
        OPTION("template", TG_TEXT, solver.template_folder, "FOLDER",              \
               "each run gets a fresh copy of it, and runs there"),                \
        OPTION("fill", TG_TEXTS, solver.filled, "FILE[,FILE]",                     \
               "the template's files in which {{name}} is replaced"),              \
        OPTION("output", TG_TEXT, solver.output, "FILE",                           \
               "holds the value, as text or .npy; else a run prints it"),          \
        OPTION("after", TG_TEXTS, solver.labels, "TEXT",                           \
               "take the numbers that follow this; may be repeated"),              \
        OPTION("timeout", TG_SECONDS, solver.timeout, "SECONDS",                   \
               "then a run is ended, and has failed; also 90m or 2h"),             \
        OPTION("runs-in", TG_TEXT, solver.runs_in, "FOLDER",                       \
               "where the runs' folders are made (tangentd-runs)"),                \
        OPTION("keep-runs", TG_SWITCH, solver.keeps_runs, "",                      \
               "keep the folders of the runs that succeed too"),                   \
        OPTION("no-repeat", TG_SWITCH, no_repeat, "",                              \
               "make no run again when the fit finds noise or a jump"),            \
        LETTERED('j', "jobs", TG_WHOLE, jobs, "N", "runs at a time (1)"),          \
        OPTION("worker", TG_TEXT, worker, "NAME",                                  \
               "what the job and the dashboard call this worker (HOST:PID)"),      \
        OPTION("lease", TG_SECONDS, lease, "SECONDS",                              \
               "until the points of a worker that died are offered again (30)")

#define MAP_OPTIONS                                                                                      \
    OPTION("rows", TG_TEXT, points, "FILE",                                                              \
           "many in place of the last argument, as CSV, .xlsx, .npy or .npz"),                           \
        OPTION("repair", TG_TEXT, repair, "FRACTION", "how far a value may be moved onto the manifold"), \
        OPTION("json", TG_SWITCH, json, "", "print the route's JSON")

static const tg_option client_options[] = {CLIENT_OPTIONS};

static const tg_option fit_options[] = {
    OPTION("name", TG_TEXT, name, "NAME", "in place of the argument"),
    OPTION("manifold", TG_TEXT, manifold, "M", "as in 'rotation(3)', or JSON"),
    OPTION("domain", TG_TEXT, domain, "A:B,C:D", "an interval for each input; A..B for dates"),
    OPTION("scales", TG_TEXT, scales, "SCALE[,SCALE]", "linear, log or periodic, for each input"),
    OPTION("tolerance", TG_TEXT, tolerance, "DISTANCE", "the error to stay below"),
    OPTION("nodes", TG_TEXT, nodes, "N[,N]", "Chebyshev nodes in each input"),
    OPTION("kind", TG_TEXT, kind, "1|2", "2 includes the ends"),
    OPTION("table", TG_TEXT, table, "FILE", "a table with points and values; - for standard input"),
    OPTION("point-columns", TG_TEXT, point_columns, "LIST",
           "names, zero-based indices or ranges, as in t or 0-2"),
    OPTION("value-columns", TG_TEXT, value_columns, "LIST", "likewise"),
    OPTION("points", TG_TEXT, points, "FILE", "CSV, .xlsx, .npy or .npz"),
    OPTION("values", TG_TEXT, values, "FILE", "likewise"),
    OPTION("sheet", TG_TEXT, sheet, "NAME", "of an .xlsx file (the first)"),
    OPTION("interpolate", TG_SWITCH, interpolate, "", "pass through every sample, as for key frames"),
    OPTION("skip-invalid", TG_SWITCH, skip_invalid, "", "drop rows with missing or invalid values"),
    WORKER_OPTIONS,
    OPTION("resume", TG_SWITCH, resume, "", "go on with the job of this same command, if it left one"),
    OPTION("example", TG_TEXT, example, "NAME", "sphere, hyperbolic, krylov or segre"),
    OPTION("from", TG_TEXT, from, "NAME[@V]", "reuse this surrogate's settings and samples"),
    OPTION("from-job", TG_TEXT, from_job, "JOB", "likewise for a job, in any state"),
    OPTION("more-runs", TG_SWITCH, more_runs, "", "add to the samples at hand; --command implies it"),
    OPTION("no-more-runs", TG_SWITCH, no_more_runs, "", "fit the samples of --from or --from-job as data"),
    OPTION("chart", TG_TEXT, chart, "NAME", "exp, or a retraction"),
    OPTION("base-point", TG_TEXT, base_point, "RULE", "auto, minimax, karcher, geodesic, or a value"),
    OPTION("compression", TG_TEXT, compression, "METHOD", "sthosvd, hosvd, tt, cp, none, or JSON"),
    OPTION("max-samples", TG_TEXT, max_samples, "N", "the budget of new runs; alone, the best fit for it"),
    OPTION("max-patches", TG_TEXT, max_patches, "N", "the budget of patches"),
    OPTION("sample-error", TG_TEXT, sample_error, "DISTANCE", "the simulation's own error"),
    OPTION("repair", TG_TEXT, repair, "FRACTION", "how far a value may be moved onto the manifold"),
    OPTION("seed", TG_TEXT, seed, "N", "for the points that check the fit"),
    OPTION("metadata", TG_TEXT, metadata, "JSON", "an object to store with it"),
    OPTION("spec", TG_TEXT, spec, "FILE|JSON", "any other fields of POST /fit"),
    OPTION("no-wait", TG_SWITCH, no_wait, "", "print the job's id and return"),
    CLIENT_OPTIONS,
};

static const tg_option work_options[] = {
    WORKER_OPTIONS,
    OPTION("resume", TG_SWITCH, resume, "", "first take the job up if it has failed or was cancelled"),
    CLIENT_OPTIONS};

static const tg_option evaluate_options[] = {
    OPTION("points", TG_TEXT, points, "FILE",
           "many points, as CSV, .xlsx, .npy or .npz; - for standard input"),
    LETTERED('o', "output", TG_TEXT, output, "FILE", "write .npy, or CSV with a header"),
    OPTION("sheet", TG_TEXT, sheet, "NAME", "of an .xlsx file of points (the first)"),
    OPTION("with-points", TG_SWITCH, with_points, "", "start each row with its point"),
    OPTION("with-names", TG_SWITCH, with_names, "", "print a header, with the names that the fit was given"),
    OPTION("bound", TG_SWITCH, with_bound, "", "add the bound at each point"),
    OPTION("jacobian", TG_SWITCH, with_jacobian, "", "add the derivatives"),
    OPTION("velocity", TG_TEXT, velocity, "AXES", "add the velocity of a rotation or pose: body or world"),
    OPTION("outside", TG_TEXT, outside, "RULE", "error, clamp, extrapolate or linear"),
    CLIENT_OPTIONS,
};

static const tg_option statistics_options[] = {
    OPTION("input", TG_TEXTS, distributions, "NAME=HOW",
           "LOW:HIGH, a fixed value, normal:MEAN,DEVIATION, log_normal:..., or JSON"),
    OPTION("part", TG_TEXT, part, "INDEX", "one component of euclidean, or one factor of a product"),
    OPTION("tolerance", TG_TEXT, tolerance, "ERROR", "the sampling error of the indices (0.001)"),
    OPTION("samples", TG_TEXT, max_samples, "N", "in place of a tolerance"),
    OPTION("seed", TG_TEXT, seed, "N", "draws other samples"),
    CLIENT_OPTIONS};

static const tg_option distance_options[] = {MAP_OPTIONS, {0}};

static const tg_option chart_options[] = {
    OPTION("chart", TG_TEXT, chart, "NAME", "exp, or a retraction"), MAP_OPTIONS, {0}};

static const tg_option samples_options[] = {
    LETTERED('o', "output", TG_TEXT, output, "FILE", "write .npy, or CSV"),
    OPTION("with-names", TG_SWITCH, with_names, "",
           "use the names that the fit was given, and write times as dates"),
    CLIENT_OPTIONS};

static const tg_option residuals_options[] = {
    OPTION("low", TG_TEXT, low, "X[,X]", "only the samples from this corner on"),
    OPTION("high", TG_TEXT, high, "X[,X]", "and up to this one"),
    OPTION("limit", TG_TEXT, limit, "N", "with --json, the samples to list of each kind (1000)"),
    OPTION("entry", TG_TEXT, entry, "INDEX", "with --json, only this number of each flat value"),
    CLIENT_OPTIONS};

static const tg_option jobs_options[] = {
    OPTION("unfinished", TG_SWITCH, only_unfinished, "", "only those that have not ended"), CLIENT_OPTIONS};

static const tg_option export_options[] = {
    LETTERED('o', "output", TG_TEXT, output, "FILE", "in place of the argument"), CLIENT_OPTIONS};

static const tg_option backup_options[] = {
    INHERITED("db", db, "PATH", "the database (TANGENTD_DB, or tangentd.db)"), {0}};

static int command_backup(tg_cli *cli) {
    return tg_exit_code(tg_store_backup(cli->db, cli->arguments[0], &cli->error));
}

typedef struct {
    const char *name, *arguments, *summary, *examples;
    int fewest, most; /* arguments */
    const tg_option *options;
    tg_command *perform;
} command;

static const command commands[] = {
    {"serve", "", "run the daemon; each option is also TANGENTD_OPTION in the environment",
     "  tangentd serve --examples\n  tangentd serve --listen 0.0.0.0:8080 --token-file token.txt\n", 0, 0,
     tg_serve_options, NULL},
    {"fit", "NAME", "fit a surrogate to files, to a program, or to both",
     "  tangentd fit pose --manifold 'quaternion(xyzw)' --table log.csv --point-columns time --value-columns "
     "4-7\n"
     "  tangentd fit rod --manifold 'spd(3)' --domain 0:1,2:5 --tolerance 1e-6 --command ./simulate -j 8\n"
     "  tangentd fit beam --manifold 'euclidean(1)' --inputs load,depth --domain 1:5,0.2:0.4 --max-samples "
     "40 \\\n"
     "      --template case --fill beam.inp --command 'solver beam.inp' --output tip.txt --timeout 2h -j 4\n"
     "  tangentd fit rod --from-job 3f9c2b71a04d85e6 --domain 0:1,2:4 --max-samples 20 --command "
     "./simulate\n",
     0, 1, fit_options, tg_command_fit},
    {"work", "JOB", "run a program for a job's points, beside any other workers",
     "  tangentd work 3f9c2b71a04d85e6 --command './simulate --fast' -j 4\n", 1, 1, work_options,
     tg_command_work},
    {"evaluate", "NAME|FILE [X...]", "print a surrogate's value, flat",
     "  tangentd evaluate sphere 0.3 -0.5\n  tangentd evaluate rod@2 --points points.csv -o values.npy\n  "
     "tangentd evaluate rod.tangent 0.5 3\n",
     1, 1 + TG_MAX_INPUTS, evaluate_options, tg_command_evaluate},
    {"bound", "NAME|FILE [X...]", "print how wrong it can be, on its domain or at a point",
     "  tangentd bound sphere\n", 1, 1 + TG_MAX_INPUTS, client_options, tg_command_bound},
    {"show", "NAME|FILE", "describe a surrogate",
     "  tangentd show rod@2\n  tangentd show rod.tangent --json\n", 1, 1, client_options, tg_command_show},
    {"statistics", "NAME|FILE", "print its mean and spread, and which inputs matter",
     "  tangentd statistics sphere\n  tangentd statistics beam.tangent --input load=normal:3,0.5 --input "
     "depth=0.25:0.3\n",
     1, 1, statistics_options, tg_command_statistics},
    {"list", "", "list the surrogates", "  tangentd list --json\n", 0, 0, client_options, tg_command_list},
    {"samples", "NAME|JOB", "print the samples of a surrogate, or of a job in any state",
     "  tangentd samples rod@2\n  tangentd samples 3f9c2b71a04d85e6 -o runs.npy\n", 1, 1, samples_options,
     tg_command_samples},
    {"residuals", "NAME", "print how far it lies from its samples, and the worst of them",
     "  tangentd residuals rod\n  tangentd residuals rod@2 --json --entry 0 --limit 200\n", 1, 1,
     residuals_options, tg_command_residuals},
    {"export", "NAME [FILE]", "save a surrogate as one file", "  tangentd export rod@2 rod.tangent\n", 1, 2,
     export_options, tg_command_export},
    {"import", "NAME [FILE]", "add an exported file as a new version", "  tangentd import rod rod.tangent\n",
     1, 2, client_options, tg_command_import},
    {"delete", "NAME[@V]", "delete all versions, or one", "  tangentd delete rod@1\n", 1, 1, client_options,
     tg_command_delete},
    {"jobs", "", "list the jobs, newest first", "  tangentd jobs\n", 0, 0, jobs_options, tg_command_jobs},
    {"cancel", "JOB", "stop a job, which keeps its samples", "  tangentd cancel 3f9c2b71a04d85e6\n", 1, 1,
     client_options, tg_command_cancel},
    {"distance", "MANIFOLD A [B]", "print the distance between two values, each numbers or a file",
     "  tangentd distance 'sphere(2)' 1,0,0 0,1,0\n  tangentd distance 'grassmann(100,3)' exact.npy "
     "predicted.npy\n",
     2, 3, distance_options, tg_command_distance},
    {"log", "MANIFOLD BASE [V]", "print the tangent at a base point that leads to a value",
     "  tangentd log 'sphere(2)' 1,0,0 --rows values.csv\n", 2, 3, chart_options, tg_command_log},
    {"exp", "MANIFOLD BASE [T]", "print the value that a tangent leads to",
     "  tangentd exp 'sphere(2)' 1,0,0 0,0.5,0\n", 2, 3, chart_options, tg_command_exp},
    {"health", "", "succeed if the daemon answers", "  tangentd health --url http://127.0.0.1:8080\n", 0, 0,
     client_options, tg_command_health},
    {"backup", "FILE", "copy the database, even while a daemon uses it",
     "  tangentd backup --db tangentd.db monday.db\n", 1, 1, backup_options, command_backup},
};

static void print_overview(FILE *out) {
    fputs("tangentd: surrogates for simulations whose output lies on a manifold\n\nUsage: tangentd COMMAND "
          "[OPTIONS]\n\n",
          out);
    for (size_t i = 0; i < TG_COUNT(commands); i++)
        fprintf(out, "  %-10s %-17s %s\n", commands[i].name, commands[i].arguments, commands[i].summary);
    fputs("\n`tangentd COMMAND --help` gives its options and examples; `tangentd --version` the version.\n"
          "Exit codes: 0 done, 1 failed, 2 wrong usage, 3 fitted but short of the tolerance.\n",
          out);
}

static int finish(const char *name, int code, const tg_error *error, bool as_json) {
    if (code != TG_EXIT_FAILED && code != TG_EXIT_USAGE)
        return code;
    fprintf(stderr, "tangentd: %s%s%s\n", error->field, error->field[0] ? ": " : "", error->message);
    if (code == TG_EXIT_USAGE)
        fprintf(stderr, "See `tangentd %s%s--help`.\n", name, *name ? " " : "");
    if (as_json) {
        tg_buffer out = {0};
        tg_put_tree(&out, json_pack("{s:o}", "error", tg_json_error(error)));
        puts(tg_buffer_text(&out));
        tg_buffer_free(&out);
    }
    return code;
}

static int perform_as_client(const command *chosen, tg_cli *cli) {
    if (tg_read_token_file(cli->token_file, &cli->token, &cli->error) != TG_OK)
        return TG_EXIT_FAILED;
    cli->handle = curl_easy_init();
    int code = cli->handle ? chosen->perform(cli) : tg_exit_code(TG_OUT_OF_MEMORY(&cli->error));
    if ((fflush(stdout) != 0 || ferror(stdout)) && code != TG_EXIT_FAILED)
        code = tg_exit_code(TG_FAIL(&cli->error, TG_STORAGE, "cannot write the output: %s", strerror(errno)));
    tg_tidy_runs(&cli->solver);
    curl_easy_cleanup(cli->handle);
    tg_arena_free(&cli->arena);
    return code;
}

static int perform_command(const command *chosen, int count, char **arguments) {
    tg_config config = chosen->perform ? (tg_config){0} : tg_default_config();
    tg_cli cli = {.url = "http://127.0.0.1:8080",
                  .db = "tangentd.db",
                  .jobs = 1,
                  .lease = 30,
                  .arguments = arguments + 1};
    tg_status status =
        tg_parse_options(chosen->options, count, arguments, chosen->perform ? (void *)&cli : &config,
                         &cli.argument_count, &cli.error);
    if (status == TG_CANCELLED) {
        printf("Usage: tangentd %s [OPTIONS] %s\n%s\n\n", chosen->name, chosen->arguments, chosen->summary);
        tg_print_options(stdout, chosen->options);
        printf("\nExamples:\n%s", chosen->examples);
        return 0;
    }
    cli.argument_count--;
    if (status == TG_OK && (cli.argument_count < chosen->fewest || cli.argument_count > chosen->most))
        status = TG_FAIL(&cli.error, TG_INVALID, "%s takes %s", chosen->name,
                         chosen->most ? chosen->arguments : "options only");
    if (status == TG_OK && !chosen->perform)
        status = tg_complete_config(&config, &cli.error);
    int code = status != TG_OK   ? TG_EXIT_USAGE
               : chosen->perform ? perform_as_client(chosen, &cli)
                                 : tg_exit_code(tg_serve(&config, &cli.error));
    return finish(chosen->name, code, &cli.error, cli.json);
}

/* As it is loaded, OpenBLAS starts a thread with a large buffer for each processor that it sees. None would
   ever be used, so it is shown one processor until main begins. */
static cpu_set_t processors;

static void hide_processors(void) {
    cpu_set_t one;
    CPU_ZERO(&one);
    CPU_SET(sched_getcpu(), &one);
    if (sched_getaffinity(0, sizeof processors, &processors) == 0)
        sched_setaffinity(0, sizeof one, &one);
}

__attribute__((section(".preinit_array"),
               used)) static void (*const before_libraries)(void) = hide_processors;

int main(int count, char **arguments) {
    if (CPU_COUNT(&processors) > 0)
        sched_setaffinity(0, sizeof processors, &processors);
    if (count == 3 && strcmp(arguments[1], "help") == 0) {
        arguments[1] = arguments[2];
        arguments[2] = (char *)"--help";
    }
    const char *name = count > 1 ? arguments[1] : "", *names[TG_COUNT(commands) + 1] = {0};
    if (strcmp(name, "--version") == 0 || strcmp(name, "version") == 0)
        return puts("tangentd " TG_VERSION) < 0;
    if (!*name || strcmp(name, "--help") == 0 || strcmp(name, "-h") == 0 || strcmp(name, "help") == 0) {
        print_overview(*name ? stdout : stderr);
        return *name ? 0 : TG_EXIT_USAGE;
    }
    curl_global_init(CURL_GLOBAL_DEFAULT);
    for (size_t i = 0; i < TG_COUNT(commands); i++)
        if (strcmp(name, names[i] = commands[i].name) == 0)
            return perform_command(&commands[i], count - 1, arguments + 1);
    tg_error error;
    tg_error_set(&error, TG_INVALID, "", "\"%.40s\" is not a command", name);
    if (*name == '-')
        tg_error_append(&error, "; options come after the command");
    else
        tg_suggest(&error, name, names);
    return finish("", TG_EXIT_USAGE, &error, false);
}
