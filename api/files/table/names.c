#include "api/files/table/names.h"

#include "api/files/table/vectors.h"
#include "api/text/buffer.h"

enum { LONGEST_NAME = 255, LISTED_NAMES = 30, MOST_PATH_PARTS = 8 };

/* A name to look for, folded once. */
typedef struct {
    tg_text exact, folded;
    char room[TG_FOLDED_SIZE];
} sought;

static void seek(sought *name, tg_text text) {
    name->exact = tg_trim(text);
    name->folded = tg_fold(text, name->room);
}

static int likeness(tg_text cell, const sought *name) {
    if (cell.at == cell.end)
        return 0;
    if (tg_same_text(cell, name->exact))
        return 3;
    char room[TG_FOLDED_SIZE];
    size_t length = tg_length(name->folded);
    cell.at += *cell.at == '\'' || *cell.at == '#'; /* The first keeps a spreadsheet from seeing a formula. */
    cell = tg_fold(cell, room);
    if (length == 0 || tg_length(cell) < length || memcmp(cell.at, name->folded.at, length) != 0)
        return 0;
    cell = tg_trim((tg_text){cell.at + length, cell.end});
    return cell.at == cell.end ? 2 : *cell.at == '[' || *cell.at == '(';
}

int tg_likeness(tg_text found, tg_text wanted) {
    sought name;
    seek(&name, wanted);
    return likeness(found, &name);
}

/* One of the words in a vector's name, such as forces(pressure viscous), that share out its entries. */
typedef struct {
    tg_text outer, word;
    size_t size;
} vector_part;

static vector_part part_of(const tg_dialect *dialect, const tg_header_line *header, size_t column) {
    const tg_slot *slot = &dialect->slots[dialect->cell_of[column]];
    tg_text name = tg_shorten(tg_name_in(dialect, header, column), LONGEST_NAME), words[LONGEST_NAME];
    vector_part whole = {name, {name.at, name.at}, header->is_by_column ? 1 : slot->size};
    const char *open = name.at;
    while (open < name.end && !tg_opens_bracket(*open))
        open++;
    size_t count = 0;
    for (const char *at = open, *start = open; whole.size > 1 && at < name.end; at++) {
        if (*at != ' ' && *at != ',' && !tg_opens_bracket(*at) && !tg_closes_bracket(*at))
            continue;
        if (at > start)
            words[count++] = (tg_text){start, at};
        start = at + 1;
    }
    if (count < 2 || whole.size % count != 0)
        return whole;
    size_t size = whole.size / count;
    return (vector_part){tg_trim((tg_text){name.at, open}), words[(column - slot->first) / size], size};
}

static tg_span span_at(const tg_dialect *dialect, const tg_header_line *header, size_t place) {
    return header->is_by_column ? (tg_span){place, 1}
                                : (tg_span){dialect->slots[place].first, dialect->slots[place].size};
}

typedef struct {
    tg_span span;
    size_t rival, line; /* another column of that name, or SIZE_MAX */
    int rank;
    const tg_header_line *header;
} match;

/* Columns side by side that share a name outside the main header are a group. */
static void add_match(const tg_dialect *dialect, const tg_header_line *header, tg_span span, int rank,
                      match *best) {
    if (rank > best->rank)
        *best = (match){span, SIZE_MAX, header->line, rank, header};
    else if (header == best->header && header != dialect->main_header &&
             span.first == best->span.first + best->span.count)
        best->span.count += span.count;
    else if (span.first < best->span.first || span.first >= best->span.first + best->span.count)
        *best = (match){best->span, span.first, header->line, rank, best->header};
}

static match find_directly(const tg_dialect *dialect, tg_text text) {
    match best = {.rival = SIZE_MAX};
    sought name;
    seek(&name, text);
    for (const tg_header_line *each = dialect->headers; each < dialect->headers + dialect->header_count;
         each++) {
        for (size_t i = 0; i < (each->is_by_column ? dialect->columns : dialect->width); i++) {
            int like = likeness(each->names[i], &name), rank = like + (each->is_exact ? 3 : 0);
            if (like > 0 && rank >= best.rank)
                add_match(dialect, each, span_at(dialect, each, i), rank, &best);
        }
    }
    /* In a line of groups, a name stands over the blanks after it. */
    for (size_t next = best.span.first + best.span.count;
         best.header && !best.header->is_exact && next < dialect->columns &&
         tg_name_over(dialect, best.header, next).at == tg_name_in(dialect, best.header, best.span.first).at;
         next++)
        best.span.count++;
    return best;
}

static bool is_under(const tg_dialect *dialect, size_t column, const sought *name) {
    for (const tg_header_line *each = dialect->headers; each < dialect->headers + dialect->header_count;
         each++)
        if (likeness(tg_name_over(dialect, each, column), name) ||
            likeness(part_of(dialect, each, column).word, name))
            return true;
    return false;
}

/* The columns that lie under all the names between the slashes. */
static match find_by_path(const tg_dialect *dialect, tg_text path) {
    match found = {.rival = SIZE_MAX, .line = dialect->body_line - 1};
    sought parts[MOST_PATH_PARTS];
    size_t count = 0;
    while (path.at < path.end && count < MOST_PATH_PARTS) {
        const char *slash = memchr(path.at, '/', tg_length(path));
        seek(&parts[count++], (tg_text){path.at, slash ? slash : path.end});
        path.at = slash ? slash + 1 : path.end;
    }
    for (size_t column = 0; column < dialect->columns && count > 0 && path.at == path.end; column++) {
        size_t part = 0;
        while (part < count && is_under(dialect, column, &parts[part]))
            part++;
        if (part < count)
            continue;
        found.span.first = found.span.count ? found.span.first : column;
        if (column == found.span.first + found.span.count)
            found.span.count++;
        else
            found.rival = tg_min(found.rival, column);
    }
    return found;
}

static match find(const tg_dialect *dialect, tg_text name) {
    match found = find_directly(dialect, name);
    return found.span.count ? found : find_by_path(dialect, name);
}

bool tg_take_index(tg_text *name, size_t *index) {
    const char *open = name->at < name->end ? memrchr(name->at, '[', tg_length(*name)) : NULL;
    if (!open || name->end[-1] != ']' || name->end - open < 3)
        return false;
    *index = 0;
    for (const char *at = open + 1; at + 1 < name->end; at++) {
        if (*at < '0' || *at > '9')
            return false;
        *index = tg_plus(tg_times(*index, 10), (size_t)(*at - '0'));
    }
    name->end = open;
    return true;
}

static tg_status no_such_column(const tg_dialect *dialect, const char *name, tg_error *error) {
    if (!dialect->main_header)
        return TG_FAIL(error, TG_INVALID,
                       "no line above line %zu names each of the table's %zu columns, so there is no column "
                       "\"%.60s\"; give a zero-based index instead",
                       dialect->body_line, dialect->columns, name);
    tg_arena arena = {0};
    tg_error_set(error, TG_INVALID, "", "the table has no column \"%.60s\"", name);
    for (size_t column = 0, listed = 0; column < tg_min(dialect->columns, LISTED_NAMES); column++) {
        const char *own = tg_column_name(&arena, dialect, column, true);
        if (own)
            tg_error_append(error, "%s%.30s", listed++ ? ", " : "; it has ", own);
    }
    tg_arena_free(&arena);
    return TG_INVALID;
}

static tg_status ambiguous(const tg_dialect *dialect, const char *name, match found, tg_error *error) {
    tg_arena arena = {0};
    const char *path = tg_column_name(&arena, dialect, found.span.first, true);
    tg_error_set(error, TG_INVALID, "",
                 "line %zu: columns %zu and %zu are both called \"%.60s\"; give a zero-based index instead",
                 found.line, found.span.first + 1, found.rival + 1, name);
    if (path && strchr(path, '/'))
        tg_error_append(error, ", or add the names above it, as in \"%.100s\"", path);
    tg_arena_free(&arena);
    return TG_INVALID;
}

tg_status tg_find_columns(const tg_dialect *dialect, const char *name, tg_span *span, tg_error *error) {
    tg_text wanted = tg_trim(tg_as_text(name));
    match found = find_directly(dialect, tg_without_comment_mark(wanted));
    size_t index;
    if (!found.span.count)
        found = find(dialect, wanted);
    if (!found.span.count && tg_take_index(&wanted, &index)) {
        found = find(dialect, wanted);
        found.span = index < found.span.count ? (tg_span){found.span.first + index, 1} : (tg_span){0, 0};
    }
    *span = found.span;
    return !found.span.count         ? no_such_column(dialect, name, error)
           : found.rival != SIZE_MAX ? ambiguous(dialect, name, found, error)
                                     : TG_OK;
}

/* The main header, or for a blank there the nearest line with a name for this column alone. */
static const tg_header_line *header_of(const tg_dialect *dialect, size_t column) {
    if (tg_length(tg_name_in(dialect, dialect->main_header, column)))
        return dialect->main_header;
    for (size_t line = dialect->header_count; line-- > 0;) {
        const tg_header_line *each = &dialect->headers[line];
        tg_text name = tg_name_in(dialect, each, column);
        bool is_shared = column > 0 && tg_same_text(name, tg_name_in(dialect, each, column - 1));
        if (each->is_comment == dialect->main_header->is_comment && !tg_is_unit(name))
            return is_shared ? NULL : each;
    }
    return NULL;
}

static void put_name(tg_buffer *out, tg_text name) {
    name = tg_shorten(name, LONGEST_NAME);
    tg_put(out, out->size && name.at < name.end ? "/" : "");
    for (const char *at = name.at; at < name.end; at++) {
        tg_put_bytes(out, *at ? at : " ", 1);
        at += *at == '"' && at + 1 < name.end && at[1] == '"';
    }
}

const char *tg_column_name(tg_arena *arena, const tg_dialect *dialect, size_t column, bool is_path) {
    const tg_header_line *header = dialect->main_header ? header_of(dialect, column) : NULL;
    if (!header)
        return NULL;
    tg_buffer name = {0};
    for (const tg_header_line *above = dialect->headers; is_path && above < header; above++) {
        tg_text group = tg_name_over(dialect, above, column);
        bool is_shared =
            (column > 0 && tg_same_text(group, tg_name_over(dialect, above, column - 1))) ||
            (column + 1 < dialect->columns && tg_same_text(group, tg_name_over(dialect, above, column + 1)));
        if (above->qualifies && is_shared)
            put_name(&name, group);
    }
    vector_part part = part_of(dialect, header, column);
    put_name(&name, part.outer);
    put_name(&name, part.word);
    if (part.size > 1)
        tg_put_format(&name, "[%zu]", (column - dialect->slots[dialect->cell_of[column]].first) % part.size);
    tg_text text = tg_shorten(tg_as_text(tg_buffer_text(&name)), LONGEST_NAME);
    const char *copy = tg_clone_text(arena, text.at, tg_length(text));
    arena->failed |= name.failed;
    tg_buffer_free(&name);
    return copy;
}
