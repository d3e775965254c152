#include "api/files/table/dialect.h"

enum { SAMPLE_RECORDS = 300, SAMPLE_BYTES = 1 << 20 };

static bool next_row(tg_records *records) {
    while (tg_next_record(records))
        if (!records->is_comment)
            return true;
    return false;
}

static bool next_in_sample(tg_records *records, tg_text text, size_t *seen) {
    return *seen < SAMPLE_RECORDS && (*seen < 4 || records->rest.at - text.at < SAMPLE_BYTES) &&
           next_row(records) && ++*seen;
}

static tg_cell_kind kind_of(tg_text cell) {
    double unused;
    return tg_read_cell(cell, TG_SHOWS_POINT, &unused);
}

typedef struct {
    size_t width;
    double score;
    bool has_lists; /* of numbers with spaces between them */
} trial;

static bool starts_with_two_numbers(tg_text cell) {
    for (int word = 0; word < 2; word++) {
        const char *end = cell.at;
        while (end < cell.end && *end != ' ' && *end != '\t')
            end++;
        if (kind_of((tg_text){cell.at, end}) != TG_CELL_NUMBER)
            return false;
        cell = tg_trim((tg_text){end, cell.end});
    }
    return true;
}

/* The right delimiter leaves rows of one width, with many numbers and few scraps of them. */
static trial try_delimiter(tg_text text, char delimiter, bool *failed) {
    trial rows[SAMPLE_RECORDS], best = {0, 0};
    tg_records records = tg_records_begin(text, delimiter);
    size_t seen = 0;
    while (next_in_sample(&records, text, &seen)) {
        double numbers = 0, scraps = 0;
        bool has_lists = false;
        for (size_t i = 0; i < records.filled; i++) {
            tg_text cell = records.cells[i];
            tg_cell_kind kind = kind_of(cell);
            numbers += kind == TG_CELL_NUMBER;
            bool has_delimiter = false;
            for (const char *at = cell.at; kind == TG_CELL_TEXT && at < cell.end; at++)
                has_delimiter = has_delimiter || (*at && strchr(",;\t|\"", *at));
            scraps += has_delimiter;
            has_lists = has_lists || (kind == TG_CELL_TEXT && starts_with_two_numbers(cell));
        }
        rows[seen - 1] =
            (trial){records.filled, numbers > 0 ? numbers * numbers / (numbers + scraps) : 0, has_lists};
    }
    for (size_t i = 0; i < seen; i++) {
        trial same = {rows[i].width, 0, false};
        for (size_t j = 0; j < seen; j++) {
            same.score += rows[j].width == same.width ? rows[j].score : 0;
            same.has_lists |= rows[j].width == same.width && rows[j].has_lists;
        }
        best = same.score > best.score ? same : best;
    }
    *failed |= records.failed;
    tg_records_free(&records);
    return best;
}

static tg_status find_delimiter(tg_text *text, tg_dialect *dialect, tg_error *error) {
    if (text->end - text->at > 5 && memcmp(text->at, "sep=", 4) == 0 &&
        !dialect->delimiter) /* Excel's own hint. */
        dialect->delimiter = text->at[4];
    char given[2] = {dialect->delimiter};
    trial best = {0};
    bool failed = false;
    for (const char *candidate = given[0] ? given : "\t;|, "; *candidate; candidate++) {
        trial found = try_delimiter(*text, *candidate, &failed);
        /* Splitting at spaces finds numbers inside labels too, and cannot see an empty cell. So it must win
           clearly: by far, unless the other delimiter leaves numbers stuck together. */
        double lead = *candidate != ' ' || best.width < 2 ? 1 : best.has_lists ? 1.3 : 8;
        if (found.score > best.score * lead) {
            best = found;
            dialect->delimiter = *candidate;
            dialect->width = found.width;
        }
    }
    if (failed)
        return TG_OUT_OF_MEMORY(error);
    return best.score > 0
               ? TG_OK
               : TG_FAIL(error, TG_BAD_FILE,
                         "the table has no rows of numbers; it takes cells split by commas, semicolons, "
                         "tabs or spaces");
}

/* A column is numeric if it has more numbers than text. Text in columns past the usual width makes them part
 * of it. */
static tg_status find_columns(tg_arena *arena, tg_text text, tg_dialect *dialect, tg_error *error) {
    long *votes = tg_arena_take(arena, dialect->width, sizeof *votes);
    dialect->is_numeric = tg_arena_take(arena, dialect->width, sizeof(bool));
    if (arena->failed)
        return TG_OUT_OF_MEMORY(error);
    tg_records records = tg_records_begin(text, dialect->delimiter);
    for (size_t seen = 0; next_in_sample(&records, text, &seen);) {
        bool has_number = false;
        for (size_t i = 0; i < records.filled; i++)
            has_number = has_number || kind_of(records.cells[i]) == TG_CELL_NUMBER;
        for (size_t i = 0; has_number && records.filled == dialect->width && i < dialect->width; i++)
            votes[i] += (kind_of(records.cells[i]) == TG_CELL_NUMBER ? 2 : 0) -
                        (kind_of(records.cells[i]) == TG_CELL_TEXT);
    }
    for (size_t i = 0; i < dialect->width; i++)
        if ((dialect->is_numeric[i] = votes[i] > 0))
            dialect->least_cells = i + 1;
    bool failed = records.failed;
    tg_records_free(&records);
    return failed ? TG_OUT_OF_MEMORY(error) : TG_OK;
}

typedef enum { TITLE, HEADER, FAULTY_ROW, WHOLE_ROW } role;

static role role_of(const tg_records *records, const tg_dialect *dialect) {
    size_t numeric = 0, numbers = 0, texts = 0;
    for (size_t i = 0; i < dialect->width; i++) {
        tg_cell_kind kind = i < records->count ? kind_of(records->cells[i]) : TG_CELL_MISSING;
        numeric += dialect->is_numeric[i];
        numbers += dialect->is_numeric[i] && kind == TG_CELL_NUMBER;
        texts += dialect->is_numeric[i] && kind == TG_CELL_TEXT;
    }
    if (numbers == numeric)
        return WHOLE_ROW;
    if (numbers == 0 && texts > 0)
        return texts + 1 >= numeric ? HEADER : TITLE;
    bool leads_with_text = dialect->is_numeric[0] && kind_of(records->cells[0]) == TG_CELL_TEXT;
    return leads_with_text && records->filled != dialect->width ? TITLE : FAULTY_ROW;
}

/* pandas names columns 0, 1, 2, ... unless told otherwise, perhaps after an unnamed index or a named first
 * column. */
static bool counts_columns(const tg_records *records) {
    size_t first = kind_of(records->cells[0]) != TG_CELL_NUMBER;
    for (size_t i = first; i < records->filled; i++) {
        double number = -1;
        tg_text cell = records->cells[i];
        if (tg_read_cell(cell, TG_SHOWS_POINT, &number) != TG_CELL_NUMBER || number != (double)(i - first) ||
            memchr(cell.at, '.', (size_t)(cell.end - cell.at)))
            return false;
    }
    const char *end = records->rest.end - records->rest.at > SAMPLE_BYTES ? records->rest.at + SAMPLE_BYTES
                                                                          : records->rest.end;
    return records->filled >= 3 && memchr(records->rest.at, '.', (size_t)(end - records->rest.at));
}

/* The body starts after the last header or title before the first whole row. A faulty row after that is
   reported, not passed over. */
static tg_status find_body(tg_text text, tg_dialect *dialect, tg_error *error) {
    tg_records records = tg_records_begin(text, dialect->delimiter);
    dialect->body = text;
    dialect->body_line = 1;
    bool after_faulty = false, after_header = false;
    for (size_t seen = 0; seen < SAMPLE_RECORDS && tg_next_record(&records); seen += !records.is_comment) {
        role found = records.is_comment                          ? TITLE
                     : !after_header && counts_columns(&records) ? HEADER
                                                                 : role_of(&records, dialect);
        if (found == WHOLE_ROW)
            break;
        after_faulty = found == FAULTY_ROW || (after_faulty && (found != HEADER || after_header));
        after_header = after_header || found == HEADER;
        if (!after_faulty) {
            dialect->body.at = records.rest.at;
            dialect->body_line = records.next_line;
        }
    }
    dialect->preamble = (tg_text){text.at, dialect->body.at};
    bool failed = records.failed;
    tg_records_free(&records);
    return failed ? TG_OUT_OF_MEMORY(error) : TG_OK;
}

/* The whole body is searched, since one number decides how all those like 1,234 are read. */
static tg_status find_marks(tg_dialect *dialect, tg_error *error) {
    size_t size = (size_t)(dialect->body.end - dialect->body.at);
    bool has_commas = false;
    tg_records records = tg_records_begin(dialect->body, dialect->delimiter);
    bool possible = memchr(dialect->body.at, dialect->delimiter == ',' ? '"' : ',', size);
    while (possible && next_row(&records)) {
        for (size_t i = 0; i < tg_min(records.count, dialect->width); i++) {
            tg_text cell = records.cells[i];
            dialect->marks |= dialect->is_numeric[i] ? tg_mark_shown(cell) : 0;
            has_commas =
                has_commas || (dialect->is_numeric[i] && memchr(cell.at, ',', (size_t)(cell.end - cell.at)));
        }
    }
    if (!has_commas)
        dialect->marks = TG_SHOWS_POINT;
    else if (dialect->marks == 0 && dialect->delimiter == ';' && !memchr(dialect->body.at, '.', size))
        dialect->marks = TG_SHOWS_COMMA;
    bool failed = records.failed;
    tg_records_free(&records);
    return failed ? TG_OUT_OF_MEMORY(error) : TG_OK;
}

/* Rows such as 0,05 are two whole numbers, or one number with a decimal comma. A header, a minus sign in the
   second half, or a zero leading it, tells which. */
static tg_status settle_one_column(tg_text text, tg_dialect *dialect, tg_error *error) {
    tg_records records = tg_records_begin(text, ',');
    bool all_digits = true, is_fraction = false, is_long = false;
    size_t names = 0, line = 0;
    for (size_t seen = 0; all_digits && next_in_sample(&records, text, &seen);) {
        if (kind_of(records.cells[0]) == TG_CELL_TEXT) {
            names = records.filled;
            continue;
        }
        tg_text second = records.cells[records.count - 1];
        for (const char *at = records.text.at + (*records.text.at == '-'); at < records.text.end; at++)
            all_digits = all_digits && (*at == ',' || (*at >= '0' && *at <= '9') ||
                                        (at > second.at && *at && strchr("eE+-", *at)));
        is_fraction = is_fraction || (records.count == 2 && second.end - second.at > 1 && *second.at == '0');
        is_long = is_long || (records.count == 2 && second.end - second.at > 3);
        line = is_long && !line ? records.line : line;
    }
    tg_records_free(&records);
    if (!all_digits || names > 1)
        return TG_OK;
    if (names == 1 || is_fraction) {
        dialect->delimiter = ';';
        dialect->width = 1;
    } else if (is_long) {
        return TG_FAIL(error, TG_BAD_FILE,
                       "line %zu, column 1: the comma may split two whole numbers or be a decimal mark; say "
                       "which with `table.delimiter` (\",\" or \";\")",
                       line);
    }
    return TG_OK;
}

tg_status tg_find_dialect(tg_arena *arena, tg_text text, tg_dialect *dialect, tg_error *error) {
    bool chosen = dialect->delimiter != 0;
    TG_TRY(find_delimiter(&text, dialect, error));
    if (!chosen && dialect->delimiter == ',' && dialect->width == 2)
        TG_TRY(settle_one_column(text, dialect, error));
    TG_TRY(find_columns(arena, text, dialect, error));
    TG_TRY(find_body(text, dialect, error));
    return dialect->marks ? TG_OK : find_marks(dialect, error);
}
