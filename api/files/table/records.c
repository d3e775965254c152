#include "api/files/table/records.h"

/* A quoted cell may hold line breaks, but a stray quote must not swallow the rows after it. */
enum { LONGEST_QUOTE = 4096, MOST_CELLS = 1 << 24 };

tg_records tg_records_begin(tg_text text, char delimiter) {
    while (text.at < text.end && (text.end[-1] == '\x1A' || text.end[-1] == '\0'))
        text.end--;
    return (tg_records){.rest = text, .delimiter = delimiter, .next_line = 1};
}

static bool is_break(char c) {
    return c == '\n' || c == '\r';
}

static bool is_blank(char c) {
    return c == ' ' || c == '\t';
}

static bool ends_cell(const tg_records *records, const char *at) {
    return at == records->rest.end || is_break(*at) || *at == records->delimiter ||
           (records->delimiter == ' ' && *at == '\t');
}

static const char *skip_blanks(const tg_records *records, const char *at) {
    while (at < records->rest.end && is_blank(*at) && (*at != '\t' || records->delimiter != '\t'))
        at++;
    return at;
}

static const char *line_end(const tg_records *records, const char *at) {
    while (at < records->rest.end && !is_break(*at))
        at++;
    return at;
}

static const char *plain_end(const tg_records *records, const char *at) {
    while (!ends_cell(records, at))
        at++;
    return at;
}

/* The closing quote, or NULL. */
static const char *closing_quote(const tg_records *records, const char *open) {
    const char *end = records->rest.end - open > LONGEST_QUOTE ? open + LONGEST_QUOTE : records->rest.end;
    for (const char *at = open + 1; at < end && (*open == '"' || !is_break(*at)); at++) {
        if (*at != *open)
            continue;
        if (at + 1 < end && at[1] == *open)
            at++;
        else
            return ends_cell(records, at + 1) || ends_cell(records, skip_blanks(records, at + 1)) ? at : NULL;
    }
    return NULL;
}

static size_t count_breaks(const char *at, const char *end) {
    size_t count = 0;
    for (; at < end; at++)
        count += *at == '\n' || (*at == '\r' && (at + 1 == end || at[1] != '\n'));
    return count;
}

/* Returns where the cell's text stops. */
static const char *read_cell(tg_records *records, const char *at, tg_text *cell) {
    const char *end = records->rest.end;
    if (at < end && (*at == '"' || *at == '\'')) {
        const char *close = closing_quote(records, at);
        if (close) {
            *cell = tg_trim((tg_text){at + 1, close});
            records->next_line += count_breaks(at, close);
            return records->delimiter == ' ' ? close + 1 : skip_blanks(records, close + 1);
        }
        records->has_open_quote |= *at == '"';
    }
    const char *stop = plain_end(records, at);
    if (records->delimiter == ' ' && end - stop > 3 && *stop == ' ' && stop[3] == ':' &&
        tg_is_date((tg_text){at, stop}))
        stop = plain_end(records, stop + 1);
    *cell = tg_trim((tg_text){at, stop});
    return stop;
}

/* Spreadsheets write failed cells as #N/A and the like, which are no comments. */
static bool starts_comment(const tg_records *records, const char *at) {
    double unused;
    if (at < records->rest.end && *at == '#')
        return tg_read_cell(tg_trim((tg_text){at, plain_end(records, at)}), TG_SHOWS_POINT, &unused) !=
               TG_CELL_MISSING;
    return at < records->rest.end &&
           (*at == '%' || (*at == '/' && at + 1 < records->rest.end && at[1] == '/'));
}

/* After the last number of a row, " # ..." is a remark. Returns whether there was one. */
static bool cut_remark(const tg_records *records, tg_text *cell) {
    const char *mark = records->count > 0 ? memchr(cell->at, '#', (size_t)(cell->end - cell->at)) : NULL;
    double unused;
    if (!mark)
        return false;
    tg_text before = tg_trim((tg_text){cell->at, mark});
    if (mark == cell->at
            ? records->delimiter != ' ' || !starts_comment(records, mark)
            : !is_blank(mark[-1]) || tg_read_cell(before, TG_SHOWS_POINT, &unused) != TG_CELL_NUMBER)
        return false;
    *cell = before;
    return true;
}

static const char *read_cells(tg_records *records, const char *at) {
    for (;;) {
        tg_text cell;
        bool quoted = at < records->rest.end && *at == '"';
        at = read_cell(records, at, &cell);
        if (!quoted && cut_remark(records, &cell))
            at = line_end(records, at);
        if (records->count == MOST_CELLS ||
            !tg_reserve(&records->cells, &records->capacity, records->count + 1, sizeof cell)) {
            records->failed = true;
            return records->rest.end;
        }
        records->cells[records->count++] = cell;
        records->filled = cell.at < cell.end ? records->count : records->filled;
        if (at == records->rest.end || is_break(*at))
            return at;
        at = skip_blanks(records, at + 1);
    }
}

bool tg_next_record(tg_records *records) {
    while (records->rest.at < records->rest.end) {
        const char *start = skip_blanks(records, records->rest.at), *end = records->rest.end;
        records->line = records->next_line++;
        records->count = records->filled = 0;
        records->has_open_quote = false;
        records->is_comment = starts_comment(
            records, start + (start < end && *start == '"' && start + 2 < end && start[2] == ' '));
        const char *stop = records->is_comment ? line_end(records, start) : read_cells(records, start);
        records->text = (tg_text){start, stop};
        stop += stop < end && *stop == '\r' && stop + 1 < end && stop[1] == '\n';
        records->rest.at = stop + (stop < end);
        if (records->is_comment || records->filled > 0)
            return !records->failed;
    }
    return false;
}

void tg_records_free(tg_records *records) {
    free(records->cells);
    records->cells = NULL;
    records->capacity = 0;
}
