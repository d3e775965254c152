/* POST /preview: how a file would be read, for picking its columns. */
#include "api/files/table/table.h"
#include "api/routes/routes.h"

enum { SHOWN_ROWS = 8, SHOWN_COLUMNS = 1000 };

#define PREVIEW_FIELDS(X) X(table)
TG_FIELDS(preview_fields, PREVIEW_FIELDS);

static json_t *first_rows(const tg_array *array, size_t count) {
    size_t width = count ? array->size / count : 0;
    json_t *rows = json_array();
    for (size_t i = 0; i < tg_min(count, SHOWN_ROWS); i++)
        tg_json_append(&rows, tg_json_numbers(array->x + i * width, tg_min(width, SHOWN_COLUMNS)));
    return rows;
}

static json_t *column_json(size_t index, tg_text name) {
    return json_pack("{s:I, s:o}", "index", (json_int_t)index, "name",
                     name.at < name.end ? json_stringn_nocheck(name.at, (size_t)(name.end - name.at))
                                        : json_null());
}

static tg_status reply(tg_call *call, const char *format, const tg_array *array, json_t *columns,
                       size_t invalid) {
    size_t count = array->rank ? array->dims[0] : 1;
    return tg_reply_with(call, json_pack("{s:s, s:o, s:o, s:o, s:I}", "format", format, "shape",
                                         tg_json_counts(array->dims, array->rank), "columns", columns, "rows",
                                         first_rows(array, count), "invalid_rows", (json_int_t)invalid));
}

static tg_status preview_array(tg_call *call) {
    tg_array array;
    TG_TRY(tg_read_npy(&call->arena, tg_text_of(&call->body), &array, &call->error));
    json_t *columns = json_array();
    for (size_t i = 0, width = array.rank > 1 ? tg_product(array.dims + 1, array.rank - 1) : 1;
         i < tg_min(width, SHOWN_COLUMNS); i++)
        tg_json_append(&columns, column_json(i, (tg_text){0}));
    return reply(call, "npy", &array, columns, 0);
}

tg_status tg_answer_preview(tg_call *call) {
    preview_fields fields = {0};
    TG_TRY(tg_read_query(call, preview_fields_names, &fields));
    if (call->body.size == 0 || call->body_type == TG_MULTIPART)
        return TG_FAIL(&call->error, TG_MALFORMED, "send the file itself as the body");
    if (tg_is_npy(tg_text_of(&call->body)))
        return preview_array(call);
    tg_dialect dialect;
    tg_columns numeric;
    tg_array array;
    tg_faults *faults = tg_arena_take(&call->arena, 1, sizeof *faults);
    if (!faults)
        return TG_OUT_OF_MEMORY(&call->error);
    TG_TRY(tg_open_table(&call->arena, tg_text_of(&call->body), fields.table, &dialect, &call->error));
    TG_TRY(tg_read_columns(&call->arena, (tg_json){.name = ""}, &dialect, &numeric, &call->error));
    TG_TRY(tg_read_table(&call->arena, &dialect, &numeric, &array, 1, faults, &call->error));
    size_t invalid = 0;
    for (size_t row = 0; row < array.dims[0]; row++)
        invalid += isnan(array.x[row * numeric.count]) != 0;
    json_t *columns = json_array();
    for (size_t i = 0; i < tg_min(numeric.count, SHOWN_COLUMNS); i++)
        tg_json_append(&columns,
                       column_json(numeric.indices[i], tg_column_name(&dialect, numeric.indices[i])));
    return reply(call, "table", &array, columns, invalid);
}
