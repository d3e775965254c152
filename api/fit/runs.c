#include "api/fit/runs.h"

#include "api/files/npy.h"

#define CLAIM_FIELDS(X) X(count) X(lease) X(renew)
TG_FIELDS(claim_fields, CLAIM_FIELDS);

#define RESULT_FIELDS(X) X(ids) X(values)
TG_FIELDS(result_fields, RESULT_FIELDS);

static tg_status check_ids(const tg_runs *runs, const char *field, tg_error *error) {
    for (size_t i = 0; i < runs->count; i++)
        if (!(runs->ids[i] >= 0 && runs->ids[i] < 0x1p53 && runs->ids[i] == floor(runs->ids[i])))
            return tg_within(
                TG_FAIL(error, TG_INVALID, "expected an id from a claim, found %g", runs->ids[i]), error,
                "%s[%zu]", field, i);
    return TG_OK;
}

static tg_status read_ids(tg_call *call, tg_json json, tg_runs *runs) {
    tg_shape number = tg_array_shape(0, 0, 0);
    TG_TRY(tg_read_rows(&call->arena, json, &number, &runs->ids, &runs->count, &call->error));
    return check_ids(runs, json.name, &call->error);
}

static tg_status check_worker(const char *name, tg_error *error) {
    size_t length = 0;
    while (name && name[length] >= ' ' && name[length] <= '~')
        length++;
    if (name && (name[length] || length > TG_LONGEST_WORKER_NAME))
        return TG_FAIL_AT(error, TG_INVALID, TG_WORKER_HEADER,
                          "a worker's name takes up to %d printable ASCII characters",
                          TG_LONGEST_WORKER_NAME);
    return TG_OK;
}

tg_status tg_read_claim(tg_call *call, const char *worker, tg_claim *claim) {
    claim_fields fields = {0};
    *claim = (tg_claim){.count = 64, .lease = 600, .worker = worker && *worker ? worker : NULL};
    TG_TRY(check_worker(worker, &call->error));
    TG_TRY(tg_read_body(call, claim_fields_names, &fields));
    TG_TRY(
        tg_read_count(fields.count, fields.renew.at ? 0 : 1, (size_t)1 << 53, &claim->count, &call->error));
    TG_TRY(tg_read_number(fields.lease, claim->count ? TG_POSITIVE : TG_NOT_NEGATIVE, &claim->lease,
                          &call->error));
    claim->count = tg_min(claim->count, tg_min(call->limits->batch, 100000));
    return fields.renew.at ? read_ids(call, fields.renew, &claim->renewed) : TG_OK;
}

tg_status tg_reply_with_claim(tg_call *call, const char *state, const tg_runs *runs) {
    tg_buffer *out = &call->reply;
    if (call->accepted == TG_NPY) {
        call->content_type = "application/x-npy";
        call->job_state = state;
        double *row = tg_put_npy(out, runs->count, 1 + runs->width);
        for (size_t i = 0; row && i < runs->count; i++, row += 1 + runs->width) {
            row[0] = runs->ids[i];
            tg_copy(row + 1, runs->rows + i * runs->width, runs->width);
        }
        return TG_OK;
    }
    tg_shape point = tg_array_shape(runs->width, 0, 0);
    tg_put_format(out, "{\"state\":\"%s\",\"ids\":[", state);
    for (size_t i = 0; i < runs->count; i++)
        tg_put_format(out, "%s%.0f", i ? "," : "", runs->ids[i]);
    tg_put(out, "],\"points\":");
    tg_put_rows(out, &point, runs->rows, runs->count);
    tg_put(out, "}");
    return TG_OK;
}

static tg_status read_npy_results(tg_call *call, const tg_shape *shape, tg_runs *results) {
    tg_array table;
    TG_TRY(tg_read_npy(&call->arena, tg_text_of(&call->body), &table, &call->error));
    if (table.rank != 2 || table.dims[1] < 2)
        return TG_FAIL_AT(&call->error, TG_WRONG_SHAPE, "values",
                          "expected a table with a row for each run: its id, then its %zu numbers flat",
                          shape->size);
    size_t count = results->count = table.dims[0], width = table.dims[1] - 1;
    if (!(results->ids = tg_doubles(&call->arena, count)))
        return TG_OUT_OF_MEMORY(&call->error);
    for (size_t i = 0; i < count; i++) {
        results->ids[i] = table.x[i * (width + 1)];
        tg_copy(table.x + i * width, table.x + i * (width + 1) + 1, width);
    }
    TG_TRY(check_ids(results, "ids", &call->error));
    return tg_within(tg_rows_of(&call->arena, &(tg_array){2, {count, width}, count * width, table.x}, shape,
                                &count, &results->rows, &call->error),
                     &call->error, "values");
}

static tg_status read_json_results(tg_call *call, const tg_shape *shape, tg_runs *results) {
    result_fields fields = {0};
    tg_error *error = &call->error;
    TG_TRY(tg_read_body(call, result_fields_names, &fields));
    TG_TRY(tg_require(fields.ids, error));
    TG_TRY(tg_require(fields.values, error));
    TG_TRY(read_ids(call, fields.ids, results));
    if (!tg_is_list(fields.values) || tg_json_length(fields.values) != results->count)
        return TG_FAIL_AT(error, TG_WRONG_SHAPE, "values",
                          "expected a list of %zu values, one for each id, found %s", results->count,
                          tg_json_label(fields.values).text);
    if (tg_times(results->count, shape->size) > call->limits->fit_memory / sizeof(double))
        return TG_FAIL_AT(error, TG_TOO_LARGE, "values",
                          "%zu values of this size are past the memory limit for fits (--fit-memory)",
                          results->count);
    double *row = results->rows = tg_doubles(&call->arena, results->count * shape->size);
    if (!row)
        return TG_OUT_OF_MEMORY(error);
    size_t index = 0;
    for (tg_json item = {0}; tg_json_next(fields.values, &item); index++, row += shape->size) {
        if (tg_is_null(item))
            row[0] = NAN;
        else
            TG_TRY(tg_within(tg_read_shaped(item, shape, row, error), error, "values[%zu]", index));
    }
    return TG_OK;
}

/* A row of NaN is a failed run, but one NaN among numbers is a fault. A variant's expansion adds zeros. */
static bool is_failed_run(const double *row, size_t size) {
    for (size_t i = 1; i < size; i++)
        if (!isnan(row[i]) && row[i] != 0)
            return false;
    return isnan(row[0]);
}

tg_status tg_read_results(tg_call *call, const tg_fit_options *options, tg_runs *results) {
    const tg_manifold *manifold = options->manifold;
    size_t size = manifold->shape.size;
    *results = (tg_runs){.width = size};
    TG_TRY(call->body_type == TG_NPY ? read_npy_results(call, &manifold->shape, results)
                                     : read_json_results(call, &manifold->shape, results));
    tg_scratch scratch = tg_scratch_new(&call->arena, tg_manifold_scratch(manifold) + tg_padded(size));
    if (!scratch.next)
        return TG_OUT_OF_MEMORY(&call->error);
    double *value = tg_take(&scratch, size);
    for (size_t i = 0; i < results->count; i++) {
        tg_repair repair;
        tg_copy(value, results->rows + i * size, size);
        if (!is_failed_run(value, size))
            TG_TRY(tg_within(tg_admit(manifold, value, options->repair, &repair, scratch, &call->error),
                             &call->error, "values[%zu]", i));
    }
    return TG_OK;
}

/* The sampler may have wrapped the point, so the nearest is taken. */
void tg_put_repeat(tg_buffer *out, const tg_repeat *repeat, const tg_samples *samples, size_t inputs) {
    const double *points = samples->points;
    size_t row = 0;
    for (size_t i = 1; i < samples->count; i++)
        if (tg_gap(points + i * inputs, repeat->x, inputs) < tg_gap(points + row * inputs, repeat->x, inputs))
            row = i;
    tg_put_tree(out, json_pack("{s:s, s:f, s:I, s:o}", "found", repeat->is_jump ? "jump" : "noise", "size",
                               repeat->size, "sample", (json_int_t)row, "x",
                               tg_json_numbers(points + row * inputs, inputs)));
}
