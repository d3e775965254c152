#include "api/routes/csv_reply.h"

#include <stdarg.h>
#include <stdio.h>

#include "api/text/times.h"

tg_status tg_read_csv_flag(tg_call *call, tg_json json, bool *flag) {
    TG_TRY(tg_read_flag(json, flag, &call->error));
    return *flag && call->accepted != TG_CSV
               ? tg_refuse(json, "shapes a CSV reply; ask for one with `Accept: text/csv`", &call->error)
               : TG_OK;
}

void tg_name_csv(tg_csv *csv, tg_json description, bool with_values) {
    tg_json inputs = tg_member(description, "inputs"), columns = tg_member(description, "column_names");
    tg_error ignored; /* An imported description may hold anything. */
    tg_read_tree(inputs.at ? inputs : tg_member(columns, "points"), TG_LARGEST_TREE, &csv->input_names,
                 &ignored);
    if (with_values)
        tg_read_tree(tg_member(columns, "values"), TG_LARGEST_TREE, &csv->value_names, &ignored);
}

static tg_csv_name name_in(const json_t *names, const char *prefix, size_t index) {
    const char *given = json_string_value(json_array_get(names, index));
    tg_csv_name name;
    if (given && *given)
        snprintf(name.text, sizeof name.text, "%.*s",
                 (int)tg_length(tg_shorten(tg_as_text(given), sizeof name.text - 1)), given);
    else
        snprintf(name.text, sizeof name.text, "%s%zu", prefix, index);
    return name;
}

tg_csv_name tg_input_name(const tg_csv *csv, size_t input) {
    return name_in(csv->input_names, "x", input);
}

tg_csv_name tg_value_name(const tg_csv *csv, size_t index) {
    return name_in(csv->value_names, "value", index);
}

void tg_put_csv_name(tg_csv *csv, const char *format, ...) {
    char name[2 * sizeof(tg_csv_name) + 32];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(name, sizeof name, format, arguments);
    va_end(arguments);
    char lead = name[strspn(name, " ")];
    bool is_formula = lead && strchr("=+-@\t\r\n", lead),
         needs_quotes = is_formula || strpbrk(name, ",;\"\t\r\n") || (*name && strchr("#%/' ", *name));
    tg_buffer *out = &csv->header;
    tg_put(out, out->size ? "," : "");
    tg_put(out, is_formula ? "\"'" : needs_quotes ? "\"" : "");
    for (const char *at = name; *at; at++)
        tg_put_bytes(out, *at == '"' ? "\"\"" : at, *at == '"' ? 2 : 1);
    tg_put(out, needs_quotes ? "\"" : "");
}

void tg_begin_csv_header(tg_csv *csv, size_t size) {
    for (size_t i = 0; i < csv->inputs; i++)
        tg_put_csv_name(csv, "%s", tg_input_name(csv, i).text);
    for (size_t i = 0; i < size; i++)
        tg_put_csv_name(csv, "%s", tg_value_name(csv, i).text);
}

tg_status tg_reply_with_csv(tg_call *call, tg_csv *csv, const double *points, const double *rows,
                            size_t count, size_t columns) {
    tg_buffer *out = &call->reply;
    call->content_type = "text/csv; charset=utf-8";
    tg_put_format(out, "%s\n", tg_buffer_text(&csv->header));
    for (size_t row = 0; row < count; row++) {
        for (size_t i = 0; i < csv->inputs; i++, points++) {
            if (csv->times >> i & 1)
                tg_put(out, tg_time_label(*points).text);
            else
                tg_put_number(out, *points);
            tg_put(out, ",");
        }
        for (size_t i = 0; i < columns; i++, rows++) {
            if (isfinite(*rows))
                tg_put_number(out, *rows);
            tg_put(out, i + 1 < columns ? "," : "\n");
        }
    }
    out->failed |= csv->header.failed;
    tg_buffer_free(&csv->header);
    json_decref(csv->input_names);
    json_decref(csv->value_names);
    return TG_OK;
}
