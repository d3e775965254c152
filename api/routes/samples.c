/* The samples of a surrogate or a job. */
#include "api/fit/request.h"
#include "api/routes/page.h"
#include "api/routes/routes.h"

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
    tg_buffer header = {0};
    tg_put_column_names(&header, "x", set->inputs);
    tg_put_column_names(&header, "value", call->accepted == TG_CSV ? set->value_size : 0);
    tg_reply_with_table(call, table, end - first, columns, tg_buffer_text(&header));
    call->reply.failed |= header.failed;
    tg_buffer_free(&header);
    return TG_OK;
}

/* `key` and `owner` say whose they are, and need no escaping. `names` are the inputs', and may be absent. */
static tg_status reply_with_samples(tg_call *call, const char *key, const char *owner, tg_json names,
                                    const tg_shape *shape, tg_sample_set set) {
    size_t first, end;
    if (set.fitted.count == 0 && !(set.fitted.points = set.fitted.values = tg_doubles(&call->arena, 0)))
        return TG_OUT_OF_MEMORY(&call->error);
    TG_TRY(tg_read_range(call, set.fitted.count, &first, &end));
    if (tg_check_reply(call, (end - first) * (set.inputs + set.value_size)) != TG_OK) {
        tg_error_append(&call->error, "; take the samples in pages, with ?limit=");
        return TG_TOO_LARGE;
    }
    if (call->accepted != TG_JSON)
        return reply_with_sample_table(call, &set, first, end);
    tg_shape point = tg_array_shape(set.inputs, 0, 0);
    tg_put_format(&call->reply, "{\"%s\":\"%s\"", key, owner);
    if (names.at) {
        tg_put(&call->reply, ",\"inputs\":");
        tg_put_bytes(&call->reply, names.at, (size_t)(names.end - names.at));
    }
    tg_put(&call->reply, ",\"points\":");
    tg_put_rows(&call->reply, &point, set.fitted.points + first * set.inputs, end - first);
    tg_put(&call->reply, ",\"values\":");
    tg_put_rows(&call->reply, shape, set.fitted.values + first * set.value_size, end - first);
    tg_put_next_index(&call->reply, end, set.fitted.count);
    return TG_OK;
}

tg_status tg_answer_samples(tg_call *call) {
    tg_record *record;
    tg_buffer file = {0};
    TG_TRY(tg_find_subject(call, &record));
    const tg_shape *shape = &record->surrogate.manifold->shape;
    tg_sample_set set = {.inputs = record->surrogate.domain.inputs, .value_size = shape->size};
    tg_status status = call->catalogue->load_samples(call, record, &file);
    if (status == TG_OK && file.size > 0)
        status = tg_open_samples_file(&file, &set, &call->error);
    if (status == TG_OK)
        status = reply_with_samples(call, "surrogate", call->surrogate, (tg_json){0}, shape, set);
    tg_buffer_free(&file);
    return status;
}

tg_status tg_answer_job_samples(tg_call *call) {
    tg_fit_request job = {0};
    tg_status status = call->catalogue->load_job(call, call->subject, &job);
    if (status == TG_OK)
        status = reply_with_samples(call, "job", call->subject, job.inputs, &job.options.manifold->shape,
                                    job.samples);
    tg_fit_request_free(&job);
    return status;
}
