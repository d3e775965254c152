#include "api/call.h"

enum { BYTES_PER_PRINTED_NUMBER = 20 };

tg_status tg_add_to_query(tg_call *call, const char *key, const char *value) {
    if (call->query_count == TG_MOST_QUERY_KEYS)
        return TG_FAIL(&call->error, TG_MALFORMED, "the query has more than %d keys", TG_MOST_QUERY_KEYS);
    call->query[call->query_count].key = key;
    call->query[call->query_count++].value = value;
    return TG_OK;
}

static void put_query_value(tg_buffer *out, const char *key, const char *value) {
    if (value && (strcmp(key, "surrogate") == 0 || strcmp(key, "after") == 0))
        tg_put_string(out, value, strlen(value));
    else
        tg_put_typed_text(out, value ? value : "true");
}

tg_status tg_read_query(tg_call *call, const char *const *names, void *fields) {
    if (call->query_count == 0)
        return tg_read_fields((tg_json){0}, names, fields, &call->error);
    tg_buffer object = {0};
    for (size_t i = 0; i < call->query_count; i++) {
        tg_put(&object, i ? "," : "{");
        tg_put_string(&object, call->query[i].key, strlen(call->query[i].key));
        tg_put(&object, ":");
        put_query_value(&object, call->query[i].key, call->query[i].value);
    }
    tg_put(&object, "}");
    const char *text = object.failed ? NULL : tg_clone_text(&call->arena, object.data, object.size);
    size_t size = object.size;
    tg_buffer_free(&object);
    return text ? tg_read_fields((tg_json){text, text + size, ""}, names, fields, &call->error)
                : TG_OUT_OF_MEMORY(&call->error);
}

tg_status tg_read_body(tg_call *call, const char *const *names, void *fields) {
    tg_json document = {0};
    if (call->body_type == TG_NPY || call->body_type == TG_MULTIPART)
        return TG_FAIL(&call->error, TG_MALFORMED, "this route takes a JSON body");
    if (call->body.size > 0)
        TG_TRY(tg_json_open(&call->arena, tg_text_of(&call->body), call->limits->nesting, &document,
                            &call->error));
    return tg_read_fields(document, names, fields, &call->error);
}

tg_buffer *tg_find_upload(tg_call *call, const char *name) {
    for (size_t i = 0; i < call->part_count; i++)
        if (strcmp(call->parts[i].name, name) == 0)
            return &call->parts[i].data;
    return NULL;
}

tg_status tg_read_form(tg_call *call, const char *const *parts, const char *const *names, void *fields) {
    tg_error *error = &call->error;
    if (call->body_type != TG_MULTIPART)
        return tg_read_body(call, names, fields);
    for (size_t i = 0; i < call->part_count; i++) {
        size_t known = 0;
        while (parts[known] && strcmp(parts[known], call->parts[i].name) != 0)
            known++;
        if (!parts[known]) {
            tg_error_set(error, TG_UNKNOWN_FIELD, call->parts[i].name, "\"%s\" is not a known part",
                         call->parts[i].name);
            tg_suggest(error, call->parts[i].name, parts);
            return TG_UNKNOWN_FIELD;
        }
    }
    const tg_buffer *spec = tg_find_upload(call, "spec");
    tg_json document;
    if (!spec)
        return TG_FAIL_AT(error, TG_MISSING_FIELD, "spec",
                          "an upload needs the part `spec`: the JSON of the request");
    TG_TRY(tg_within(tg_json_open(&call->arena, tg_text_of(spec), call->limits->nesting, &document, error),
                     error, "spec"));
    return tg_read_fields(document, names, fields, error);
}

static tg_status find(tg_call *call, const tg_reference *reference, tg_record **record) {
    TG_TRY(call->catalogue->find(call, reference, record));
    call->surrogate = (*record)->label.text;
    return TG_OK;
}

tg_status tg_find_subject(tg_call *call, tg_record **record) {
    tg_reference reference;
    TG_TRY(tg_within(tg_parse_reference(call->subject, &reference, &call->error), &call->error, "name"));
    return find(call, &reference, record);
}

tg_status tg_find_field(tg_call *call, tg_json json, tg_record **record) {
    tg_reference reference;
    TG_TRY(tg_read_reference(json, &reference, &call->error));
    tg_status status = find(call, &reference, record);
    return status == TG_NOT_FOUND ? tg_within(status, &call->error, "%s", json.name) : status;
}

tg_status tg_reply_with(tg_call *call, json_t *tree) {
    tg_put_tree(&call->reply, tree);
    return TG_OK;
}

void tg_reply_with_error(tg_call *call, tg_status status) {
    tg_buffer_free(&call->reply);
    call->error.status = status;
    call->status = tg_status_http(status);
    call->content_type = call->surrogate = call->location = call->job_state = call->warning = NULL;
    tg_put_tree(&call->reply, json_pack("{s:o}", "error", tg_json_error(&call->error)));
}

tg_status tg_check_reply(tg_call *call, size_t numbers) {
    size_t bytes = tg_times(numbers, call->accepted == TG_NPY ? sizeof(double) : BYTES_PER_PRINTED_NUMBER);
    if (bytes <= call->limits->reply)
        return TG_OK;
    return TG_FAIL(&call->error, TG_TOO_LARGE,
                   "the reply would take about %.3g bytes; the reply size limit is %zu (--max-reply)",
                   (double)bytes, call->limits->reply);
}

tg_status tg_reply_with_npy(tg_call *call, const double *rows, size_t count, size_t columns) {
    call->content_type = "application/x-npy";
    double *room = tg_put_npy(&call->reply, count, columns);
    if (room)
        tg_copy(room, rows, count * columns);
    return TG_OK;
}
