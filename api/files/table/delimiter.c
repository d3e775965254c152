#include "api/files/table/delimiter.h"

#include "api/files/table/header.h"
#include "api/files/table/vectors.h"

/* From the one that is least likely within a cell. */
#define DELIMITERS "\t;|, "

static tg_cell_kind kind_of(tg_text cell) {
    double unused;
    return tg_read_cell(cell, TG_SHOWS_POINT, &unused);
}

/* Of a row, or summed over the rows of one width. */
typedef struct {
    char delimiter;
    size_t width;
    double score;
    double numbers, entries; /* in cells of their own, and in vectors */
    double groups;           /* vectors within one pair of brackets */
    double scraps;           /* text with a delimiter in it */
    double headers;          /* rows without a number */
    bool has_lists;          /* of numbers with spaces between them */
    bool has_wide_gaps;      /* the same, with spaces beyond ASCII */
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

static bool has_any(tg_text cell, const char *characters, size_t count) {
    for (const char *at = cell.at; at < cell.end; at++)
        if (memchr(characters, *at, count))
            return true;
    return false;
}

/* Numbers without brackets are a vector only beside other cells, and between lesser marks than split those.
 */
static size_t entries_in(const tg_records *row, tg_text cell, const tg_dialect *dialect) {
    size_t greater = tg_min(strcspn(DELIMITERS, (char[]){row->delimiter, 0}), strcspn(DELIMITERS, ","));
    bool is_enclosed = tg_skip_brackets(cell) > cell.at || tg_is_quoted(row, cell);
    if (!is_enclosed && (row->filled < 2 || has_any(cell, DELIMITERS, greater)))
        return 0;
    return tg_read_vector(cell, dialect->has_decimal_commas, NULL, 0);
}

static trial try_row(const tg_records *row, const tg_dialect *dialect, bool with_vectors) {
    static const char marks[] = ",;\t|\"";
    trial found = {.width = row->filled};
    bool has_label = false, has_bare_vector = false;
    for (size_t i = 0; i < row->filled; i++) {
        tg_text cell = row->cells[i];
        tg_cell_kind kind = kind_of(cell);
        found.numbers += kind == TG_CELL_NUMBER;
        if (kind != TG_CELL_TEXT)
            continue;
        size_t entries = entries_in(row, cell, dialect);
        has_label = has_label || entries == 0;
        has_bare_vector = has_bare_vector || (entries > 0 && tg_skip_brackets(cell) == cell.at);
        found.entries += (double)entries;
        found.groups += entries > 0 && tg_skip_brackets(cell) == cell.end;
        found.scraps += !(with_vectors && entries > 0) && has_any(cell, marks, sizeof marks - 1);
        found.has_lists |= starts_with_two_numbers(cell);
        found.has_wide_gaps |= tg_has_wide_space(cell) && tg_read_vector(cell, true, NULL, 0) > 0;
    }
    /* In "run 7,0.5,2" the space lies within a label. */
    found.scraps += with_vectors && row->delimiter == ' ' && has_label && has_bare_vector;
    double numbers = found.numbers + (with_vectors ? found.entries : 0);
    found.score = numbers > 0 ? numbers * numbers / (numbers + found.scraps) : 0;
    found.headers = numbers == 0;
    return found;
}

typedef struct {
    const tg_dialect *dialect;
    const char *candidates;
    bool failed;
} search;

/* The names in the last line of the first comment, or 0 if it may be a sentence. */
static size_t names_in_comment(search *s, tg_text text, char delimiter) {
    tg_records lines = tg_records_begin(text, delimiter);
    tg_text comment = {text.at, text.at};
    for (size_t seen = 0; seen < TG_SAMPLE_RECORDS && tg_next_record(&lines) &&
                          (lines.is_comment || comment.at == comment.end);
         seen++)
        comment = lines.is_comment ? lines.text : comment;
    tg_records names = tg_records_begin(tg_without_comment_mark(comment), delimiter);
    size_t count = tg_next_row(&names) ? names.filled : 0;
    for (size_t i = 0; i < count; i++)
        count = memchr(names.cells[i].at, ' ', tg_length(names.cells[i])) ? 0 : count;
    s->failed |= lines.failed || names.failed;
    tg_records_free(&lines);
    tg_records_free(&names);
    return count;
}

/* The right delimiter leaves rows of one width, with many numbers and few scraps of them. */
static trial try_delimiter(search *s, tg_text text, char delimiter, bool with_vectors) {
    trial rows[TG_SAMPLE_RECORDS] = {0}, best = {0};
    tg_records records = tg_records_begin(text, delimiter);
    size_t seen = 0;
    while (tg_next_in_sample(&records, text, &seen))
        rows[seen - 1] = try_row(&records, s->dialect, with_vectors);
    for (size_t i = 0; i < seen; i++) {
        trial same = {delimiter, rows[i].width};
        for (const trial *row = rows; row < rows + seen; row++) {
            if (row->width != same.width)
                continue;
            same.score += row->score;
            same.entries += row->entries;
            same.groups += row->groups;
            same.headers += row->headers;
            same.scraps += row->score > 0 ? row->scraps : 0;
            same.has_lists |= row->has_lists;
            same.has_wide_gaps |= row->has_wide_gaps;
        }
        best = same.score > best.score ? same : best;
    }
    best.headers += best.width > 1 && best.entries > 0 && best.groups == 0 &&
                    names_in_comment(s, text, delimiter) == best.width;
    s->failed |= records.failed;
    tg_records_free(&records);
    return best;
}

static trial best_for_numbers(search *s, tg_text text) {
    trial best = {0};
    for (const char *candidate = s->candidates; *candidate; candidate++) {
        trial found = try_delimiter(s, text, *candidate, false);
        /* Splitting at spaces finds numbers inside labels too, and cannot see an empty cell. So it must win
           clearly: by far, unless the other delimiter leaves numbers stuck together. */
        double lead = *candidate != ' ' || best.width < 2 ? 1 : best.has_lists ? 1.3 : 8;
        bool has_decimal_commas = *candidate == ' ' && best.delimiter == ',' && best.has_lists &&
                                  best.headers == 0 && found.scraps == 0 &&
                                  found.score >= best.score; /* as in 1,5 2,5 */
        best = found.score > best.score * lead || has_decimal_commas ? found : best;
    }
    return best;
}

/* Where several read all the numbers, brackets and then a header say which belong together. */
static bool is_better(trial a, trial b) {
    return a.score != b.score     ? a.score > b.score
           : a.groups != b.groups ? a.groups > b.groups
                                  : a.headers > b.headers;
}

static trial best_with_vectors(search *s, tg_text text, trial plain) {
    trial best = plain.delimiter ? try_delimiter(s, text, plain.delimiter, true) : plain;
    for (const char *candidate = s->candidates; *candidate; candidate++) {
        trial found = try_delimiter(s, text, *candidate, true);
        /* Without brackets, a wrong delimiter leaves vectors too. A tab is seldom wrong, or one that a header
         * has. */
        bool is_vouched = found.groups > plain.groups || found.headers > plain.headers || plain.score == 0 ||
                          (*candidate == '\t' && found.headers == plain.headers);
        best = found.entries > 0 && found.scraps == 0 && is_vouched && is_better(found, best) ? found : best;
    }
    return best.entries > 0 ? best : plain;
}

static trial best_delimiter(search *s, tg_text text) {
    trial best = best_for_numbers(s, text);
    return best.score == 0 || best.scraps > 0 || best.entries > 0 ? best_with_vectors(s, text, best) : best;
}

/* Rows such as 0,05 are two whole numbers, or one number with a decimal comma. A header, a minus sign in the
   second half, or a zero leading it, tells which. */
static tg_status settle_one_column(tg_text text, tg_dialect *dialect, tg_error *error) {
    tg_records records = tg_records_begin(text, ',');
    bool all_digits = true, is_fraction = false, is_long = false;
    size_t names = 0, line = 0;
    for (size_t seen = 0; all_digits && tg_next_in_sample(&records, text, &seen);) {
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

tg_status tg_find_delimiter(tg_arena *arena, tg_text *text, tg_dialect *dialect, tg_error *error) {
    bool is_chosen = dialect->delimiter != 0;
    if (text->end - text->at > 5 && memcmp(text->at, "sep=", 4) == 0 && !is_chosen) /* Excel's own hint. */
        dialect->delimiter = text->at[4];
    char given[2] = {dialect->delimiter};
    search s = {dialect, given[0] ? given : DELIMITERS};
    trial best = best_delimiter(&s, *text);
    /* Wide spaces also group thousands and lie within names, so they split only what is unreadable otherwise.
     */
    if ((best.score == 0 || best.width == 1 || (best.has_wide_gaps && best.delimiter == ' ')) &&
        tg_has_wide_space(tg_shorten(*text, TG_SAMPLE_BYTES))) {
        tg_text spaced = tg_plain_spaces(arena, *text);
        trial other = best_delimiter(&s, spaced);
        bool has_lone_numbers = best.width == 1 && best.entries == 0 && !best.has_wide_gaps &&
                                other.score <= 2 * best.score; /* such as 1 234,5 */
        if (other.score > 0 && !has_lone_numbers) {
            best = other;
            *text = spaced;
        }
    }
    if (s.failed || arena->failed)
        return TG_OUT_OF_MEMORY(error);
    if (best.score == 0)
        return TG_FAIL(error, TG_BAD_FILE,
                       "the table has no rows of numbers; it takes cells split by commas, semicolons, "
                       "tabs or spaces");
    dialect->delimiter = best.delimiter;
    dialect->width = best.width;
    return !is_chosen && best.delimiter == ',' && best.width == 2 ? settle_one_column(*text, dialect, error)
                                                                  : TG_OK;
}
