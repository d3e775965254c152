/* The commands that talk to a daemon. */
#ifndef TG_CLI_H
#define TG_CLI_H

#include "api/text/json_read.h"
#include "server/cli/simulation.h"
#include "server/options.h"
#include "server/remote.h"

enum { TG_EXIT_FAILED = 1, TG_EXIT_USAGE = 2, TG_EXIT_NOT_CONVERGED = 3 };

/* One record serves every command; each table of options sets its own part. */
typedef struct {
    const char *url, *token, *token_file, *ca_file, *proxy;
    bool json;

    const char *name, *spec, *manifold, *domain, *nodes, *kind, *tolerance, *chart, *base_point, *compression,
        *scales, *from, *from_job, *example;
    const char *max_samples, *max_patches, *sample_error, *repair, *seed, *metadata;
    const char *table, *points, *values, *point_columns, *value_columns, *sheet;
    bool with_points, with_names;
    bool interpolate, skip_invalid, more_runs, no_more_runs, no_wait, resume;

    const char *command;
    tg_program program; /* the command, split into words */
    size_t jobs;
    double lease;

    const char *output, *outside, *velocity, *db;
    bool with_bound, with_jacobian;

    int argument_count;
    char **arguments;
    CURL *handle;
    tg_arena arena;
    tg_error error;
} tg_cli;

/* Returns the exit code; with TG_EXIT_FAILED or TG_EXIT_USAGE, the error is set. */
typedef int tg_command(tg_cli *cli);

tg_command tg_run_fit, tg_run_work, tg_run_evaluate, tg_run_bound, tg_run_list, tg_run_samples, tg_run_export,
    tg_run_import, tg_run_delete, tg_run_jobs, tg_run_cancel, tg_run_health;

static inline int tg_exit_code(tg_status status) {
    return status == TG_OK ? 0 : status == TG_MISSING_FIELD ? TG_EXIT_USAGE : TG_EXIT_FAILED;
}

/* Runs the exchange against the daemon, waiting out 503s; with `patient`, also a daemon that is down for a
   while. An error reply is a failure. The exchange must be freed. */
tg_status tg_call_daemon(tg_cli *cli, tg_exchange *exchange, bool patient);

/* The same for JSON, with an optional body. The reply lies in the arena. */
tg_status tg_call_json(tg_cli *cli, tg_arena *arena, const char *method, const char *path,
                       const tg_buffer *body, bool patient, tg_json *reply);

/* A path with a name or id in it, escaped. It lies in the command's arena. */
const char *tg_path(tg_cli *cli, const char *before, const char *subject, const char *after);

/* Writes `,"key":value` for an option that was given. */
void tg_put_option(tg_buffer *out, const char *key, const char *text);

/* The object that says how to read a file, or nothing. */
void tg_put_table_options(const tg_cli *cli, tg_buffer *out);

tg_status tg_put_fit_spec(tg_cli *cli, tg_buffer *spec);

void tg_print_json(tg_json json);

/* A field for people: a string without its quotes or control characters, anything else as it is, and "-" if
 * absent. */
tg_label tg_show(tg_json json);

/* The same for a bound, which is rounded up. */
tg_label tg_show_bound(tg_json json);

bool tg_is_in_state(tg_json job, const char *state);
bool tg_job_has_ended(tg_json job);

/* Prints the object's warnings on standard error. */
void tg_print_warnings(tg_json object);

/* Runs the program for the job's points until it ends. */
tg_status tg_work_on(tg_cli *cli, const char *job);

/* On a terminal, redraws the line of progress; with an absent job, clears it. */
void tg_show_progress(tg_json job);

#endif
