/* The commands but `serve`. They talk to a daemon, or for a file to libtangent. */
#ifndef TG_CLI_H
#define TG_CLI_H

#include "api/files/npy.h"
#include "api/text/json_read.h"
#include "server/cli/runs/simulation.h"
#include "server/options.h"
#include "server/remote.h"

enum { TG_EXIT_FAILED = 1, TG_EXIT_USAGE = 2, TG_EXIT_NOT_CONVERGED = 3 };

typedef struct {
    bool is_made, differs; /* by enough to be what the fit found */
    double distance;       /* from the stored value; NAN if the run failed */
} tg_repetition;

/* One record serves every command; each table of options sets its own part. */
typedef struct {
    const char *url, *token, *token_file, *ca_file, *proxy;
    bool json;

    const char *name, *spec, *manifold, *domain, *nodes, *kind, *tolerance, *chart, *base_point, *compression,
        *scales, *from, *from_job, *example;
    const char *max_samples, *max_patches, *sample_error, *repair, *seed, *metadata;
    const char *table, *points, *values, *point_columns, *value_columns, *sheet;
    bool with_points, with_names;
    bool interpolate, skip_invalid, more_runs, no_more_runs, no_wait, resume, no_repeat;

    tg_solver solver;
    const char *worker; /* its name */
    size_t jobs;
    double lease;
    bool has_ended_round; /* its latest result did, before the job named a run to repeat */
    tg_repetition repetition;

    const char *output, *outside, *velocity, *part, *db, *limit, *entry, *low, *high;
    tg_string_list distributions;
    bool with_bound, with_jacobian, only_unfinished;

    int argument_count;
    char **arguments;
    const char *surrogate;                  /* what requests call the command's subject */
    const struct tangent_surrogate *opened; /* if that is a file */
    bool needs_no_daemon;
    CURL *handle;
    tg_arena arena;
    tg_error error;
} tg_cli;

/* Returns the exit code; with TG_EXIT_FAILED or TG_EXIT_USAGE, the error is set. */
typedef int tg_command(tg_cli *cli);

tg_command tg_command_fit, tg_command_work, tg_command_evaluate, tg_command_bound, tg_command_list,
    tg_command_samples, tg_command_export, tg_command_import, tg_command_delete, tg_command_jobs,
    tg_command_cancel, tg_command_health, tg_command_show, tg_command_statistics, tg_command_residuals,
    tg_command_distance, tg_command_log, tg_command_exp;

static inline int tg_exit_code(tg_status status) {
    return status == TG_OK ? 0 : status == TG_MISSING_FIELD ? TG_EXIT_USAGE : TG_EXIT_FAILED;
}

/* Runs the exchange against the daemon, waiting out 503s; with `patient`, also a daemon that is down for a
   while. An error reply is a failure. The exchange must be freed. */
tg_status tg_call_daemon(tg_cli *cli, tg_exchange *exchange, bool patient);

/* In place of a daemon, if the command needs none. */
tg_status tg_answer_here(tg_cli *cli, tg_exchange *exchange);

/* As tg_call_daemon, for JSON, with an optional body. The reply lies in the arena. */
tg_status tg_call_json(tg_cli *cli, tg_arena *arena, const char *method, const char *path,
                       const tg_buffer *body, bool patient, tg_json *reply);

/* Runs a command whose first argument is a surrogate's name or file. */
int tg_command_on_subject(tg_cli *cli, tg_command *perform);

/* The file, or the version that the reply names. */
tg_label tg_show_subject(const tg_cli *cli, tg_json reply);

/* Whether an argument stands for an exported file, and not for a name. */
bool tg_is_file_subject(const char *subject);

/* Begins a request about it. */
void tg_put_subject(const tg_cli *cli, tg_buffer *body);

tg_status tg_describe_subject(tg_cli *cli, tg_json *described);

/* The file of `points`: for a subject its points, and otherwise all its columns. */
tg_status tg_read_rows_file(tg_cli *cli, tg_array *array);

/* A path with a name or id in it, escaped. It lies in the command's arena. */
const char *tg_path(tg_cli *cli, const char *before, const char *subject, const char *after);

/* Writes `,"key":value` for an option that was given. */
void tg_put_option(tg_buffer *out, const char *key, const char *text);

/* low:high; or low..high, since a time has colons of its own. The text is overwritten. */
void tg_put_interval(tg_buffer *out, char *piece);

/* The object that says how to read a file, or nothing. */
void tg_put_table_options(const tg_cli *cli, tg_buffer *out);

tg_status tg_put_fit_spec(tg_cli *cli, tg_buffer *spec);

void tg_print_json(tg_json json);

/* A field for people: a string without its quotes or control characters, anything else as it is, and "-" if
 * absent. */
tg_label tg_show(tg_json json);

/* The same for a bound, which is rounded up. */
tg_label tg_show_bound(tg_json json);

/* An input's name among the object's `inputs`, or else x0, x1 and so on. */
tg_label tg_show_input(tg_json object, size_t index);

/* A place in one of the inputs, in full; as a date if that is a time. */
tg_label tg_show_place(tg_json described, size_t input, tg_json place);

/* Absent if the list is, or is shorter. */
tg_json tg_item_of(tg_json list, size_t index);

bool tg_is_in_state(tg_json job, const char *state);
bool tg_job_has_ended(tg_json job);

/* 0 if the object has no such count. */
size_t tg_count_in(tg_json object, const char *key);

/* Prints the object's warnings on standard error. */
void tg_print_warnings(tg_json object);

/* Runs the program for the job's points until it ends. */
tg_status tg_work_on(tg_cli *cli, const char *job);

/* Makes again the run that the job names in `repeat`, and says what that shows. Does nothing a second time,
   or with --no-repeat. Fails, and cancels the job, if the solver's fault makes further runs a waste. */
tg_status tg_repeat_run(tg_cli *cli, tg_json job);

/* On a terminal, redraws the line of progress; with an absent job, clears it. */
void tg_show_progress(tg_json job);

#endif
