#include "api/files/table/table.h"

#include <math.h>

#include "api/files/table/vectors.h"

/* A row with cells missing or extra has the others under the wrong names. */
static tg_status check_width(const tg_records *row, const tg_dialect *dialect, tg_error *error) {
    bool has_extra_number = false;
    for (size_t i = dialect->width; i < row->filled && i <= dialect->width; i++) {
        double unused;
        has_extra_number = tg_read_cell(row->cells[i], TG_SHOWS_POINT, &unused) == TG_CELL_NUMBER;
    }
    /* A marker that was hidden in the first rows has its cells, and its name. */
    bool is_padded = row->count == dialect->padded_width && row->filled <= dialect->named_cells;
    bool shifted = dialect->delimiter == ' '
                       ? row->filled != dialect->width && row->filled != dialect->least_cells
                       : row->count < dialect->least_cells;
    if (row->has_open_quote)
        return TG_FAIL(error, TG_BAD_FILE, "a quote is not closed");
    if (shifted || (has_extra_number && !is_padded) ||
        (row->filled > dialect->least_cells && dialect->least_cells < dialect->width &&
         row->filled > dialect->width && !is_padded))
        return TG_FAIL(error, TG_WRONG_SHAPE, "it has %zu columns, and the other rows %zu", row->filled,
                       dialect->width);
    return TG_OK;
}

typedef struct {
    const tg_dialect *dialect;
    tg_records row;
    tg_pick *picks;
    size_t pick_count, count, most;
    double *entries;      /* of the vector in... */
    size_t unpacked_cell; /* ...this cell of the row */
    tg_faults *faults;
    tg_error *error;
} reading;

static tg_status refuse_cell(const reading *r, tg_text cell, size_t column, tg_cell_kind kind) {
    size_t size = r->dialect->slots[r->dialect->cell_of[column]].size;
    int shown = (int)tg_length(tg_shorten(cell, 30));
    if (kind == TG_CELL_AMBIGUOUS)
        return TG_FAIL(r->error, TG_INVALID,
                       "line %zu, column %zu: the mark in \"%.*s\" may be a decimal one or group thousands; "
                       "say which with `table.decimal`",
                       r->row.line, column + 1, shown, cell.at);
    if (shown == 0)
        return TG_FAIL(r->error, TG_NOT_FINITE, "column %zu is empty", column + 1);
    if (size > 1)
        return TG_FAIL(r->error, TG_NOT_FINITE, "column %zu is in \"%.*s\", which is not %zu finite numbers",
                       column + 1, shown, cell.at, size);
    return TG_FAIL(r->error, TG_NOT_FINITE, "column %zu is \"%.*s\", not a finite number or an ISO 8601 time",
                   column + 1, shown, cell.at);
}

static tg_status read_number(reading *r, size_t column, double *number) {
    const tg_dialect *dialect = r->dialect;
    size_t place = dialect->cell_of[column];
    const tg_slot *slot = &dialect->slots[place];
    tg_text cell = place < r->row.count ? r->row.cells[place] : (tg_text){r->row.text.at, r->row.text.at};
    if (slot->size == 1) {
        tg_cell_kind kind = tg_read_cell(cell, dialect->marks, number);
        return kind == TG_CELL_NUMBER ? TG_OK : refuse_cell(r, cell, column, kind);
    }
    if (r->unpacked_cell != place &&
        tg_read_vector(cell, dialect->has_decimal_commas, r->entries, slot->size) != slot->size)
        return refuse_cell(r, cell, column, TG_CELL_TEXT);
    r->unpacked_cell = place;
    *number = r->entries[column - slot->first];
    return isnan(*number) ? refuse_cell(r, cell, column, TG_CELL_MISSING) : TG_OK;
}

static tg_status read_row(reading *r) {
    TG_TRY(check_width(&r->row, r->dialect, r->error));
    r->unpacked_cell = SIZE_MAX;
    for (const tg_pick *pick = r->picks; pick < r->picks + r->pick_count; pick++)
        for (size_t i = 0; i < pick->count; i++)
            TG_TRY(read_number(r, pick->columns[i], &pick->array.x[r->count * pick->count + i]));
    return TG_OK;
}

static void keep_row(reading *r, tg_status status) {
    r->faults->lines[r->count] = (uint32_t)r->row.line;
    if (status != TG_OK)
        tg_note_fault(r->faults, r->count, r->error);
    for (const tg_pick *pick = r->picks; pick < r->picks + r->pick_count && status != TG_OK; pick++)
        pick->array.x[r->count * pick->count] = NAN;
    r->count++;
}

/* Whether no row of data follows. Found once for each run of closing lines, whose end is kept in `until`. */
static bool is_the_end(reading *r, const char **until) {
    if (r->row.text.at >= *until) {
        tg_records ahead = tg_records_begin(r->row.rest, r->dialect->delimiter);
        *until = r->dialect->body.end;
        while (*until == r->dialect->body.end && tg_next_row(&ahead))
            *until = tg_role_of_line(&ahead, r->dialect) == TG_DATA_ROW ? ahead.text.at : *until;
        r->row.failed |= ahead.failed;
        tg_records_free(&ahead);
    }
    return r->count > 0 && *until == r->dialect->body.end;
}

static tg_status read_rows(reading *r, tg_asides *asides) {
    const char *closing_until = r->dialect->body.at;
    while (r->count < r->most && tg_next_record(&r->row)) {
        tg_status status = r->row.is_comment ? TG_OK : read_row(r);
        bool is_plain = status == TG_OK && !r->row.is_comment && !tg_is_total(&r->row);
        tg_line_role role = r->row.is_comment ? TG_REPEATED_HEADER
                            : is_plain        ? TG_DATA_ROW
                                              : tg_role_of_line(&r->row, r->dialect);
        if (role != TG_DATA_ROW && (role != TG_CLOSING_LINE || is_the_end(r, &closing_until)))
            tg_note_aside(asides, &r->row, role == TG_REPEATED_HEADER);
        else if (status == TG_INVALID)
            return status;
        else
            keep_row(r, status);
    }
    return TG_OK;
}

static size_t most_rows(const tg_dialect *dialect) {
    size_t lines = 1;
    for (const char *at = dialect->body.at; at + 1 < dialect->body.end; at++)
        lines += (*at == '\n' || *at == '\r') && at[1] != '\n' && at[1] != '\r';
    return lines;
}

tg_status tg_read_table(tg_arena *arena, const tg_dialect *dialect, tg_pick *picks, size_t pick_count,
                        tg_faults *faults, tg_asides *asides, tg_error *error) {
    reading r = {dialect,
                 tg_records_begin(dialect->preamble, dialect->delimiter),
                 picks,
                 pick_count,
                 .most = most_rows(dialect),
                 .faults = faults,
                 .error = error};
    size_t columns = 0;
    for (size_t i = 0; i < pick_count; i++)
        columns += picks[i].count;
    if (tg_times(r.most, columns) / 8 > tg_length(dialect->body))
        return TG_FAIL(error, TG_WRONG_SHAPE,
                       "most of the table's %zu lines are far too short for %zu columns", r.most, columns);
    for (size_t i = 0; i < pick_count; i++)
        picks[i].array.x = tg_doubles(arena, r.most * picks[i].count);
    faults->lines = tg_arena_take(arena, r.most, sizeof *faults->lines);
    r.entries = tg_doubles(arena, dialect->columns - dialect->width + 1);
    if (arena->failed)
        return TG_OUT_OF_MEMORY(error);
    while (tg_next_record(&r.row))
        tg_note_aside(asides, &r.row, true);
    r.row.rest = tg_records_begin(dialect->body, dialect->delimiter).rest;
    r.row.next_line = dialect->body_line;
    tg_status status = read_rows(&r, asides);
    for (tg_pick *pick = picks; pick < picks + pick_count; pick++)
        pick->array = (tg_array){2, {r.count, pick->count}, r.count * pick->count, pick->array.x};
    bool failed = r.row.failed;
    tg_records_free(&r.row);
    return failed ? TG_OUT_OF_MEMORY(error) : status;
}
