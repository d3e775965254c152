#include "core/fit/parts.h"

/* A part has at least this many numbers, or it is not worth waking a thread for. */
enum { LEAST_NUMBERS = 20000, MOST_PARTS = 32 };

typedef struct {
    tg_status status;
    tg_error error;
    tg_fitted fitted;
    tg_repairs repairs;
} outcome;

typedef struct {
    const tg_fitter *fitter;
    tg_part_task *task;
    void *argument;
    outcome *outcomes;
} division;

static void run_part(void *argument, size_t part) {
    const division *work = argument;
    outcome *result = &work->outcomes[part];
    tg_fitter own;
    result->status =
        tg_fitter_begin(&own, work->fitter->options, work->fitter->monitor, &result->fitted, &result->error);
    own.progress = work->fitter->progress;
    own.repairs = work->fitter->repairs;
    if (result->status == TG_OK)
        result->status = work->task(&own, work->argument, part);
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

tg_status tg_run_parts(tg_fitter *fitter, size_t parts, tg_part_task *task, void *argument) {
    if (!fitter->monitor.share || parts < 2) {
        for (size_t part = 0; part < parts; part++)
            TG_TRY(task(fitter, argument, part));
        return TG_OK;
    }
    division work = {fitter, task, argument, tg_allocate(parts, sizeof(outcome))};
    if (!work.outcomes)
        return TG_OUT_OF_MEMORY(fitter->error);
    fitter->monitor.share(fitter->monitor.context, parts, run_part, &work);
    tg_status status = TG_OK;
    for (size_t part = 0; part < parts && status == TG_OK; part++)
        status = take_over(fitter, &work.outcomes[part]);
    free(work.outcomes);
    return status;
}

typedef struct {
    size_t rows, parts;
    double progress, gain;
    tg_row_task *task;
    void *argument;
} row_division;

static tg_status run_some_rows(tg_fitter *own, void *argument, size_t part) {
    const row_division *work = argument;
    for (size_t row = part * work->rows / work->parts; row < (part + 1) * work->rows / work->parts; row++) {
        own->progress = work->progress + work->gain * (double)row / (double)work->rows;
        TG_TRY(work->task(own, work->argument, row));
    }
    return TG_OK;
}

tg_status tg_run_rows(tg_fitter *fitter, size_t rows, tg_row_task *task, void *argument) {
    size_t parts = tg_times(rows, fitter->manifold->shape.size) / LEAST_NUMBERS;
    row_division work = {rows,
                         tg_max(tg_min(tg_min(parts, rows / 4), MOST_PARTS), 1),
                         fitter->progress,
                         fmax(fitter->goal - fitter->progress, 0),
                         task,
                         argument};
    TG_TRY(tg_run_parts(fitter, work.parts, run_some_rows, &work));
    fitter->progress = work.progress + work.gain;
    return TG_OK;
}
