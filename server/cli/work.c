/* The claim loop of the command line. Leases are short and renewed while their runs last, so the points of a
   worker that dies are soon offered to the others. */
#include "server/cli/cli.h"

#include <limits.h>
#include <math.h>
#include <poll.h>
#include <signal.h>
#include <unistd.h>

#include "api/fit/runs.h"
#include "server/system.h"

/* Seconds between claims while some runs go on and the job has no more points. */
static const double CLAIM_PAUSE = 0.5;

/* For each run at a time. A worker on a broken machine must not use up the attempts of all the job's points.
 */
enum { FAILURES_BEFORE_ANY_VALUE = 12 };

typedef struct {
    tg_cli *cli;
    const char *job, *claim_path, *waiting_path, *results_path;
    tg_simulation *slots;
    struct pollfd *outputs;
    size_t running, accepted, failures;
    double next_claim, next_renewal;
    bool has_ended, has_failed; /* the job; one that has failed can be resumed, so its runs are seen out */
} crew;

static volatile sig_atomic_t interruption;

static void note_interruption(int signal_number) {
    interruption = signal_number;
}

/* A signal that is not heeded, as a second one is not, ends the worker at once. The keepers then end their
   runs. Under nohup, SIGHUP stays ignored. */
static void heed_signals(bool heeds) {
    static const int stops[] = {SIGINT, SIGTERM, SIGHUP};
    struct sigaction action = {.sa_handler = heeds ? note_interruption : SIG_DFL,
                               .sa_flags = (int)SA_RESETHAND},
                     before;
    for (size_t i = 0; i < TG_COUNT(stops); i++)
        if (sigaction(stops[i], NULL, &before) == 0 && (stops[i] != SIGHUP || before.sa_handler != SIG_IGN))
            sigaction(stops[i], &action, NULL);
}

static tg_status start_runs(crew *workers, tg_json reply) {
    tg_json ids = tg_member(reply, "ids"), points = tg_member(reply, "points"), id = {0}, point = {0};
    for (size_t i = 0; i < workers->cli->jobs && tg_is_list(ids) && tg_is_list(points); i++) {
        if (workers->slots[i].keeper)
            continue;
        if (!tg_json_next(ids, &id) || !tg_json_next(points, &point)) {
            workers->next_claim = tg_steady_time() + CLAIM_PAUSE;
            break;
        }
        workers->slots[i].id = tg_json_label(id);
        TG_TRY(tg_start_simulation(&workers->cli->arena, &workers->cli->solver, workers->job, point,
                                   &workers->slots[i], &workers->cli->error));
        workers->running++;
    }
    return TG_OK;
}

/* If the fit found noise or a jump between two rounds, the worker that ended the first repeats a run. It has
   none under way then, and gives back the points that it has just claimed. */
static tg_status begin_round(crew *workers, tg_arena *arena, tg_json claimed) {
    tg_cli *cli = workers->cli;
    tg_json job, ids = tg_member(claimed, "ids"), reply;
    if (!cli->has_ended_round || cli->no_repeat || !tg_item_of(ids, 0).at)
        return start_runs(workers, claimed);
    cli->has_ended_round = false;
    TG_TRY(tg_call_json(cli, arena, NULL, tg_path(cli, "/jobs/", workers->job, ""), NULL, true, &job));
    if (!tg_member(job, "repeat").at || interruption)
        return start_runs(workers, claimed);
    tg_buffer body = {0};
    tg_put_format(&body, "{\"count\":0,\"lease\":0,\"renew\":%.*s}", (int)(ids.end - ids.at), ids.at);
    tg_status status = tg_call_json(cli, arena, NULL, workers->claim_path, &body, true, &reply);
    tg_buffer_free(&body);
    heed_signals(false);
    status = status == TG_OK && !interruption ? tg_repeat_run(cli, job) : status;
    heed_signals(true);
    return status;
}

/* Renews the leases of the runs under way, and asks for `count` more. */
static tg_status claim(crew *workers, size_t count, double lease, bool patient) {
    tg_cli *cli = workers->cli;
    tg_buffer body = {0};
    tg_arena arena = {0};
    tg_json reply;
    tg_put_format(&body, "{\"count\":%zu,\"lease\":%.17g,\"renew\":[", count, lease);
    for (size_t i = 0, listed = 0; i < cli->jobs; i++)
        if (workers->slots[i].id.text[0])
            tg_put_format(&body, "%s%s", listed++ ? "," : "", workers->slots[i].id.text);
    tg_put(&body, "]}");
    tg_status status = tg_call_json(cli, &arena, NULL,
                                    workers->running || !count ? workers->claim_path : workers->waiting_path,
                                    &body, patient, &reply);
    if (status == TG_OK) {
        workers->has_ended = tg_job_has_ended(reply);
        workers->has_failed = tg_is_in_state(reply, "failed");
        status = count > 0 ? begin_round(workers, &arena, reply) : TG_OK;
    }
    workers->next_renewal = tg_steady_time() + lease / 3;
    tg_buffer_free(&body);
    tg_arena_free(&arena);
    return status;
}

static tg_status post(crew *workers, const tg_simulation *run, const char *value) {
    tg_buffer body = {0};
    tg_arena arena = {0};
    tg_json job = {0};
    tg_put_format(&body, "{\"ids\":[%s],\"values\":[", run->id.text);
    tg_put(&body, value);
    tg_put(&body, "]}");
    tg_status status =
        tg_call_json(workers->cli, &arena, NULL, workers->results_path, &body, !interruption, &job);
    workers->cli->has_ended_round = tg_is_in_state(job, "queued") && !tg_member(job, "repeat").at;
    tg_show_progress(job);
    tg_buffer_free(&body);
    tg_arena_free(&arena);
    return status;
}

/* A value that the daemon refuses is one failed run; but if it is the first, the program or the manifold is
 * wrong. Where a scheduler signals every process, a run that fails is not at fault. */
static tg_status report(crew *workers, tg_simulation *run, tg_error *cause) {
    tg_error *error = &workers->cli->error;
    tg_buffer value = {0};
    tg_status status = cause->status = tg_finish_simulation(run, &value, cause);
    if (status == TG_OK)
        status = post(workers, run, tg_buffer_text(&value));
    else
        *error = *cause;
    tg_buffer_free(&value);
    if (status == TG_INVALID && cause->status == TG_OK) {
        if (workers->accepted == 0) {
            tg_error_append(error, " (the value for the point %s)", run->point);
            return status;
        }
        *cause = *error;
        status = TG_FAILED_RUN;
    }
    if (status == TG_FAILED_RUN)
        status = interruption ? TG_CANCELLED : post(workers, run, "null");
    return status == TG_CONFLICT ? TG_OK : status; /* Another worker was first, and got other last digits. */
}

static tg_status finish(crew *workers, tg_simulation *run) {
    tg_error *error = &workers->cli->error, cause;
    tg_status status = report(workers, run, &cause);
    workers->running--;
    workers->next_claim = 0;
    if (status != TG_OK) {
        tg_tell_of_folder(run, error);
        return status;
    }
    bool failed = cause.status != TG_OK;
    workers->accepted += !failed;
    run->id.text[0] = '\0';
    if (failed) {
        tg_tell_of_folder(run, &cause);
        tg_show_progress((tg_json){0});
        fprintf(stderr, "the run at %s failed: %s\n", run->point, cause.message);
    } else {
        tg_clear_simulation(&workers->cli->solver, run);
    }
    if (workers->accepted == 0 && ++workers->failures >= FAILURES_BEFORE_ANY_VALUE * workers->cli->jobs)
        return TG_FAIL(error, TG_FAILED_RUN,
                       "%zu runs have failed and none has succeeded, so this worker stops",
                       workers->failures);
    return TG_OK;
}

static tg_status take_turn(crew *workers) {
    tg_cli *cli = workers->cli;
    double now = tg_steady_time();
    bool wants_more = !workers->has_ended && workers->running < cli->jobs;
    if ((wants_more && (now >= workers->next_claim || !workers->running)) || now >= workers->next_renewal)
        TG_TRY(claim(workers, wants_more ? cli->jobs - workers->running : 0, cli->lease, true));
    for (size_t i = 0; i < cli->jobs; i++)
        workers->outputs[i] =
            (struct pollfd){.fd = workers->slots[i].keeper ? workers->slots[i].pipe : -1, .events = POLLIN};
    if (!workers->running ||
        poll(workers->outputs, cli->jobs, (int)(1000 * fmin(CLAIM_PAUSE, cli->lease / 6))) <= 0)
        return TG_OK;
    for (size_t i = 0; i < cli->jobs; i++)
        if (workers->outputs[i].revents && tg_read_simulation(&workers->slots[i]))
            TG_TRY(finish(workers, &workers->slots[i]));
    return TG_OK;
}

/* Ends the runs under way, and gives their points back. One that has just ended still counts. */
static void abandon(crew *workers) {
    tg_cli *cli = workers->cli;
    tg_error reason = cli->error;
    bool holds_any = false;
    for (tg_simulation *run = workers->slots; run < workers->slots + cli->jobs; run++)
        if (run->keeper)
            tg_stop_simulation(run);
    for (tg_simulation *run = workers->slots; run < workers->slots + cli->jobs; run++) {
        holds_any = holds_any || run->id.text[0];
        if (!run->keeper)
            continue;
        tg_buffer value = {0};
        if (tg_finish_simulation(run, &value, &(tg_error){0}) == TG_OK && interruption &&
            post(workers, run, tg_buffer_text(&value)) == TG_OK) {
            tg_clear_simulation(&cli->solver, run);
        } else if (*run->folder) {
            tg_show_progress((tg_json){0});
            fprintf(stderr, "the run at %s was stopped, and its folder %s is kept\n", run->point,
                    run->folder);
        }
        tg_buffer_free(&value);
    }
    if (holds_any)
        claim(workers, 0, 0, false);
    cli->error = reason;
}

static tg_status check_job(tg_cli *cli, const char *job) {
    tg_json reply;
    TG_TRY(tg_call_json(cli, &cli->arena, NULL, tg_path(cli, "/jobs/", job, ""), NULL, false, &reply));
    if (strcmp(tg_show(tg_member(reply, "source")).text, "sampled") != 0)
        return TG_FAIL(&cli->error, TG_CONFLICT,
                       "the job's source is %s, so the --command would never be run",
                       tg_show(tg_member(reply, "source")).text);
    if (!tg_may_have_placeholders(&cli->solver))
        return TG_OK;
    TG_TRY(tg_call_json(cli, &cli->arena, NULL, tg_path(cli, "/jobs/", job, "/samples?limit=1"), NULL, false,
                        &reply));
    return tg_take_input_names(&cli->arena, &cli->solver, tg_member(reply, "inputs"), &cli->error);
}

/* HOST:PID, unless it was given one. A header holds only printable ASCII. */
static const char *worker_name(tg_cli *cli) {
    char host[HOST_NAME_MAX + 1] = "";
    tg_label name;
    gethostname(host, sizeof host - 1);
    snprintf(name.text, sizeof name.text, "%s:%d", host, (int)getpid());
    if (cli->worker)
        snprintf(name.text, TG_LONGEST_WORKER_NAME + 1, "%s", cli->worker);
    for (char *at = name.text; *at; at++)
        *at = (char)(*at < ' ' || *at > '~' ? '?' : *at);
    return tg_clone_text(&cli->arena, name.text, strlen(name.text));
}

tg_status tg_work_on(tg_cli *cli, const char *job) {
    cli->worker = worker_name(cli);
    crew workers = {.cli = cli,
                    .job = job,
                    .claim_path = tg_path(cli, "/jobs/", job, "/claim"),
                    .waiting_path = tg_path(cli, "/jobs/", job, "/claim?wait=1"),
                    .results_path = tg_path(cli, "/jobs/", job, "/samples"),
                    .slots = tg_arena_take(&cli->arena, cli->jobs, sizeof(tg_simulation)),
                    .outputs = tg_arena_take(&cli->arena, cli->jobs, sizeof(struct pollfd))};
    if (cli->arena.failed)
        return TG_OUT_OF_MEMORY(&cli->error);
    heed_signals(true);
    tg_status status = check_job(cli, job);
    while (status == TG_OK && !interruption &&
           (!workers.has_ended || (workers.has_failed && workers.running > 0)))
        status = take_turn(&workers);
    abandon(&workers);
    heed_signals(false);
    tg_show_progress((tg_json){0});
    return interruption ? TG_FAIL(&cli->error, TG_CANCELLED,
                                  "interrupted; the samples so far are kept. To go on, add --resume to the "
                                  "same command, or run `tangentd work %s --command ...`",
                                  job)
                        : status;
}
