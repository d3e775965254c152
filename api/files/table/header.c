/* Any line above the rows may name the columns, a comment too, if it has a name for each. */
#include "api/files/table/dialect.h"

#include <ctype.h>

typedef struct {
    const tg_dialect *dialect;
    tg_records lines, names;
    size_t next_delimiter, offset; /* `offset` is 1 where the first column, an index, has no name */
} header_walk;

static tg_text without_comment_mark(tg_text line) {
    while (line.at < line.end && *line.at && strchr("#%/", *line.at))
        line.at++;
    return line;
}

/* A comment is often written by hand, with spaces or commas whatever the rows use. */
static bool next_header(header_walk *walk) {
    const tg_dialect *dialect = walk->dialect;
    const char delimiters[] = {dialect->delimiter, ',', ' '};
    for (;;) {
        if (walk->next_delimiter == 0 && !tg_next_record(&walk->lines))
            return false;
        tg_records_free(&walk->names);
        walk->names =
            tg_records_begin(without_comment_mark(walk->lines.text), delimiters[walk->next_delimiter]);
        walk->next_delimiter = walk->lines.is_comment ? (walk->next_delimiter + 1) % TG_COUNT(delimiters) : 0;
        if (!tg_next_record(&walk->names))
            continue;
        size_t count = walk->names.filled;
        walk->offset = count + 1 == dialect->width && count == walk->names.count &&
                       dialect->body.at < dialect->body.end && *dialect->body.at == '"' &&
                       *walk->lines.text.at == '"';
        bool may_be_wider = walk->names.delimiter != ' ' && walk->names.delimiter == dialect->delimiter;
        if (count + walk->offset >= dialect->least_cells && (count <= dialect->width || may_be_wider))
            return true;
    }
}

static header_walk begin(const tg_dialect *dialect) {
    return (header_walk){.dialect = dialect,
                         .lines = tg_records_begin(dialect->preamble, dialect->delimiter)};
}

static void end(header_walk *walk) {
    tg_records_free(&walk->lines);
    tg_records_free(&walk->names);
}

/* Lower case for ASCII, and for the Latin, Greek and Cyrillic letters whose cases lie 32 apart. */
static unsigned next_folded(const char **at, const char *stop) {
    const unsigned char *bytes = (const unsigned char *)*at;
    bool two = tg_utf8_length(*at, stop) == 2;
    unsigned code = two ? (bytes[0] & 0x1FU) << 6 | (bytes[1] & 0x3FU) : bytes[0];
    *at += 1 + two;
    bool upper = two ? (code >= 0xC0 && code <= 0xDE) || (code >= 0x391 && code <= 0x3A9) ||
                           (code >= 0x410 && code <= 0x42F)
                     : isupper((int)code);
    return upper ? code + 32 : code;
}

/* 3 for the same text, 2 but for case, 1 but for a unit in brackets as well, and 0 otherwise. */
static int likeness(tg_text cell, tg_text name) {
    if (cell.end - cell.at == name.end - name.at &&
        memcmp(cell.at, name.at, (size_t)(name.end - name.at)) == 0)
        return 3;
    while (name.at < name.end)
        if (cell.at == cell.end || next_folded(&cell.at, cell.end) != next_folded(&name.at, name.end))
            return 0;
    cell = tg_trim(cell);
    return cell.at == cell.end ? 2 : *cell.at == '[' || *cell.at == '(';
}

static void list_names(const tg_dialect *dialect, tg_error *error) {
    for (size_t column = 0; column < tg_min(dialect->width, 30); column++) {
        tg_text name = tg_column_name(dialect, column);
        if (name.at < name.end)
            tg_error_append(error, "%s%.*s", column ? ", " : "; it has ",
                            (int)tg_min((size_t)(name.end - name.at), 30), name.at);
    }
}

tg_status tg_find_column(const tg_dialect *dialect, const char *name, size_t *column, tg_error *error) {
    tg_text wanted = tg_trim(without_comment_mark((tg_text){name, name + strlen(name)}));
    header_walk walk = begin(dialect);
    size_t other = SIZE_MAX, line = 0;
    int best = 0;
    bool any_header = false;
    while (next_header(&walk)) {
        any_header = true;
        for (size_t i = 0; i < walk.names.filled; i++) {
            int like = likeness(walk.names.cells[i], wanted);
            if (like == 0 || like < best || (like == best && *column == i + walk.offset))
                continue;
            other = like == best ? *column : SIZE_MAX;
            *column = i + walk.offset;
            best = like;
            line = walk.lines.line;
        }
    }
    end(&walk);
    if (best > 0 && other == SIZE_MAX)
        return TG_OK;
    if (best > 0)
        return TG_FAIL(
            error, TG_INVALID,
            "line %zu: columns %zu and %zu are both called \"%.60s\"; give a zero-based index instead", line,
            other + 1, *column + 1, name);
    if (!any_header)
        return TG_FAIL(error, TG_INVALID,
                       "no line above line %zu names each of the table's %zu columns, so there is no column "
                       "\"%.60s\"; give a zero-based index instead",
                       dialect->body_line, dialect->width, name);
    tg_error_set(error, TG_INVALID, "", "the table has no column \"%.60s\"", name);
    list_names(dialect, error);
    return TG_INVALID;
}

/* The first header outside a comment, since a second is its units; else the last comment that could be one.
 */
tg_text tg_column_name(const tg_dialect *dialect, size_t column) {
    header_walk walk = begin(dialect);
    tg_text name = {"", ""};
    name.end = name.at;
    for (bool found = false; !found && next_header(&walk); found = !walk.lines.is_comment)
        if (column >= walk.offset && column - walk.offset < walk.names.filled)
            name = walk.names.cells[column - walk.offset];
    end(&walk);
    return name;
}
