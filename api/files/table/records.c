#include "api/files/table/records.h"

#include <ctype.h>
#include <strings.h>

#include "api/files/table/vectors.h"
#include "api/text/times.h"

enum { MOST_CELLS = 1 << 24 };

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
    for (size_t length; (length = tg_space_at((tg_text){at, records->rest.end})) &&
                        (*at != '\t' || records->delimiter != '\t');)
        at += length;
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
    const char *end =
        records->rest.end - open > TG_LONGEST_QUOTE ? open + TG_LONGEST_QUOTE : records->rest.end;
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

static const char *after_word(const tg_records *records, const char *stop) {
    return stop < records->rest.end && *stop == ' ' ? plain_end(records, stop + 1) : stop;
}

/* Where spaces split the cells, a time may have some too: 2026-03-14 9:00 PM, 14 Mar 2026 21:00. */
static const char *time_end(const tg_records *records, const char *at, const char *stop) {
    const char *end = records->rest.end, *date_end = stop;
    if (end - stop > 4 && stop - at <= 2 && isalpha((unsigned char)stop[1]))
        date_end = after_word(records, after_word(records, stop));
    if (end - date_end <= 3 || *date_end != ' ' || (date_end[2] != ':' && date_end[3] != ':') ||
        !tg_is_date((tg_text){at, date_end}))
        return stop;
    stop = after_word(records, date_end);
    const char *next = after_word(records, stop);
    return next - stop == 3 && (!strncasecmp(stop, " AM", 3) || !strncasecmp(stop, " PM", 3)) ? next : stop;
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
    bool may_be_vector = at < end && (tg_opens_bracket(*at) || *at == '~');
    const char *stop = plain_end(records, may_be_vector ? tg_skip_brackets((tg_text){at, end}) : at);
    if (records->delimiter == ' ' && !may_be_vector)
        stop = time_end(records, at, stop);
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

bool tg_next_row(tg_records *records) {
    while (tg_next_record(records))
        if (!records->is_comment)
            return true;
    return false;
}

bool tg_next_in_sample(tg_records *records, tg_text text, size_t *seen) {
    return *seen < TG_SAMPLE_RECORDS && (*seen < 4 || records->rest.at - text.at < TG_SAMPLE_BYTES) &&
           tg_next_row(records) && ++*seen;
}

bool tg_is_quoted(const tg_records *records, tg_text cell) {
    while (cell.at > records->text.at && cell.at[-1] == ' ')
        cell.at--;
    return cell.at > records->text.at && (cell.at[-1] == '"' || cell.at[-1] == '\'') &&
           (records->delimiter != ' ' || cell.at - 1 == records->text.at || is_blank(cell.at[-2]));
}

void tg_records_free(tg_records *records) {
    free(records->cells);
    records->cells = NULL;
    records->capacity = 0;
}
