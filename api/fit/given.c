/* The samples that come with a request. Each source is read to the end with NaN in its faulty rows; the rows
   are then checked against the domain and the manifold, and the faulty ones listed in one error or dropped.
 */
#include "api/fields.h"
#include "api/fit/labels.h"

typedef struct {
    tg_call *call;
    const tg_fit_fields *fields;
    tg_fit_request *request;
    tg_arena *arena;
    tg_faults faults;
    tg_error *error;
} intake;

#define COLUMNS_FIELDS(X) X(points) X(values)
TG_FIELDS(columns_fields, COLUMNS_FIELDS);

static tg_status read_list(intake *in, tg_json json, const tg_shape *shape, double **rows, size_t *count) {
    if (!tg_is_list(json))
        return tg_expected(json, "a list", in->error);
    *count = tg_json_length(json);
    TG_TRY(tg_check_room(json, shape, *count, in->error));
    if (!(*rows = tg_doubles(in->arena, tg_times(*count, shape->size))))
        return TG_OUT_OF_MEMORY(in->error);
    size_t row = 0;
    for (tg_json item = {0}; tg_json_next(json, &item); row++) {
        tg_status status = tg_within(tg_read_shaped(item, shape, *rows + row * shape->size, in->error),
                                     in->error, "%s[%zu]", json.name, row);
        if (status != TG_NOT_FINITE && status != TG_OFF_MANIFOLD)
            TG_TRY(status);
        if (status != TG_OK) {
            tg_note_fault(&in->faults, row, in->error);
            (*rows)[row * shape->size] = NAN;
        }
    }
    return TG_OK;
}

/* A fault of the file as a whole is that of its part. */
static tg_status in_part(tg_status status, const intake *in, const char *part) {
    return status != TG_OK && !in->error->field[0] ? tg_within(status, in->error, "%s", part) : status;
}

static tg_status check_choice(const intake *in, const tg_data_file *file, const tg_pick *picks, size_t count,
                              bool is_table) {
    bool is_chosen = picks[0].chosen.at && picks[count - 1].chosen.at;
    if (is_table && !is_chosen && (file->format != TG_NPZ_FILE || file->arrays.count < count))
        return TG_FAIL_AT(in->error, TG_MISSING_FIELD, "columns",
                          "a table needs `columns`, as in {\"points\": [\"time\"], \"values\": [1, 2, 3]}, "
                          "by name or zero-based index");
    if (file->format != TG_NPY_FILE)
        return TG_OK;
    const tg_array *all = &file->arrays.all->array;
    if (is_table && (all->rank != 2 || all->size == 0))
        return TG_FAIL_AT(in->error, TG_WRONG_SHAPE, "table",
                          "an array that stands for a table must have rows and columns, and this has %zu "
                          "axes and %zu numbers",
                          all->rank, all->size);
    return is_table ? TG_OK
                    : tg_within(tg_refuse(picks->chosen, "picks columns of a table, and this is a .npy file",
                                          in->error),
                                in->error, "columns");
}

static tg_status read_picks(intake *in, tg_data_file *file, const char *part, tg_pick *picks, size_t count) {
    tg_text contents = tg_text_of(tg_find_upload(in->call, part));
    TG_TRY(in_part(
        tg_open_data_file(file, in->arena, contents, in->fields->table, tg_allowance_of(in->call), in->error),
        in, part));
    TG_TRY(check_choice(in, file, picks, count, strcmp(part, "table") == 0));
    tg_status status = tg_choose_columns(file, picks, count, in->error);
    TG_TRY(tg_within(status, in->error, "%s", status != TG_OK && in->error->field[0] ? "columns" : part));
    TG_TRY(in_part(tg_read_columns(file, picks, count, &in->faults, in->error), in, part));
    return tg_take_file_labels(in->call, file, picks, count, in->request);
}

static tg_status read_file(intake *in, const char *part, tg_pick *picks, size_t count) {
    tg_data_file file;
    tg_status status = read_picks(in, &file, part, picks, count);
    tg_close_data_file(&file);
    tg_buffer_free(tg_find_upload(in->call, part));
    return status;
}

static tg_status take_points(intake *in, const tg_array *array) {
    tg_sample_set *set = &in->request->samples;
    set->inputs = array->rank < 2 ? 1 : tg_product(array->dims + 1, array->rank - 1);
    size_t expected = in->request->options.domain.inputs;
    if (set->inputs == 0 || set->inputs > TG_MAX_INPUTS || (expected && set->inputs != expected))
        return TG_FAIL_AT(in->error, TG_WRONG_SHAPE, "points",
                          "each point has %zu numbers; it should have %s%zu", set->inputs,
                          expected ? "" : "from 1 to ", expected ? expected : TG_MAX_INPUTS);
    set->fitted.points = array->x;
    set->fitted.count = array->size / set->inputs;
    return TG_OK;
}

static tg_status take_values(intake *in, const tg_array *array) {
    tg_samples *samples = &in->request->samples.fitted;
    size_t count = samples->count;
    tg_array rows = *array;
    if (rows.rank == 1 && count > 0 &&
        rows.size % count == 0) /* The number of points says where it breaks. */
        rows = (tg_array){2, {count, rows.size / count}, rows.size, rows.x};
    return tg_within(tg_rows_of(in->arena, &rows, &in->request->options.manifold->shape, &count,
                                &samples->values, in->error),
                     in->error, "values");
}

static tg_status read_points(intake *in, tg_json chosen) {
    tg_buffer *upload = tg_find_upload(in->call, "points");
    tg_json json = in->fields->points, first = {0};
    tg_array array = {.rank = 2, .dims = {0, in->request->options.domain.inputs}};
    if (upload) {
        tg_pick pick = {chosen, "points", in->request->options.domain.inputs};
        TG_TRY(read_file(in, "points", &pick, 1));
        return take_points(in, &pick.array);
    }
    if (!tg_is_list(json) || !tg_json_next(json, &first))
        return tg_expected(json, "a list of at least one point", in->error);
    if (!array.dims[1])
        array.dims[1] = tg_is_list(first) ? tg_json_length(first) : 1;
    TG_TRY(take_points(in, &array));
    tg_shape point = tg_array_shape(array.dims[1], 0, 0);
    tg_samples *samples = &in->request->samples.fitted;
    return read_list(in, json, &point, &samples->points, &samples->count);
}

static tg_status read_values(intake *in, tg_json chosen) {
    tg_buffer *upload = tg_find_upload(in->call, "values");
    tg_samples *samples = &in->request->samples.fitted;
    size_t count = 0;
    if (upload) {
        tg_pick pick = {chosen, "values", in->request->samples.value_size};
        TG_TRY(read_file(in, "values", &pick, 1));
        return take_values(in, &pick.array);
    }
    TG_TRY(tg_require(in->fields->values, in->error));
    TG_TRY(
        read_list(in, in->fields->values, &in->request->options.manifold->shape, &samples->values, &count));
    if (count != samples->count)
        return TG_FAIL_AT(in->error, TG_WRONG_SHAPE, "values", "there are %zu values for %zu %s", count,
                          samples->count, in->request->source == TG_GRID ? "nodes" : "points");
    return TG_OK;
}

static tg_status read_table(intake *in, const columns_fields *columns) {
    tg_pick picks[] = {{columns->values, "values"}, {columns->points, "points"}};
    size_t count = in->request->source == TG_GRID ? 1 : 2;
    TG_TRY(read_file(in, "table", picks, count));
    if (count == 2)
        TG_TRY(take_points(in, &picks[1].array));
    return take_values(in, &picks[0].array);
}

static tg_status check_row(intake *in, size_t row, double *value, tg_scratch scratch) {
    const tg_fit_options *options = &in->request->options;
    const tg_sample_set *set = &in->request->samples;
    const double *x = set->fitted.points + row * set->inputs;
    tg_repair repair;
    if (!tg_all_finite(x, set->inputs))
        return tg_within(TG_FAIL(in->error, TG_NOT_FINITE, "the point holds a number that is not finite"),
                         in->error, "points[%zu]", row);
    if (options->domain.inputs)
        TG_TRY(tg_within(tg_check_inside(&options->domain, x, in->error), in->error, "points[%zu]", row));
    tg_copy(value, set->fitted.values + row * set->value_size, set->value_size);
    return tg_within(tg_admit(options->manifold, value, options->repair, &repair, scratch, in->error),
                     in->error, "values[%zu]", row);
}

static tg_status drop_faulty_rows(intake *in) {
    tg_sample_set *set = &in->request->samples;
    tg_samples *samples = &set->fitted;
    tg_scratch scratch = tg_scratch_new(&in->call->arena, tg_manifold_scratch(in->request->options.manifold) +
                                                              tg_padded(set->value_size));
    set->dropped = tg_doubles(in->arena, samples->count);
    if (!scratch.next || !set->dropped)
        return TG_OUT_OF_MEMORY(in->error);
    double *value = tg_take(&scratch, set->value_size);
    for (size_t row = 0; row < samples->count; row++) {
        tg_status status = check_row(in, row, value, scratch);
        if (status == TG_NO_MEMORY)
            return status;
        if (status != TG_OK) {
            tg_note_fault(&in->faults, row, in->error);
            set->dropped[set->dropped_count++] = (double)row;
        } else if (set->dropped_count > 0) {
            tg_copy(samples->points + (row - set->dropped_count) * set->inputs,
                    samples->points + row * set->inputs, set->inputs);
            tg_copy(samples->values + (row - set->dropped_count) * set->value_size,
                    samples->values + row * set->value_size, set->value_size);
        }
    }
    samples->count -= in->faults.count = set->dropped_count;
    return TG_OK;
}

static tg_status list_nodes(intake *in) {
    const tg_fit_options *options = &in->request->options;
    tg_samples *samples = &in->request->samples.fitted;
    if (!(samples->points = tg_doubles(in->arena, samples->count * options->grid.inputs)))
        return TG_OUT_OF_MEMORY(in->error);
    for (size_t i = 0; i < samples->count; i++)
        tg_grid_point(&options->grid, &options->domain, i, samples->points + i * options->grid.inputs);
    return TG_OK;
}

static tg_status read_sources(intake *in) {
    columns_fields columns = {0};
    tg_buffer *table = tg_find_upload(in->call, "table");
    bool is_grid = in->request->source == TG_GRID;
    TG_TRY(tg_read_fields(in->fields->columns, columns_fields_names, &columns, in->error));
    if (is_grid)
        in->request->samples.fitted.count = tg_grid_size(&in->request->options.grid);
    if (table) {
        TG_TRY(read_table(in, &columns));
    } else {
        TG_TRY(is_grid ? TG_OK : read_points(in, columns.points));
        TG_TRY(read_values(in, columns.values));
    }
    return is_grid ? list_nodes(in) : TG_OK;
}

static tg_status read_all(intake *in) {
    tg_sample_set *set = &in->request->samples;
    bool is_grid = in->request->source == TG_GRID, skip_invalid = false;
    TG_TRY(tg_read_flag(in->fields->skip_invalid, &skip_invalid, in->error));
    TG_TRY(read_sources(in));
    if (set->fitted.count > in->call->limits->samples)
        return TG_FAIL_AT(in->error, TG_TOO_LARGE, "points",
                          "there are %zu samples; the limit is %zu (--max-samples)", set->fitted.count,
                          in->call->limits->samples);
    TG_TRY(drop_faulty_rows(in));
    if (set->dropped_count > 0 && (is_grid || !skip_invalid || set->fitted.count == 0))
        return tg_report_faults(
            &in->faults,
            is_grid ? "A grid needs every value; with `points` beside them, `skip_invalid` can drop some."
            : set->fitted.count ? "\"skip_invalid\": true drops such rows."
                                : "No row is valid.",
            in->error);
    return set->fitted.count > 0 ? TG_OK
                                 : TG_FAIL_AT(in->error, TG_INVALID, "points", "there are no samples");
}

tg_status tg_read_given_samples(tg_call *call, const tg_fit_fields *fields, tg_fit_request *request) {
    intake *in = tg_arena_take(&call->arena, 1, sizeof *in);
    if (!in)
        return TG_OUT_OF_MEMORY(&call->error);
    *in = (intake){
        .call = call, .fields = fields, .request = request, .arena = &request->arena, .error = &call->error};
    return read_all(in);
}
