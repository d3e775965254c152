#include "server/jobs/samples.h"

#include "server/store/run_reader.h"
#include "server/store/surrogates.h"

typedef struct {
    const tg_sample_set *sizes;
    tg_gathered *all;
} gathering;

static tg_status append(const gathering *to, const double *points, const double *values, size_t count,
                        tg_error *error) {
    tg_put_bytes(&to->all->points, points, count * to->sizes->inputs * sizeof(double));
    tg_put_bytes(&to->all->values, values, count * to->sizes->value_size * sizeof(double));
    to->all->count += count;
    return to->all->points.failed || to->all->values.failed ? TG_OUT_OF_MEMORY(error) : TG_OK;
}

static tg_status gather(void *context, const tg_stored_run *run, tg_error *error) {
    const gathering *to = context;
    if (run->outcome == TG_RUN_DONE)
        return append(to, run->x, run->value, 1, error);
    if (run->outcome == TG_RUN_DAMAGED)
        to->all->damaged++;
    else if (to->all->failures++ == 0)
        to->all->first_failure = tg_point_label(run->x, to->sizes->inputs);
    return TG_OK;
}

tg_status tg_gather_samples(tg_store *store, const tg_job *job, const tg_sample_set *given, tg_gathered *all,
                            tg_error *error) {
    gathering to = {given, all};
    TG_TRY(append(&to, given->fitted.points, given->fitted.values, given->fitted.count, error));
    return tg_read_runs(store, job, 0, given, gather, &to, error);
}

void tg_gathered_free(tg_gathered *all) {
    tg_buffer_free(&all->points);
    tg_buffer_free(&all->values);
}

static tg_status add_runs(tg_store *store, const tg_job *job, tg_fit_request *request, tg_error *error) {
    tg_sample_set *set = &request->samples;
    tg_gathered all = {0};
    tg_status status = tg_gather_samples(store, job, set, &all, error);
    if (status == TG_OK) {
        tg_samples gathered = tg_gathered_samples(&all);
        set->fitted =
            (tg_samples){all.count, tg_clone(&request->arena, gathered.points, all.count * set->inputs),
                         tg_clone(&request->arena, gathered.values, all.count * set->value_size)};
        status = request->arena.failed ? TG_OUT_OF_MEMORY(error) : TG_OK;
    }
    tg_gathered_free(&all);
    return status;
}

/* A job that is done has handed its samples to its surrogate. Once that is deleted, only its runs are left.
 */
tg_status tg_load_whole_job(tg_store *store, const char *id, tg_fit_request *request, tg_error *error) {
    tg_transaction transaction = tg_begin_read(store, error);
    tg_job job = tg_find_job(&transaction, id);
    int64_t handed_over = tg_samples_made_by(&transaction, job.number);
    job.input = handed_over ? handed_over : job.input;
    tg_load_job(&transaction, &job, true, request);
    TG_TRY(tg_end(&transaction));
    TG_TRY(tg_restore_fit_request(request, job.source, error));
    return handed_over ? TG_OK : add_runs(store, &job, request, error);
}
