/* The claim loop of the command line. Leases are short and renewed while their runs last, so the points of a
   worker that dies are soon offered to the others. */
#include "server/cli/cli.h"

#include <math.h>
#include <poll.h>
#include <signal.h>

#include "server/system.h"

/* Seconds between claims while some runs go on and the job has no more points. */
static const double CLAIM_PAUSE = 0.5;

/* For each run at a time. A worker on a broken machine must not use up the attempts of all the job's points.
 */
enum { FAILURES_BEFORE_ANY_VALUE = 12 };

typedef struct {
    tg_cli *cli;
    const char *claim_path, *waiting_path, *results_path;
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

static tg_status start_runs(crew *workers, tg_json reply) {
    tg_json ids = tg_member(reply, "ids"), points = tg_member(reply, "points"), id = {0}, point = {0};
    for (size_t i = 0; i < workers->cli->jobs && tg_is_list(ids) && tg_is_list(points); i++) {
        if (workers->slots[i].process)
            continue;
        if (!tg_json_next(ids, &id) || !tg_json_next(points, &point)) {
            workers->next_claim = tg_steady_time() + CLAIM_PAUSE;
            break;
        }
        workers->slots[i].id = tg_json_label(id);
        TG_TRY(
            tg_start_simulation(&workers->cli->program, id, point, &workers->slots[i], &workers->cli->error));
        workers->running++;
    }
    return TG_OK;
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
        status = count > 0 ? start_runs(workers, reply) : TG_OK;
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
    tg_status status = tg_call_json(workers->cli, &arena, NULL, workers->results_path, &body, true, &job);
    tg_show_progress(job);
    tg_buffer_free(&body);
    tg_arena_free(&arena);
    return status;
}

/* A value that the daemon refuses is one failed run; but if it is the first, the program or the manifold is
 * wrong. */
static tg_status finish(crew *workers, tg_simulation *run) {
    tg_error *error = &workers->cli->error, cause;
    tg_buffer value = {0};
    bool failed = tg_finish_simulation(run, &value, &cause) != TG_OK;
    workers->running--;
    workers->next_claim = 0;
    tg_status status = interruption && failed ? TG_CANCELLED : post(workers, run, tg_buffer_text(&value));
    tg_buffer_free(&value);
    if (status == TG_INVALID && workers->accepted > 0) {
        cause = *error;
        failed = true;
        status = post(workers, run, "null");
    }
    if (status == TG_INVALID)
        tg_error_append(error, " (printed for the point %s)", run->point.text);
    if (status != TG_CONFLICT) /* Another worker was first, and got other last digits. */
        TG_TRY(status);
    workers->accepted += !failed;
    run->id.text[0] = '\0';
    if (failed) {
        tg_show_progress((tg_json){0});
        fprintf(stderr, "the run at %s failed: %s\n", run->point.text, cause.message);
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
        workers->outputs[i] = (struct pollfd){.fd = workers->slots[i].process ? workers->slots[i].output : -1,
                                              .events = POLLIN};
    if (!workers->running ||
        poll(workers->outputs, cli->jobs, (int)(1000 * fmin(CLAIM_PAUSE, cli->lease / 6))) <= 0)
        return TG_OK;
    for (size_t i = 0; i < cli->jobs; i++)
        if (workers->outputs[i].revents && tg_read_simulation(&workers->slots[i]))
            TG_TRY(finish(workers, &workers->slots[i]));
    return TG_OK;
}

/* Ends the runs under way, and gives their points back. */
static void abandon(crew *workers) {
    tg_error reason = workers->cli->error, ignored;
    bool holds_any = false;
    for (tg_simulation *run = workers->slots; run < workers->slots + workers->cli->jobs; run++) {
        holds_any = holds_any || run->id.text[0];
        if (!run->process)
            continue;
        tg_buffer unused = {0};
        kill(run->process, SIGTERM);
        tg_finish_simulation(run, &unused, &ignored);
        tg_buffer_free(&unused);
    }
    if (holds_any)
        claim(workers, 0, 0, false);
    workers->cli->error = reason;
}

tg_status tg_work_on(tg_cli *cli, const char *job) {
    crew workers = {.cli = cli,
                    .claim_path = tg_path(cli, "/jobs/", job, "/claim"),
                    .waiting_path = tg_path(cli, "/jobs/", job, "/claim?wait=1"),
                    .results_path = tg_path(cli, "/jobs/", job, "/samples"),
                    .slots = tg_arena_take(&cli->arena, cli->jobs, sizeof(tg_simulation)),
                    .outputs = tg_arena_take(&cli->arena, cli->jobs, sizeof(struct pollfd))};
    if (cli->arena.failed)
        return TG_OUT_OF_MEMORY(&cli->error);
    /* A second signal ends the program at once. */
    struct sigaction action = {.sa_handler = note_interruption, .sa_flags = (int)SA_RESETHAND};
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
    tg_json first;
    tg_status status =
        tg_call_json(cli, &cli->arena, NULL, tg_path(cli, "/jobs/", job, ""), NULL, false, &first);
    if (status == TG_OK && strcmp(tg_show(tg_member(first, "source")).text, "sampled") != 0)
        status =
            TG_FAIL(&cli->error, TG_CONFLICT, "the job's source is %s, so the --command would never be run",
                    tg_show(tg_member(first, "source")).text);
    while (status == TG_OK && !interruption &&
           (!workers.has_ended || (workers.has_failed && workers.running > 0)))
        status = take_turn(&workers);
    abandon(&workers);
    tg_show_progress((tg_json){0});
    return interruption
               ? TG_FAIL(
                     &cli->error, TG_CANCELLED,
                     "interrupted; the samples so far are kept, and `tangentd work %s --command ...` goes on",
                     job)
               : status;
}
