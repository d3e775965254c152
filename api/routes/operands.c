#include "api/routes/operands.h"

#include "api/files/npy.h"

tg_status tg_read_operand_fields(tg_call *call, const char *const *names, const char *const *parts,
                                 void *fields) {
    TG_TRY(tg_read_query(call, names, fields));
    return call->body_type == TG_NPY ? TG_OK : tg_read_form(call, parts, names, fields);
}

static tg_status read_array(tg_call *call, const tg_buffer *file, const tg_shape *shape,
                            tg_operand *operand) {
    tg_array array;
    TG_TRY(tg_read_npy(&call->arena, tg_text_of(file), &array, &call->error));
    if (operand->is_single ||
        (array.rank <= 1 && array.size == shape->size)) { /* It may lack the axis of rows. */
        if (array.rank < TG_MOST_AXES && (array.rank == 0 || array.dims[0] != 1)) {
            memmove(array.dims + 1, array.dims, array.rank++ * sizeof *array.dims);
            array.dims[0] = 1;
        }
    }
    operand->count = operand->is_single;
    TG_TRY(tg_rows_of(&call->arena, &array, shape, &operand->count, &operand->rows, &call->error));
    for (size_t row = 0; row < operand->count; row++)
        if (!tg_all_finite(operand->rows + row * shape->size, shape->size))
            return tg_within(TG_FAIL(&call->error, TG_NOT_FINITE, "it holds a number that is not finite"),
                             &call->error, operand->is_single ? "" : "[%zu]", row);
    return TG_OK;
}

static tg_status read_json(tg_call *call, tg_json json, const tg_shape *shape, tg_operand *operand) {
    if (!operand->is_single)
        return tg_read_rows(&call->arena, json, shape, &operand->rows, &operand->count, &call->error);
    TG_TRY(tg_check_room(json, shape, 1, &call->error));
    operand->rows = tg_doubles(&call->arena, shape->size);
    return operand->rows ? tg_read_shaped(json, shape, operand->rows, &call->error)
                         : TG_OUT_OF_MEMORY(&call->error);
}

tg_status tg_read_operand(tg_call *call, tg_json one, tg_json many, bool takes_body, const tg_shape *shape,
                          tg_operand *operand) {
    tg_error *error = &call->error;
    const tg_buffer *one_file = tg_find_upload(call, one.name);
    const tg_buffer *many_file = takes_body && call->body_type == TG_NPY ? &call->body
                                 : many.name                             ? tg_find_upload(call, many.name)
                                                                         : NULL;
    int ways = !!one.at + !!many.at + !!one_file + !!many_file;
    if (ways == 0)
        return many.name ? TG_FAIL_AT(error, TG_MISSING_FIELD, one.name, "give `%s`, or `%s`, a list of them",
                                      one.name, many.name)
                         : tg_require(one, error);
    if (ways > 1)
        return TG_FAIL_AT(error, TG_INVALID, one.name, "`%s` is given in more than one way%s", one.name,
                          many.name ? ", singly or as a list" : "");
    bool is_single = one.at || one_file;
    *operand = (tg_operand){is_single ? one.name : many.name, is_single, 1, is_single ? 0 : shape->size};
    TG_TRY(one_file || many_file
               ? tg_within(read_array(call, is_single ? one_file : many_file, shape, operand), error, "%s",
                           operand->name)
               : read_json(call, is_single ? one : many, shape, operand));
    if (operand->count <= call->limits->batch)
        return TG_OK;
    return TG_FAIL_AT(error, TG_TOO_LARGE, operand->name,
                      "there are %zu; the batch size limit is %zu (--max-batch)", operand->count,
                      call->limits->batch);
}

tg_status tg_within_operand(tg_status status, tg_error *error, const tg_operand *operand, size_t row) {
    return status == TG_OK
               ? TG_OK
               : tg_within(status, error, operand->is_single ? "%s" : "%s[%zu]", operand->name, row);
}

tg_status tg_room_for_results(tg_call *call, size_t count, size_t size, double **results) {
    TG_TRY(tg_check_reply(call, tg_times(count, size)));
    *results = tg_doubles(&call->arena, count * size);
    return *results ? TG_OK : TG_OUT_OF_MEMORY(&call->error);
}

tg_status tg_reply_with_results(tg_call *call, const char *key, const tg_operand *results,
                                const tg_shape *shape, const tg_warnings *warnings) {
    if (call->accepted == TG_NPY) {
        const char *warning = warnings->text[0];
        if (warnings->count > 0 && !(call->warning = tg_clone_text(&call->arena, warning, strlen(warning))))
            return TG_OUT_OF_MEMORY(&call->error);
        return tg_reply_with_npy(call, results->rows, results->count, shape->size);
    }
    tg_put_format(&call->reply, "{\"%s%s\":", key, results->is_single ? "" : "s");
    if (results->is_single)
        tg_put_shaped(&call->reply, shape, results->rows);
    else
        tg_put_rows(&call->reply, shape, results->rows, results->count);
    tg_put(&call->reply, ",\"warnings\":");
    tg_put_tree(&call->reply, tg_json_warnings(warnings));
    tg_put(&call->reply, "}");
    return TG_OK;
}
