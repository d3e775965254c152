/* POST /preview: how a file would be read, for picking its columns. */
#include "api/files/data_file.h"
#include "api/files/table/header.h"
#include "api/routes/routes.h"

enum { SHOWN_ROWS = 8, SHOWN_COLUMNS = TG_MOST_NAMED_COLUMNS };

#define PREVIEW_FIELDS(X) X(table)
TG_FIELDS(preview_fields, PREVIEW_FIELDS);

static json_t *column_json(tg_data_file *file, size_t index) {
    const char *name = tg_name_of_column(file, index, false), *path = tg_name_of_column(file, index, true);
    json_t *column = json_pack("{s:I, s:o}", "index", (json_int_t)index, "name",
                               name ? json_string_nocheck(name) : json_null());
    if (name && path && strcmp(name, path) != 0)
        tg_json_set(&column, "path", json_string_nocheck(path));
    if (tg_is_time_column(file, index))
        tg_json_set(&column, "time", json_true());
    return column;
}

static json_t *opening(const tg_data_file *file, const size_t *shape, size_t rank, size_t invalid) {
    static const char *const formats[] = {
        [TG_TEXT_FILE] = "table", [TG_XLSX_FILE] = "xlsx", [TG_NPY_FILE] = "npy", [TG_NPZ_FILE] = "npz"};
    return json_pack("{s:s, s:o, s:I}", "format", formats[file->format], "shape", tg_json_counts(shape, rank),
                     "invalid_rows", (json_int_t)invalid);
}

static json_t *arrays_json(const tg_arrays *arrays) {
    json_t *list = json_array();
    for (const tg_named_array *each = arrays->all; each < arrays->all + arrays->count; each++)
        tg_json_append(&list, json_pack("{s:o, s:o}", "name", json_string_nocheck(each->name), "shape",
                                        each->array.x ? tg_json_counts(each->array.dims, each->array.rank)
                                                      : json_null()));
    return list;
}

static double number_at(const tg_arrays *arrays, size_t row, size_t column) {
    const tg_named_array *owner = tg_array_at(arrays, column);
    return owner->array.x[row * (owner->array.size / arrays->rows) + column - owner->first];
}

static size_t invalid_rows_of(const tg_arrays *arrays) {
    size_t invalid = 0;
    for (size_t row = 0; row < arrays->rows && arrays->columns > 0; row++) {
        bool is_finite = true;
        for (const tg_named_array *each = arrays->all; each < arrays->all + arrays->count && is_finite;
             each++) {
            size_t width = each->array.size / arrays->rows;
            is_finite = each->first == SIZE_MAX || tg_all_finite(each->array.x + row * width, width);
        }
        invalid += !is_finite;
    }
    return invalid;
}

static tg_status preview_arrays(tg_call *call, tg_data_file *file) {
    tg_arrays *arrays = &file->arrays;
    bool is_npz = file->format == TG_NPZ_FILE;
    TG_TRY(is_npz ? tg_lay_out_arrays(arrays, &call->error) : TG_OK);
    size_t shown = tg_min(arrays->columns, SHOWN_COLUMNS);
    json_t *reply =
               opening(file, is_npz ? (size_t[]){arrays->rows, arrays->columns} : arrays->all->array.dims,
                       is_npz ? 2 : arrays->all->array.rank, invalid_rows_of(arrays)),
           *columns = json_array(), *rows = json_array();
    for (size_t i = 0; i < shown; i++)
        tg_json_append(&columns, column_json(file, i));
    for (size_t row = 0; row < tg_min(arrays->rows, SHOWN_ROWS); row++) {
        double numbers[SHOWN_COLUMNS];
        for (size_t i = 0; i < shown; i++)
            numbers[i] = number_at(arrays, row, i);
        tg_json_append(&rows, tg_json_numbers(numbers, shown));
    }
    tg_json_set(&reply, "columns", columns);
    tg_json_set(&reply, "rows", rows);
    if (is_npz)
        tg_json_set(&reply, "arrays", arrays_json(arrays));
    return tg_reply_with(call, reply);
}

static json_t *asides_json(const tg_asides *asides) {
    json_t *lines = json_array();
    for (const tg_aside *each = asides->listed;
         each < asides->listed + tg_min(asides->count, TG_LISTED_ASIDES); each++)
        tg_json_append(&lines, json_pack("{s:I, s:o}", "line", (json_int_t)each->line, "text",
                                         json_string_nocheck(each->text)));
    return json_pack("{s:I, s:o}", "count", (json_int_t)asides->count, "lines", lines);
}

static json_t *columns_json(tg_data_file *file, bool numeric) {
    const tg_dialect *dialect = &file->dialect;
    json_t *columns = json_array();
    for (size_t i = 0, shown = 0; i < dialect->columns && shown < SHOWN_COLUMNS; i++) {
        if (dialect->slots[dialect->cell_of[i]].is_numeric == numeric) {
            tg_json_append(&columns, column_json(file, i));
            shown++;
        }
    }
    return columns;
}

static void describe_sheets(json_t **reply, const tg_data_file *file) {
    json_t *sheets = json_array();
    for (size_t i = 0; i < file->book.sheet_count; i++)
        tg_json_append(&sheets, json_string_nocheck(file->book.sheets[i].name));
    tg_json_set(reply, "sheets", sheets);
    tg_json_set(reply, "sheet", json_string_nocheck(file->sheet->name));
}

static tg_status preview_table(tg_call *call, tg_data_file *file) {
    tg_pick numbers = {0};
    tg_faults *faults = tg_arena_take(&call->arena, 1, sizeof *faults);
    if (!faults)
        return TG_OUT_OF_MEMORY(&call->error);
    TG_TRY(tg_choose_columns(file, &numbers, 1, &call->error));
    TG_TRY(tg_read_columns(file, &numbers, 1, faults, &call->error));
    size_t count = numbers.array.dims[0], invalid = 0;
    json_t *rows = json_array();
    for (size_t i = 0; i < count; i++) {
        const double *row = numbers.array.x + i * numbers.count;
        invalid += isnan(row[0]) != 0;
        if (i < SHOWN_ROWS)
            tg_json_append(&rows, tg_json_numbers(row, tg_min(numbers.count, SHOWN_COLUMNS)));
    }
    json_t *reply = opening(file, numbers.array.dims, 2, invalid);
    tg_json_set(&reply, "columns", columns_json(file, true));
    tg_json_set(&reply, "rows", rows);
    tg_json_set(&reply, "text_columns", columns_json(file, false));
    tg_json_set(&reply, "not_data", asides_json(&file->asides));
    tg_json_set(&reply, "warnings", tg_json_warnings(&file->warnings));
    if (file->sheet)
        describe_sheets(&reply, file);
    return tg_reply_with(call, reply);
}

tg_status tg_answer_preview(tg_call *call) {
    preview_fields fields = {0};
    TG_TRY(tg_read_query(call, preview_fields_names, &fields));
    if (call->body.size == 0 || call->body_type == TG_MULTIPART)
        return TG_FAIL(&call->error, TG_MALFORMED, "send the file itself as the body");
    tg_data_file file;
    tg_status status = tg_open_data_file(&file, &call->arena, tg_text_of(&call->body), fields.table,
                                         tg_allowance_of(call), &call->error);
    if (status == TG_OK)
        status = tg_holds_arrays(&file) ? preview_arrays(call, &file) : preview_table(call, &file);
    tg_close_data_file(&file);
    return status;
}
