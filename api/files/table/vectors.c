#include "api/files/table/vectors.h"

#include <math.h>

/* Enough for a list of matrices. It also bounds how often a line of unclosed brackets is scanned. */
enum { DEEPEST = 4 };

const char *tg_skip_brackets(tg_text text) {
    const char *at = text.at + (text.at < text.end && *text.at == '~'); /* Simbody's mark of a row */
    if (at == text.end || !tg_opens_bracket(*at))
        return text.at;
    for (int depth = 0; at < text.end && depth <= DEEPEST; at++) {
        depth += tg_opens_bracket(*at) - tg_closes_bracket(*at);
        if (depth == 0)
            return at + 1;
        if (!*at || !strchr("0123456789+-.eEdD,; \t()[]{}~naifNAIF", *at))
            break;
    }
    return text.at;
}

/* What lies between two entries. */
typedef struct {
    int commas, semicolons, spaces, brackets;
} gap;

static bool take_separator(tg_text *text, bool has_decimal_commas, gap *seen, long *depth) {
    char c = *text->at;
    size_t space = tg_space_at(*text);
    if (space)
        seen->spaces++;
    else if (c == ',' && !has_decimal_commas)
        seen->commas++;
    else if (c == ';')
        seen->semicolons++;
    else if (tg_opens_bracket(c) || tg_closes_bracket(c) || c == '~')
        seen->brackets++;
    else
        return false;
    *depth += tg_opens_bracket(c) - tg_closes_bracket(c);
    text->at += tg_max(space, 1);
    return true;
}

static tg_text take_entry(tg_text *text, bool has_decimal_commas) {
    const char *start = text->at;
    for (tg_text rest = *text;
         rest.at < rest.end && !take_separator(&rest, has_decimal_commas, &(gap){0}, &(long){0});)
        text->at = ++rest.at;
    return (tg_text){start, text->at};
}

size_t tg_read_vector(tg_text cell, bool has_decimal_commas, double *entries, size_t room) {
    size_t count = 0, numbers = 0;
    long depth = 0;
    gap between = {0};
    bool is_bracketed = false, has_point = cell.at < cell.end && memchr(cell.at, '.', tg_length(cell));
    for (;; count++) {
        gap seen = {0};
        while (cell.at < cell.end && take_separator(&cell, has_decimal_commas, &seen, &depth)) {
        }
        is_bracketed = count == 0 ? seen.brackets > 0 : is_bracketed;
        if (seen.commas + seen.semicolons > (count > 0 && cell.at < cell.end) ||
            (seen.brackets && !is_bracketed))
            return 0;
        if (cell.at == cell.end)
            break;
        if (count > 0 && !seen.brackets) {
            between.commas += seen.commas && !seen.spaces;
            between.semicolons += seen.semicolons;
            between.spaces += !seen.commas && !seen.semicolons;
        }
        double entry;
        tg_cell_kind kind = tg_read_cell(take_entry(&cell, has_decimal_commas),
                                         has_decimal_commas ? TG_SHOWS_COMMA : TG_SHOWS_POINT, &entry);
        if (kind != TG_CELL_NUMBER && kind != TG_CELL_MISSING)
            return 0;
        numbers += kind == TG_CELL_NUMBER;
        if (count < room)
            entries[count] = kind == TG_CELL_NUMBER ? entry : NAN;
    }
    /* In 1,5 2,5 and 1,5;2,5 the commas may be decimal ones. */
    bool is_ambiguous = between.commas && (between.spaces || (between.semicolons && !has_point));
    return depth == 0 && count > 1 && numbers > 0 && !is_ambiguous ? count : 0;
}
