/* The samples of a surrogate or a job. */
#include "api/dates.h"
#include "api/fit/request.h"
#include "api/manifold_spec.h"
#include "api/routes/csv_reply.h"
#include "api/routes/page.h"
#include "api/routes/routes.h"

#define SAMPLES_FIELDS(X) X(limit) X(after) X(with_names) X(with_manifold)
TG_FIELDS(samples_fields, SAMPLES_FIELDS);

/* Each row is a point and then its value. */
static tg_status reply_with_sample_table(tg_call *call, const tg_sample_set *set, size_t first, size_t end) {
    size_t columns = set->inputs + set->value_size;
    double *table = tg_doubles(&call->arena, (end - first) * columns);
    if (!table)
        return TG_OUT_OF_MEMORY(&call->error);
    for (size_t i = first; i < end; i++) {
        tg_copy(table + (i - first) * columns, set->fitted.points + i * set->inputs, set->inputs);
        tg_copy(table + (i - first) * columns + set->inputs, set->fitted.values + i * set->value_size,
                set->value_size);
    }
    return tg_reply_with_npy(call, table, end - first, columns);
}

static tg_status reply_with_sample_csv(tg_call *call, const tg_sample_set *set, size_t first, size_t end,
                                       tg_json description) {
    tg_csv csv = {set->inputs, tg_times_of(description, set->inputs)};
    tg_name_csv(&csv, description, true);
    tg_begin_csv_header(&csv, set->value_size);
    return tg_reply_with_csv(call, &csv, set->fitted.points + first * set->inputs,
                             set->fitted.values + first * set->value_size, end - first, set->value_size);
}

/* `key` and `owner` say whose they are, and need no escaping. `names` are the inputs', and may be absent. */
static tg_status reply_with_samples(tg_call *call, const char *key, const char *owner, tg_json names,
                                    tg_json description, const tg_manifold *manifold, tg_sample_set set) {
    samples_fields fields = {0};
    size_t first, end;
    bool with_names = false, with_manifold = false;
    TG_TRY(tg_read_query(call, samples_fields_names, &fields));
    TG_TRY(tg_read_flag(fields.with_manifold, &with_manifold, &call->error));
    TG_TRY(tg_read_csv_flag(call, fields.with_names, &with_names));
    if (set.fitted.count == 0 && !(set.fitted.points = set.fitted.values = tg_doubles(&call->arena, 0)))
        return TG_OUT_OF_MEMORY(&call->error);
    TG_TRY(tg_read_range_fields(call, fields.limit, fields.after, set.fitted.count, &first, &end));
    if (tg_check_reply(call, (end - first) * (set.inputs + set.value_size)) != TG_OK) {
        tg_error_append(&call->error, "; take the samples in pages, with ?limit=");
        return TG_TOO_LARGE;
    }
    if (call->accepted == TG_CSV)
        return reply_with_sample_csv(call, &set, first, end, with_names ? description : (tg_json){0});
    if (call->accepted == TG_NPY)
        return reply_with_sample_table(call, &set, first, end);
    tg_shape point = tg_array_shape(set.inputs, 0, 0);
    tg_put_format(&call->reply, "{\"%s\":\"%s\"", key, owner);
    if (names.at) {
        tg_put(&call->reply, ",\"inputs\":");
        tg_put_bytes(&call->reply, names.at, (size_t)(names.end - names.at));
    }
    if (with_manifold) {
        tg_put(&call->reply, ",\"manifold\":");
        tg_put_tree(&call->reply, tg_manifold_json(manifold));
    }
    tg_put(&call->reply, ",\"points\":");
    tg_put_rows(&call->reply, &point, set.fitted.points + first * set.inputs, end - first);
    tg_put(&call->reply, ",\"values\":");
    tg_put_rows(&call->reply, &manifold->shape, set.fitted.values + first * set.value_size, end - first);
    tg_put_next_index(&call->reply, end, set.fitted.count);
    return TG_OK;
}

tg_status tg_answer_samples(tg_call *call) {
    tg_record *record;
    tg_buffer file = {0};
    TG_TRY(tg_find_subject(call, &record));
    const tg_manifold *manifold = record->surrogate.manifold;
    tg_sample_set set = {.inputs = record->surrogate.domain.inputs, .value_size = manifold->shape.size};
    tg_status status = call->catalogue->load_samples(call, record, &file);
    if (status == TG_OK && file.size > 0)
        status = tg_open_samples_file(&file, &set, &call->error);
    if (status == TG_OK)
        status = reply_with_samples(call, "surrogate", call->surrogate, (tg_json){0}, record->description,
                                    manifold, set);
    tg_buffer_free(&file);
    return status;
}

tg_status tg_answer_job_samples(tg_call *call) {
    tg_fit_request job = {0};
    tg_status status = call->catalogue->load_job(call, call->subject, &job);
    if (status == TG_OK)
        status = reply_with_samples(call, "job", call->subject, job.inputs,
                                    (tg_json){job.spec.data, job.spec.data + job.spec.size, ""},
                                    job.options.manifold, job.samples);
    tg_fit_request_free(&job);
    return status;
}
