#include "api/files/table/asides.h"

#include <ctype.h>
#include <stdio.h>
#include <strings.h>

void tg_note_aside(tg_asides *asides, const tg_records *line, bool is_marked) {
    enum { HALF = TG_LISTED_ASIDES / 2 };
    if (asides->count >= TG_LISTED_ASIDES)
        memmove(asides->listed + HALF, asides->listed + HALF + 1, (HALF - 1) * sizeof(tg_aside));
    tg_aside *aside = &asides->listed[tg_min(asides->count++, TG_LISTED_ASIDES - 1)];
    tg_text text = tg_shorten(tg_trim(line->text), TG_ASIDE_SIZE);
    aside->line = line->line;
    snprintf(aside->text, sizeof aside->text, "%.*s", (int)tg_length(text), text.at);
    if (!is_marked && asides->unmarked++ == 0)
        asides->first_unmarked = *aside;
}

/* Files joined end to end repeat their header. */
static bool repeats_preamble(const tg_records *row, const tg_dialect *dialect) {
    enum { SEARCHED = 1 << 20 }; /* bytes, since each faulty row comes here */
    tg_text text = tg_trim(row->text), preamble = dialect->preamble;
    preamble.at = preamble.end - tg_min(tg_length(preamble), SEARCHED);
    const char *found = memmem(preamble.at, tg_length(preamble), text.at, tg_length(text));
    if (!found)
        return false;
    const char *after = found + tg_length(text);
    while (found > preamble.at && (found[-1] == ' ' || found[-1] == '\t'))
        found--;
    return (found == preamble.at || found[-1] == '\n' || found[-1] == '\r') &&
           (row->filled >= dialect->least_cells || after == preamble.end || *after == '\n' || *after == '\r');
}

/* As CCSDS messages have between their segments: DATA_STOP, START_TIME = ..., COMMENT .... */
static bool starts_with_keyword(const tg_records *row) {
    tg_text word = {row->text.at, row->text.at};
    while (word.end < row->text.end && (isupper((unsigned char)*word.end) || *word.end == '_'))
        word.end++;
    tg_text rest = tg_trim((tg_text){word.end, row->text.end});
    return word.at < word.end &&
           (tg_same_text(word, tg_as_text("COMMENT")) ||
            (rest.at == rest.end ? memchr(word.at, '_', tg_length(word)) != NULL : *rest.at == '='));
}

/* The first four are no name for a run, as "max" may be. */
static const char *const SUMMARIES[] = {"total",   "sum", "totals",  "grand total", "mean",   "average",
                                        "minimum", "min", "maximum", "max",         "median", "std"};
enum { SURE_SUMMARIES = 4 };

static tg_text label_of(const tg_records *row) {
    const tg_text *cell = row->cells;
    while (cell->at == cell->end)
        cell++;
    return (tg_text){cell->at, cell->end - (cell->end[-1] == ':' && tg_length(*cell) > 1)};
}

static bool is_summary(tg_text label, size_t known) {
    for (size_t i = 0; i<known && * label.at> '9'; i++)
        if (strlen(SUMMARIES[i]) == tg_length(label) &&
            strncasecmp(SUMMARIES[i], label.at, tg_length(label)) == 0)
            return true;
    return false;
}

bool tg_is_total(const tg_records *row) {
    return is_summary(label_of(row), SURE_SUMMARIES);
}

tg_line_role tg_role_of_line(const tg_records *row, const tg_dialect *dialect) {
    size_t numeric = 0, numbers = 0, texts = 0;
    tg_cell_kind first = TG_CELL_MISSING;
    for (size_t i = 0; i < dialect->width && (i < row->count || numbers == numeric); i++) {
        if (!dialect->slots[i].is_numeric)
            continue;
        tg_cell_kind kind = tg_kind_in(row, dialect, i);
        first = numeric++ ? first : kind;
        numbers += kind == TG_CELL_NUMBER;
        texts += kind == TG_CELL_TEXT;
    }
    if (numbers == numeric)
        return tg_is_total(row) ? TG_CLOSING_LINE : TG_DATA_ROW;
    if (repeats_preamble(row, dialect))
        return TG_REPEATED_HEADER;
    if (first == TG_CELL_NUMBER)
        return TG_DATA_ROW;
    if (starts_with_keyword(row) &&
        (dialect->slots->is_numeric || dialect->delimiter == ' ' || row->count == 1))
        return TG_KEYWORD_LINE;
    /* A row that was cut short, or has a fault in its first cell, still starts as a number does. */
    tg_text label = label_of(row);
    bool is_worded = tg_read_cell(label, TG_SHOWS_POINT, &(double){0}) == TG_CELL_TEXT &&
                     !isdigit((unsigned char)label.at[tg_length(label) > 1 && strchr("+-.", *label.at)]);
    bool has_other_shape = row->filled != dialect->width && (texts > 0 || row->count < dialect->least_cells);
    bool is_closing = is_summary(label, TG_COUNT(SUMMARIES)) ||
                      (numbers == 0 && (texts > 0 || row->filled == 1)) ||
                      (has_other_shape && (dialect->slots->is_numeric || numbers == 0));
    return is_worded && is_closing ? TG_CLOSING_LINE : TG_DATA_ROW;
}
