#include "core/fit/parallel.h"

/* A task has at least this many numbers, or it is not worth waking a thread for. */
enum { LEAST_NUMBERS = 20000, MOST_TASKS = 32 };

typedef struct {
    tg_status status;
    tg_error error;
    tg_fitted fitted;
    tg_repairs repairs;
} outcome;

typedef struct {
    const tg_fitter *fitter;
    tg_indexed_task *perform;
    void *argument;
    outcome *outcomes;
} division;

static void perform_task(void *argument, size_t task) {
    const division *work = argument;
    outcome *result = &work->outcomes[task];
    tg_fitter own;
    result->status =
        tg_fitter_begin(&own, work->fitter->options, work->fitter->monitor, &result->fitted, &result->error);
    own.progress = work->fitter->progress;
    own.repairs = work->fitter->repairs;
    if (result->status == TG_OK)
        result->status = work->perform(&own, work->argument, task);
    result->repairs = own.repairs;
    tg_arena_free(&own.arena);
}

static tg_status take_over(tg_fitter *fitter, const outcome *result) {
    for (size_t i = 0; i < result->fitted.warnings.count; i++)
        tg_warn(&fitter->fitted->warnings, "%s", result->fitted.warnings.text[i]);
    fitter->fitted->converged = fitter->fitted->converged && result->fitted.converged;
    tg_note_repair(&fitter->repairs, &result->repairs.worst, result->repairs.index);
    fitter->repairs.worst.distance = fmax(fitter->repairs.worst.distance, result->repairs.worst.distance);
    if (result->status != TG_OK)
        *fitter->error = result->error;
    return result->status;
}

tg_status tg_in_parallel(tg_fitter *fitter, size_t tasks, tg_indexed_task *perform, void *argument) {
    if (!fitter->monitor.share || tasks < 2) {
        for (size_t task = 0; task < tasks; task++)
            TG_TRY(perform(fitter, argument, task));
        return TG_OK;
    }
    division work = {fitter, perform, argument, tg_allocate(tasks, sizeof(outcome))};
    if (!work.outcomes)
        return TG_OUT_OF_MEMORY(fitter->error);
    fitter->monitor.share(fitter->monitor.context, tasks, perform_task, &work);
    tg_status status = TG_OK;
    for (size_t task = 0; task < tasks && status == TG_OK; task++)
        status = take_over(fitter, &work.outcomes[task]);
    free(work.outcomes);
    return status;
}

typedef struct {
    size_t rows, tasks;
    double progress, gain;
    tg_row_task *perform;
    void *argument;
} row_division;

static tg_status perform_some_rows(tg_fitter *own, void *argument, size_t task) {
    const row_division *work = argument;
    for (size_t row = task * work->rows / work->tasks; row < (task + 1) * work->rows / work->tasks; row++) {
        own->progress = work->progress + work->gain * (double)row / (double)work->rows;
        TG_TRY(work->perform(own, work->argument, row));
    }
    return TG_OK;
}

tg_status tg_rows_in_parallel(tg_fitter *fitter, size_t rows, tg_row_task *perform, void *argument) {
    size_t tasks = tg_times(rows, fitter->manifold->shape.size) / LEAST_NUMBERS;
    row_division work = {rows,
                         tg_max(tg_min(tg_min(tasks, rows / 4), MOST_TASKS), 1),
                         fitter->progress,
                         fmax(fitter->goal - fitter->progress, 0),
                         perform,
                         argument};
    TG_TRY(tg_in_parallel(fitter, work.tasks, perform_some_rows, &work));
    fitter->progress = work.progress + work.gain;
    return TG_OK;
}
