/* A job from the database to its surrogate, with each allocation failing in turn. */
#include "server/jobs/advance.h"

#include <unistd.h>

#include "server/http/tasks.h"
#include "server/job_events.h"
#include "server/jobs/sessions.h"
#include "server/store/connection.h"
#include "tests/core/allocation.h"
#include "tests/unit.h"

static const char *const bodies[] = {
    "{\"name\": \"a\", \"manifold\": \"sphere(1)\", \"domain\": [0, 1], \"nodes\": 2, \"values\": [[1, 0], "
    "[0.8, 0.6]], \"metadata\": {\"a\": 1}}",
    "{\"name\": \"a\", \"manifold\": \"euclidean(1)\", \"points\": [0, 1, 2, 4, 5], \"values\": [0, 1, 4, "
    "16, 25]}",
    "{\"example\": \"hyperbolic\", \"nodes\": 2}",
};

static bool always(void *context, double progress) {
    return true;
}

static tg_job start_job(tg_service *service, const char *body) {
    tg_call call = {.limits = &service->config.limits};
    tg_fit_request request;
    tg_buffer input = {0};
    tg_put(&call.body, body);
    REQUIRE(tg_read_fit_request(&call, &request) == TG_OK, "%s", call.error.message);
    if (request.samples.fitted.count > 0)
        tg_put_samples_file(&input, &request.samples);
    tg_transaction transaction = tg_begin_write(service->store, &error);
    tg_job job = tg_add_job(&transaction, &request, tg_text_of(&input));
    tg_set_job_state(&transaction, &job, TG_RUNNING, NULL);
    OK(tg_end(&transaction));
    tg_fit_request_free(&request);
    tg_buffer_free(&input);
    tg_buffer_free(&call.body);
    tg_arena_free(&call.arena);
    return job;
}

/* Returns whether the job is done. If not, it must have failed for want of memory, and left no surrogate. */
static bool check_outcome(tg_service *service, const tg_job *job, int64_t done_before) {
    tg_transaction transaction = tg_begin_read(service->store, &error);
    tg_job stored = tg_find_job(&transaction, job->id);
    tg_job_details details = tg_read_job_details(&transaction, &stored);
    int64_t surrogates = tg_execute(&transaction, "SELECT count(*) FROM surrogates", "");
    OK(tg_end(&transaction));
    bool is_done = stored.state == TG_DONE;
    const char *type = json_string_value(json_object_get(json_object_get(details.outcome, "error"), "type"));
    REQUIRE(is_done || (stored.state == TG_JOB_FAILED && type && strcmp(type, "out_of_memory") == 0),
            "it is %s", tg_job_state_names[stored.state]);
    ck_assert_int_eq(surrogates, done_before + is_done);
    tg_job_details_free(&details);
    return is_done;
}

TEST_EACH(a_failed_allocation_fails_its_job_alone, TG_COUNT(bodies)) {
    char path[] = "/tmp/tangentd-XXXXXX";
    close(mkstemp(path));
    tg_service service = {.config.limits = TG_DEFAULT_LIMITS,
                          .cache = tg_cache_new(1),
                          .sessions = tg_sessions_new(1),
                          .tasks = tg_start_tasks(1),
                          .on_job_change = tg_on_job_change};
    OK(tg_store_open(path, &service.store, &error));
    sqlite3_exec(service.store->writer.handle, "PRAGMA synchronous = OFF", NULL, NULL, NULL);
    int64_t done = 0;
    size_t failing = 0;
    for (bool was_reached = true; was_reached;) {
        tg_job job = start_job(&service, bodies[_i]);
        failing_allocation = allocations + ++failing;
        tg_advance_job(&service, &job, (tg_monitor){.proceed = always});
        was_reached = allocations >= failing_allocation;
        failing_allocation = 0;
        bool is_done = check_outcome(&service, &job, done);
        ck_assert(is_done || was_reached);
        done += is_done;
    }
    ck_assert_int_gt(failing - (size_t)done, 10);
    tg_stop_tasks(service.tasks, INFINITY);
    free(service.tasks);
    tg_sessions_free(service.sessions);
    tg_cache_free(service.cache);
    tg_store_close(service.store);
    unlink(path);
}
