#include "api/routes/points_body.h"

#include "api/dates.h"
#include "api/files/points_file.h"

/* JSON is taken under any Content-Type, this one too. */
bool tg_has_points_body(const tg_call *call) {
    if (call->body_type != TG_CSV || call->body.size == 0)
        return call->body_type == TG_NPY;
    tg_arena decoded = {0};
    tg_json document = {0};
    tg_error ignored;
    bool is_json = tg_json_open(&decoded, tg_text_of(&call->body), call->limits->nesting, &document,
                                &ignored) == TG_OK &&
                   tg_is_object(document);
    tg_arena_free(&decoded);
    return !is_json;
}

tg_status tg_read_points_table(tg_call *call, const tg_record *record, tg_array *array, uint64_t *times) {
    tg_data_file file;
    tg_pick points = {.expected = record->surrogate.domain.inputs};
    tg_error *error = &call->error;
    tg_status status = tg_open_data_file(&file, &call->arena, tg_text_of(&call->body), (tg_json){0},
                                         tg_allowance_of(call), error);
    if (status == TG_OK)
        status = tg_read_points_file(&file, record->description, &points, error);
    if (status == TG_OK && file.asides.unmarked > 0) /* The reply has no place for a warning. */
        status = TG_FAIL(error, TG_BAD_FILE, "line %zu, \"%s\", is not a point",
                         file.asides.first_unmarked.line, file.asides.first_unmarked.text);
    *array = points.array;
    *times = status == TG_OK ? tg_times_in(&file, &points) : 0;
    tg_close_data_file(&file);
    return tg_within(status, error, "points");
}

tg_status tg_read_points_body(tg_call *call, const tg_record *record, double **points, size_t *count) {
    tg_shape point = tg_array_shape(record->surrogate.domain.inputs, 0, 0);
    tg_array array = {0};
    uint64_t times = 0;
    if (call->body_type == TG_CSV && call->must_be_quick)
        return TG_DEFERRED;
    TG_TRY(call->body_type == TG_CSV
               ? call->read_table(call, record, &array, &times)
               : tg_read_npy(&call->arena, tg_text_of(&call->body), &array, &call->error));
    /* A lone point may be a vector; so may a list of points with one input each. */
    if (array.rank <= 1 && array.size == point.size)
        array = (tg_array){2, {1, array.size}, array.size, array.x, array.is_time};
    TG_TRY(tg_within(tg_rows_of(&call->arena, &array, &point, count, points, &call->error), &call->error,
                     "points"));
    return tg_check_dates(record->description, point.size, array.is_time ? UINT64_MAX : times, "points",
                          &call->error);
}
