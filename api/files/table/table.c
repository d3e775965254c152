#include "api/files/table/table.h"

#include <math.h>

#define OPTION_FIELDS(X) X(delimiter) X(decimal) X(encoding)
TG_FIELDS(option_fields, OPTION_FIELDS);

static tg_status read_options(tg_json options, tg_dialect *dialect, char *encoding, size_t size,
                              tg_error *error) {
    static const char *const delimiters[] = {",", ";", "\t", " ", "|", NULL}, *const decimals[] = {".", ",",
                                                                                                   NULL};
    option_fields fields = {0};
    size_t delimiter = SIZE_MAX, decimal = SIZE_MAX;
    TG_TRY(tg_read_fields(options, option_fields_names, &fields, error));
    TG_TRY(tg_within(tg_read_choice(fields.delimiter, delimiters, &delimiter, error), error, "table"));
    TG_TRY(tg_within(tg_read_choice(fields.decimal, decimals, &decimal, error), error, "table"));
    *dialect = (tg_dialect){.marks = decimal == 0 ? TG_SHOWS_POINT : decimal == 1 ? TG_SHOWS_COMMA : 0};
    if (delimiter != SIZE_MAX)
        dialect->delimiter = *delimiters[delimiter];
    return tg_within(tg_read_text(fields.encoding, encoding, size, error), error, "table");
}

tg_status tg_open_table(tg_arena *arena, tg_text file, tg_json options, tg_dialect *dialect,
                        tg_error *error) {
    char encoding[32] = "";
    TG_TRY(read_options(options, dialect, encoding, sizeof encoding, error));
    size_t size = (size_t)(file.end - file.at);
    if (size >= 4 && (memcmp(file.at, "PK\3\4", 4) == 0 || memcmp(file.at, "\x1F\x8B", 2) == 0 ||
                      memcmp(file.at, "\xD0\xCF\x11\xE0", 4) == 0))
        return TG_FAIL(error, TG_BAD_FILE, "this is a workbook or a compressed file; save it as CSV or .npy");
    if (!encoding[0])
        TG_TRY(tg_decode_unicode(arena, &file, error));
    TG_TRY(tg_decode_code_page(arena, &file, encoding[0] ? encoding : NULL, error));
    return tg_find_dialect(arena, file, dialect, error);
}

static tg_status read_column(tg_json json, const tg_dialect *dialect, size_t *index, tg_error *error) {
    char name[256] = "";
    if (!tg_is_string(json))
        return tg_read_count(json, 0, dialect->width - 1, index, error);
    TG_TRY(tg_read_text(json, name, sizeof name, error));
    return tg_find_column(dialect, name, index, error);
}

tg_status tg_read_columns(tg_arena *arena, tg_json json, const tg_dialect *dialect, tg_columns *columns,
                          tg_error *error) {
    size_t most = !json.at ? dialect->width : tg_is_list(json) ? tg_json_length(json) : 1;
    *columns = (tg_columns){0, tg_arena_take(arena, most, sizeof(size_t))};
    if (!columns->indices)
        return TG_OUT_OF_MEMORY(error);
    for (size_t i = 0; !json.at && i < dialect->width; i++)
        if (dialect->is_numeric[i])
            columns->indices[columns->count++] = i;
    if (json.at && !tg_is_list(json))
        return tg_within(read_column((tg_json){json.at, json.end, ""}, dialect,
                                     &columns->indices[columns->count++], error),
                         error, "%s", json.name);
    for (tg_json item = {0}; json.at && tg_json_next(json, &item); columns->count++)
        TG_TRY(tg_within(read_column(item, dialect, &columns->indices[columns->count], error), error,
                         "%s[%zu]", json.name, columns->count));
    return columns->count > 0 ? TG_OK
                              : TG_FAIL_AT(error, TG_INVALID, json.name, "no column of numbers is chosen");
}

/* A row with cells missing or extra has the others under the wrong names. */
static tg_status check_width(const tg_records *row, const tg_dialect *dialect, tg_error *error) {
    bool has_extra_number = false;
    for (size_t i = dialect->width; i < row->filled && i <= dialect->width; i++) {
        double unused;
        has_extra_number = tg_read_cell(row->cells[i], TG_SHOWS_POINT, &unused) == TG_CELL_NUMBER;
    }
    bool shifted = dialect->delimiter == ' '
                       ? row->filled != dialect->width && row->filled != dialect->least_cells
                       : row->count < dialect->least_cells;
    if (row->has_open_quote)
        return TG_FAIL(error, TG_BAD_FILE, "a quote is not closed");
    if (shifted || has_extra_number ||
        (row->filled > dialect->least_cells && dialect->least_cells < dialect->width &&
         row->filled > dialect->width))
        return TG_FAIL(error, TG_WRONG_SHAPE, "it has %zu columns, and the other rows %zu", row->filled,
                       dialect->width);
    return TG_OK;
}

static tg_status read_number(const tg_records *row, const tg_dialect *dialect, size_t column, double *number,
                             tg_error *error) {
    tg_text cell = column < row->count ? row->cells[column] : (tg_text){row->text.at, row->text.at};
    tg_cell_kind kind = tg_read_cell(cell, dialect->marks, number);
    int shown = (int)tg_min((size_t)(cell.end - cell.at), 30);
    if (kind == TG_CELL_NUMBER)
        return TG_OK;
    if (kind == TG_CELL_AMBIGUOUS)
        return TG_FAIL(error, TG_INVALID,
                       "line %zu, column %zu: the mark in \"%.*s\" may be a decimal one or group thousands; "
                       "say which with `table.decimal`",
                       row->line, column + 1, shown, cell.at);
    if (shown == 0)
        return TG_FAIL(error, TG_NOT_FINITE, "column %zu is empty", column + 1);
    return TG_FAIL(error, TG_NOT_FINITE, "column %zu is \"%.*s\", not a finite number or an ISO 8601 time",
                   column + 1, shown, cell.at);
}

static tg_status read_row(const tg_records *row, const tg_dialect *dialect, const tg_columns *sets,
                          const tg_array *arrays, size_t set_count, size_t index, tg_error *error) {
    TG_TRY(check_width(row, dialect, error));
    for (size_t set = 0; set < set_count; set++)
        for (size_t i = 0; i < sets[set].count; i++)
            TG_TRY(read_number(row, dialect, sets[set].indices[i],
                               &arrays[set].x[index * sets[set].count + i], error));
    return TG_OK;
}

/* Files joined end to end repeat their header. */
static bool repeats_preamble(const tg_records *row, const tg_dialect *dialect) {
    tg_text text = tg_trim(row->text), preamble = dialect->preamble;
    const char *found =
        memmem(preamble.at, (size_t)(preamble.end - preamble.at), text.at, (size_t)(text.end - text.at));
    return found && (found == preamble.at || found[-1] == '\n' || found[-1] == '\r') &&
           row->filled >= dialect->least_cells;
}

static size_t most_rows(const tg_dialect *dialect) {
    size_t lines = 1;
    for (const char *at = dialect->body.at; at + 1 < dialect->body.end; at++)
        lines += (*at == '\n' || *at == '\r') && at[1] != '\n' && at[1] != '\r';
    return lines;
}

tg_status tg_read_table(tg_arena *arena, const tg_dialect *dialect, const tg_columns *sets, tg_array *arrays,
                        size_t set_count, tg_faults *faults, tg_error *error) {
    size_t most = most_rows(dialect), count = 0, columns = 0;
    for (size_t set = 0; set < set_count; set++)
        columns += sets[set].count;
    if (tg_times(most, columns) / 8 > (size_t)(dialect->body.end - dialect->body.at))
        return TG_FAIL(error, TG_WRONG_SHAPE,
                       "most of the table's %zu lines are far too short for %zu columns", most, columns);
    for (size_t set = 0; set < set_count; set++)
        arrays[set] = (tg_array){.rank = 2, .x = tg_doubles(arena, most * sets[set].count)};
    faults->lines = tg_arena_take(arena, most, sizeof *faults->lines);
    if (arena->failed)
        return TG_OUT_OF_MEMORY(error);
    tg_records rows = tg_records_begin(dialect->body, dialect->delimiter);
    rows.next_line = dialect->body_line;
    tg_status status = TG_OK;
    while (status != TG_INVALID && count < most && tg_next_record(&rows)) {
        status = rows.is_comment ? TG_OK : read_row(&rows, dialect, sets, arrays, set_count, count, error);
        if (rows.is_comment || (status != TG_OK && repeats_preamble(&rows, dialect)))
            continue;
        faults->lines[count] = (uint32_t)rows.line;
        if (status != TG_OK)
            tg_note_fault(faults, count, error);
        for (size_t set = 0; set < set_count && status != TG_OK; set++)
            arrays[set].x[count * sets[set].count] = NAN;
        count++;
    }
    for (size_t set = 0; set < set_count; set++)
        arrays[set] = (tg_array){2, {count, sets[set].count}, count * sets[set].count, arrays[set].x};
    bool failed = rows.failed;
    tg_records_free(&rows);
    return failed ? TG_OUT_OF_MEMORY(error) : status == TG_INVALID ? status : TG_OK;
}
