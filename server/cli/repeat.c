/* A solver that does not reproduce its values looks to a fit like noise or a jump. The job names the run that
   tells them apart, and it is made again, alone. */
#include "server/cli/cli.h"

#include "api/call.h"
#include "api/text/unicode.h"

/* A difference of this share of the noise or the jump may be its cause. The Python client has the same. */
static const double TELLING_SHARE = 0.03;

/* Two runs with normal noise are not this many deviations apart, even if one is the worst of thousands. */
static const double STRAY_MULTIPLE = 10;

static void put_json(tg_buffer *out, const char *before, tg_json json) {
    tg_put(out, before);
    tg_put_bytes(out, json.at, (size_t)(json.end - json.at));
}

/* From the stored value to itself, which shows the rounding of a distance, and to the new one. The job may
   allow any `repair`. */
static tg_status measure(tg_cli *cli, tg_json job, const char *value, double distances[2]) {
    size_t sample = 0;
    tg_json page, reply;
    tg_label query = {"/samples?with_manifold&limit=1"};
    TG_TRY(tg_read_count(tg_member(tg_member(job, "repeat"), "sample"), 0, SIZE_MAX, &sample, &cli->error));
    if (sample > 0)
        snprintf(query.text, sizeof query.text, "/samples?with_manifold&limit=1&after=%zu", sample - 1);
    TG_TRY(tg_call_json(cli, &cli->arena, NULL,
                        tg_path(cli, "/jobs/", tg_show(tg_member(job, "id")).text, query.text), NULL, true,
                        &page));
    tg_json x = tg_member(tg_member(job, "repeat"), "x"), point = tg_item_of(tg_member(page, "points"), 0);
    if (!point.at || !tg_same_text((tg_text){x.at, x.end}, (tg_text){point.at, point.end}))
        return TG_FAIL(&cli->error, TG_CONFLICT, "the job's samples have changed since it was named");
    tg_buffer body = {0};
    tg_json stored = tg_item_of(tg_member(page, "values"), 0);
    put_json(&body, "{\"manifold\":", tg_member(page, "manifold"));
    put_json(&body, ",\"repair\":1,\"a\":", stored);
    put_json(&body, ",\"b_values\":[", stored);
    tg_put_format(&body, ",%s]}", value);
    tg_status status = tg_call_json(cli, &cli->arena, NULL, "/distance", &body, true, &reply);
    tg_buffer_free(&body);
    TG_TRY(status);
    for (size_t i = 0; i < 2; i++) /* A null stays infinite. */
        tg_read_number(tg_item_of(tg_member(reply, "distances"), i), TG_NOT_NEGATIVE, &distances[i],
                       &cli->error);
    return TG_OK;
}

static tg_status run_again(tg_cli *cli, tg_json job, tg_simulation *run, double distances[2]) {
    tg_buffer value = {0};
    TG_TRY(tg_start_simulation(&cli->arena, &cli->solver, tg_show(tg_member(job, "id")).text,
                               tg_member(tg_member(job, "repeat"), "x"), run, &cli->error));
    tg_status status = tg_finish_simulation(run, &value, &cli->error);
    if (status == TG_OK)
        status = measure(cli, job, tg_buffer_text(&value), distances);
    tg_buffer_free(&value);
    return status;
}

static bool found_a_jump(tg_json job) {
    return strcmp(tg_show(tg_member(tg_member(job, "repeat"), "found")).text, "jump") == 0;
}

static const char *finding_of(tg_json job) {
    return found_a_jump(job) ? "a jump" : "noise";
}

static void tell_verdict(tg_cli *cli, tg_json job, const tg_simulation *run) {
    const tg_repetition *made = &cli->repetition;
    tg_error verdict;
    if (isnan(made->distance))
        tg_error_set(&verdict, TG_OK, "",
                     "warning: The run at %s gave a value before, but could not be repeated: %s", run->point,
                     cli->error.message);
    else if (made->differs)
        tg_error_set(
            &verdict, TG_OK, "",
            "warning: The solver does not reproduce: two runs at %s gave values %.2g apart, which the fit "
            "took for %s. Unless it is meant to be random, mend that and fit anew, without these runs. %s",
            run->point, made->distance, finding_of(job),
            cli->solver.has_folders
                ? "Look for a random seed, or for a file outside the run's folder that runs share"
                : "Runs that share files overwrite each other's; --template gives each a folder of its own");
    else
        tg_error_set(&verdict, TG_OK, "",
                     "the run at %s gave the same value again, to within %.2g, so the solver's results "
                     "probably do have %s",
                     run->point, made->distance, finding_of(job));
    if (isnan(made->distance) || made->differs)
        tg_tell_of_folder(run, &verdict);
    else
        tg_clear_simulation(&cli->solver, run);
    fprintf(stderr, "%s\n", verdict.message);
}

/* A fit averages through noise and then stops. It would chase false jumps and stray values to the end of its
   budget. */
static tg_status stop_if_futile(tg_cli *cli, tg_json job, double size) {
    double tolerance = 0, distance = cli->repetition.distance;
    tg_label id = tg_show(tg_member(job, "id"));
    tg_json reply;
    tg_read_number(tg_member(job, "tolerance"), TG_POSITIVE, &tolerance, &cli->error);
    if (tg_job_has_ended(job) || !cli->repetition.differs || distance <= tolerance ||
        (!found_a_jump(job) && distance <= STRAY_MULTIPLE * size))
        return TG_OK;
    tg_status status =
        tg_call_json(cli, &cli->arena, "DELETE", tg_path(cli, "/jobs/", id.text, ""), NULL, true, &reply);
    if (status != TG_OK)
        return status == TG_CONFLICT ? TG_OK : status; /* Other workers have finished it meanwhile. */
    return TG_FAIL(
        &cli->error, TG_FAILED_RUN,
        "the solver does not reproduce, so job %s was cancelled. To go on all the same, add --resume "
        "--no-repeat",
        id.text);
}

tg_status tg_repeat_run(tg_cli *cli, tg_json job) {
    tg_simulation run = {.id = {"repeat"}};
    double size = 0, distances[2] = {0, INFINITY};
    if (cli->no_repeat || cli->repetition.is_made || !tg_member(job, "repeat").at)
        return TG_OK;
    TG_TRY(tg_read_number(tg_member(tg_member(job, "repeat"), "size"), TG_POSITIVE, &size, &cli->error));
    tg_show_progress((tg_json){0});
    fprintf(stderr, "the fit has found %s, so one run is made again\n", finding_of(job));
    double distance = run_again(cli, job, &run, distances) != TG_OK ? NAN
                      : distances[1] > distances[0]                 ? distances[1]
                                                                    : 0;
    cli->repetition = (tg_repetition){true, distance > TELLING_SHARE * size, distance};
    tell_verdict(cli, job, &run);
    return stop_if_futile(cli, job, size);
}
