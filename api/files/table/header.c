/* Any line above the rows may name the columns, a comment too, if it has a name for each. */
#include "api/files/table/header.h"

#include <ctype.h>
#include <strings.h>

#include "api/files/table/vectors.h"

/* Of more lines that could be headers, the first and the last half of this are kept. */
enum { MOST_HEADERS = 64 };

tg_text tg_without_comment_mark(tg_text line) {
    while (line.at < line.end && *line.at && strchr("#%/", *line.at))
        line.at++;
    return line;
}

static bool is_unit_word(tg_text word) {
    static const char *const units[] = {
        "s",  "sec", "ms", "us", "µs",  "ns",  "min", "h",       "Hz",      "m",       "mm",
        "cm", "km",  "um", "µm", "in",  "ft",  "deg", "°",       "rad",     "kg",      "g",
        "N",  "kN",  "Nm", "Pa", "kPa", "MPa", "GPa", "bar",     "K",       "°C",      "degC",
        "J",  "W",   "V",  "A",  "%",   "uT",  "s²",  "seconds", "degrees", "radians", ""};
    for (size_t i = 0; i < TG_COUNT(units); i++)
        if (tg_same_text(word, tg_as_text(units[i])))
            return true;
    return false;
}

bool tg_is_unit(tg_text cell) {
    if (cell.at < cell.end && tg_opens_bracket(*cell.at))
        return !memchr(cell.at, ' ', tg_length(cell));
    if (tg_same_text(cell, tg_as_text("–")) || tg_same_text(cell, tg_as_text("—")))
        return true;
    const char *start = cell.at;
    for (const char *at = cell.at; at < cell.end; at++) {
        bool is_power = isdigit((unsigned char)*at) && at == start;
        if (!is_power && (!*at || !strchr("/*^.-= ", *at)))
            continue;
        if (!is_unit_word((tg_text){start, at}))
            return false;
        start = at + 1;
    }
    return is_unit_word((tg_text){start, cell.end});
}

typedef struct {
    tg_arena *arena;
    tg_dialect *dialect;
    tg_records lines, names;
    size_t words;       /* in a whole row */
    size_t plain_cells; /* up to its last plain number */
} search;

static bool split(search *s, tg_text text, char delimiter) {
    tg_records_free(&s->names);
    s->names = tg_records_begin(text, delimiter);
    if (!tg_next_record(&s->names) || s->names.filled == 0)
        return false;
    /* "# Probe 0 (1 0 0)" describes a column, and names none. */
    tg_text last = s->names.cells[s->names.filled - 1];
    return !s->lines.is_comment || !tg_opens_bracket(*last.at) || !tg_read_vector(last, false, NULL, 0);
}

/* A header that lists no names yet, or NULL when memory runs out. */
static tg_header_line *add_header(search *s, bool is_by_column, bool is_exact) {
    tg_dialect *dialect = s->dialect;
    size_t count = is_by_column ? dialect->columns : dialect->width;
    tg_text *names = NULL;
    if (dialect->header_count == MOST_HEADERS) {
        tg_header_line *dropped = dialect->headers + MOST_HEADERS / 2;
        names = dropped->is_by_column == is_by_column ? dropped->names : NULL;
        memmove(dropped, dropped + 1, (--dialect->header_count - MOST_HEADERS / 2) * sizeof *dropped);
    }
    if (!names && !(names = tg_arena_take(s->arena, count, sizeof *names)))
        return NULL;
    for (size_t i = 0; i < count; i++)
        names[i] = (tg_text){s->lines.text.at, s->lines.text.at};
    dialect->headers[dialect->header_count] =
        (tg_header_line){names, s->lines.line, is_by_column, s->lines.is_comment, is_exact};
    return &dialect->headers[dialect->header_count++];
}

static bool keep(search *s, size_t offset, bool is_by_column, bool is_exact) {
    tg_header_line *header = add_header(s, is_by_column, is_exact);
    size_t count = is_by_column ? s->dialect->columns : s->dialect->width;
    for (size_t i = 0; header && i < s->names.filled && i + offset < count; i++)
        header->names[i + offset] = s->names.cells[i];
    if (!is_by_column)
        s->dialect->named_cells = tg_max(s->dialect->named_cells, s->names.filled);
    return true;
}

/* "date time x y" over rows in which those two are one cell. Either word names it. */
static bool keep_by_words(search *s) {
    for (size_t side = 0; side < 2; side++) {
        tg_header_line *header = add_header(s, false, true);
        for (size_t i = 0, word = 0; header && i < s->dialect->width; word += s->dialect->slots[i++].words)
            header->names[i] = s->names.cells[word + side * (s->dialect->slots[i].words - 1)];
    }
    return true;
}

static bool keep_if_even(search *s, bool is_exact) {
    size_t count = s->names.filled;
    return count == s->dialect->width     ? keep(s, 0, false, is_exact)
           : count == s->dialect->columns ? keep(s, 0, true, is_exact)
                                          : count == s->words && keep_by_words(s);
}

/* Once the line `is_named` a header, another way to split it counts only if it has a name for each cell. */
static bool try_exact(search *s, tg_text text, char delimiter, bool is_named) {
    const tg_dialect *dialect = s->dialect;
    if (!split(s, text, delimiter))
        return false;
    size_t count = s->names.filled;
    /* R leaves the column of its row names without one. */
    size_t offset = count + 1 == dialect->width && count == s->names.count &&
                    dialect->body.at < dialect->body.end && *dialect->body.at == '"' &&
                    *s->lines.text.at == '"';
    bool names_empty_cells = count > dialect->width && count == dialect->padded_width && delimiter != ' ';
    if (!offset && !is_named && !names_empty_cells && keep_if_even(s, true))
        return true;
    bool may_be_wider = delimiter != ' ' && delimiter == dialect->delimiter &&
                        (dialect->columns == dialect->width || count <= dialect->padded_width);
    return count + offset >= dialect->least_cells && (count <= dialect->width || may_be_wider) &&
           keep(s, offset, false, true);
}

/* Its last columns have no name, or share the one before them. */
static bool try_with_blanks(search *s, tg_text text) {
    if (s->dialect->delimiter == ' ' || !split(s, text, s->dialect->delimiter) ||
        s->names.filled >= s->dialect->least_cells)
        return false;
    bool has_gap = false;
    for (size_t i = 1; i < s->names.filled; i++)
        has_gap = has_gap || s->names.cells[i].at == s->names.cells[i].end;
    /* A spreadsheet pads its title too. */
    return s->names.filled > 1 && (has_gap || s->names.count >= s->dialect->least_cells) &&
           keep(s, 0, false, false);
}

typedef enum { WITHIN_BRACKETS, WITH_UNITS, BY_WIDE_GAPS, JOININGS } joining;

/* Where spaces split a line, a name may have some too: "forces(pressure viscous)", "T (K)", "Node Label". */
static void join_words(tg_records *names, joining how) {
    size_t count = 0;
    long depth = 0;
    for (size_t i = 0; i < names->filled; i++) {
        tg_text word = names->cells[i], *last = &names->cells[count ? count - 1 : 0];
        bool is_close = count > 0 && word.at < word.end && word.at - last->end == 1 && *last->end == ' ';
        if (count > 0 && (depth > 0 || (is_close && how == BY_WIDE_GAPS) ||
                          (is_close && how == WITH_UNITS && tg_opens_bracket(*word.at))))
            last->end = word.end;
        else
            names->cells[count++] = word;
        for (const char *at = word.at; at < word.end; at++)
            depth += tg_opens_bracket(*at) - (depth > 0 && tg_closes_bracket(*at));
    }
    names->filled = count;
}

static bool try_loosely(search *s, tg_text text) {
    for (const char *delimiter = "\t,"; *delimiter; delimiter++)
        if (split(s, text, *delimiter) && s->names.filled > 1 && keep_if_even(s, false))
            return true;
    for (joining how = 0; how < JOININGS && split(s, text, ' '); how++) {
        join_words(&s->names, how);
        if (keep_if_even(s, false))
            return true;
    }
    return false;
}

/* The list in ("step" "time"), (labels "x" "u") or VARIABLES = "x", "y"; the whole line if it is no such
 * thing. */
static tg_text unwrapped(tg_text line) {
    static const char *const labels[] = {"variables", "columns", "fields"};
    line = tg_trim(line);
    if (tg_length(line) > 2 && *line.at == '(' && line.end[-1] == ')') {
        tg_text list = {line.at + 1, line.end - 1};
        size_t label = strlen("labels ");
        list.at += tg_length(list) > label && memcmp(list.at, "labels ", label) == 0 ? label : 0;
        bool is_plain = !memchr(list.at, '(', tg_length(list)) && !memchr(list.at, '"', tg_length(list));
        return *list.at == '"' || is_plain ? list : line;
    }
    for (size_t i = 0; i < TG_COUNT(labels); i++) {
        size_t length = strlen(labels[i]);
        if (tg_length(line) <= length || strncasecmp(line.at, labels[i], length) != 0)
            continue;
        tg_text rest = tg_trim((tg_text){line.at + length, line.end});
        if (rest.at < rest.end && (*rest.at == '=' || *rest.at == ':'))
            return (tg_text){rest.at + 1, rest.end};
    }
    return line;
}

static void try_line(search *s) {
    tg_text text = tg_without_comment_mark(s->lines.text), list = unwrapped(text);
    char own = s->dialect->delimiter;
    if (list.at != tg_trim(text).at && try_loosely(s, list))
        return;
    bool found = try_exact(s, text, own, false);
    /* A comment is often written by hand, with spaces or commas whatever the rows use. */
    for (const char *other = ", "; s->lines.is_comment && *other; other++)
        found |= *other != own && try_exact(s, text, *other, found);
    if (found || try_with_blanks(s, text))
        return;
    bool is_spaced = own == ' ' || s->lines.is_comment;
    if (is_spaced && try_loosely(s, tg_has_wide_space(text) ? tg_plain_spaces(s->arena, text) : text))
        return;
    /* It may stop short of vectors and dates at the end of the row, which release 1.0.0 took for text. */
    if (s->plain_cells > 1 && split(s, text, own) && s->names.filled >= s->plain_cells &&
        s->names.filled < s->dialect->least_cells) {
        keep(s, 0, false, false);
        return;
    }
    /* OpenFOAM's probes are numbered in one comment, and the next has the time's name alone. */
    if (s->lines.is_comment && s->lines.rest.at == s->lines.rest.end && s->dialect->header_count > 0 &&
        split(s, text, ' ') && tg_length(s->names.cells[0]) == 4 && s->names.filled == 1 &&
        strncasecmp(s->names.cells[0].at, "time", 4) == 0) {
        tg_header_line *above = &s->dialect->headers[s->dialect->header_count - 1];
        if (above->line + 1 == s->lines.line)
            above->names[0] = s->names.cells[0];
    }
}

static bool is_number(tg_text cell) {
    return tg_read_cell(cell, TG_SHOWS_POINT, &(double){0}) == TG_CELL_NUMBER;
}

static size_t named_columns(const tg_dialect *dialect) {
    return tg_min(dialect->columns, TG_MOST_NAMED_COLUMNS);
}

typedef struct {
    long distinct, repeated, numbers;
} tally;

static tally count_names(const tg_dialect *dialect, const tg_header_line *header) {
    tally counted = {0};
    size_t count = tg_min(header->is_by_column ? dialect->columns : dialect->width, TG_MOST_NAMED_COLUMNS);
    for (size_t i = 0; i < count; i++) {
        size_t same = 0;
        while (!tg_same_text(header->names[same], header->names[i]))
            same++;
        if (is_number(header->names[i]))
            counted.numbers++;
        else if (!tg_is_unit(header->names[i]))
            ++*(same == i ? &counted.distinct : &counted.repeated);
    }
    return counted;
}

/* Outside comments, the line with the most names of its own: groups repeat theirs, and settings have numbers
   between or below them. Else the last comment that is not units, or a line of numbers just above the rows.
 */
static const tg_header_line *main_header(const tg_dialect *dialect) {
    const tg_header_line *best = NULL, *comment = NULL, *last = NULL;
    double highest = 0;
    for (const tg_header_line *each = dialect->headers; each < dialect->headers + dialect->header_count;
         each++) {
        tally counted = count_names(dialect, each);
        bool is_above_line =
            each + 1 < dialect->headers + dialect->header_count && each[1].line == each->line + 1;
        long numbers = counted.numbers + (is_above_line ? count_names(dialect, each + 1).numbers : 0);
        double score =
            (double)(counted.distinct - 2 * numbers) - (double)counted.repeated / (TG_MOST_NAMED_COLUMNS + 1);
        bool has_names = counted.distinct + counted.numbers > 0;
        if (each->is_comment && (has_names || !comment) && (!comment || comment->line < each->line))
            comment = each;
        if (!each->is_comment && score > highest) {
            best = each;
            highest = score;
        }
        if (!each->is_comment && (!last || has_names) &&
            (dialect->delimiter != ' ' || each->line + 1 == dialect->body_line))
            last = each;
    }
    return best ? best : comment ? comment : last;
}

/* These bound a search that is made for each column. Motive stacks five lines, and a 9 x 9 matrix fits. */
enum { LINES_BELOW = 5, WIDEST_GROUP = 100 };

static bool is_named_below(const tg_dialect *dialect, const tg_header_line *header, size_t column) {
    size_t line = (size_t)(header - dialect->headers);
    for (size_t below = line + 1; below < tg_min(dialect->header_count, line + 1 + LINES_BELOW); below++) {
        tg_text name = tg_name_in(dialect, &dialect->headers[below], column);
        if (name.at < name.end && !tg_is_unit(name))
            return true;
    }
    return false;
}

tg_text tg_name_over(const tg_dialect *dialect, const tg_header_line *header, size_t column) {
    size_t left = column;
    while (left > 0 && column - left < WIDEST_GROUP && !tg_length(tg_name_in(dialect, header, left)) &&
           is_named_below(dialect, header, left))
        left--;
    return tg_name_in(dialect, header, left);
}

/* Upwards from the main header, marks each line that tells apart some columns that are still alike. */
static void find_qualifiers(tg_dialect *dialect) {
    size_t count = named_columns(dialect), group[TG_MOST_NAMED_COLUMNS] = {0}, next[TG_MOST_NAMED_COLUMNS];
    tg_text names[TG_MOST_NAMED_COLUMNS];
    for (size_t line = (size_t)(dialect->main_header - dialect->headers) + 1; line-- > 0;) {
        tg_header_line *header = &dialect->headers[line];
        bool is_main = header == dialect->main_header, splits = false;
        if (!is_main && (header->is_comment || count_names(dialect, header).numbers > 0))
            continue;
        for (size_t i = 0; i < count; i++) {
            names[i] = is_main ? tg_name_in(dialect, header, i) : tg_name_over(dialect, header, i);
            for (next[i] = group[i]; group[next[i]] != group[i] || !tg_same_text(names[next[i]], names[i]);)
                next[i]++;
            splits =
                splits || (next[i] != group[i] && tg_length(tg_name_in(dialect, dialect->main_header, i)));
        }
        header->qualifies = splits && !is_main;
        memcpy(group, next, count * sizeof *group);
    }
}

tg_status tg_find_headers(tg_arena *arena, tg_dialect *dialect, tg_error *error) {
    search s = {arena, dialect, tg_records_begin(dialect->preamble, dialect->delimiter)};
    for (size_t i = 0; i < dialect->width; i++) {
        s.words += dialect->slots[i].words;
        s.plain_cells = dialect->slots[i].is_numeric && !dialect->slots[i].was_text ? i + 1 : s.plain_cells;
    }
    dialect->headers = tg_arena_take(arena, MOST_HEADERS, sizeof *dialect->headers);
    while (!arena->failed && !s.names.failed && tg_next_record(&s.lines))
        try_line(&s);
    bool failed = arena->failed || s.lines.failed || s.names.failed;
    tg_records_free(&s.lines);
    tg_records_free(&s.names);
    if (failed)
        return TG_OUT_OF_MEMORY(error);
    if ((dialect->main_header = main_header(dialect)))
        find_qualifiers(dialect);
    return TG_OK;
}
