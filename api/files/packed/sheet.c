#include "api/files/packed/sheet.h"

#include <math.h>

#include "api/files/table/records.h"
#include "api/text/numbers.h"
#include "api/text/times.h"

enum { MOST_ROWS = 1 << 24, MOST_COLUMNS = 1 << 14 }; /* Excel has 2^20 and 2^14; others, more rows */

/* The days from each epoch to 1970. The first counts a 29 February 1900, as its day 60. */
enum { DAYS_FROM_1900 = 25569, DAYS_FROM_1904 = 24107, FALSE_LEAP_DAY = 60, DAY = 86400 };

/* Seconds. A date written with 15 digits is this close to the millisecond that it stands for. */
static const double DATE_ROUNDING = 1e-5;

/* A cell's type, by its first letter where that tells. The others hold their text. */
enum { NUMBER = 'n', SHARED_STRING = 's', BOOLEAN = 'b', ERROR = 'e', FORMULA_TEXT = 'f' };

typedef struct {
    uint32_t row, column; /* from 1 */
    uint64_t at : 62;     /* in the workbook's texts */
    uint64_t is_text : 1, is_copy : 1;
} cell;

typedef struct {
    tg_archive *archive;
    tg_workbook *book;
    cell *cells, open;
    size_t count, capacity, sorted, rows, columns;
    char type;
    size_t style;
    bool has_formula, has_value, is_phonetic;
    tg_error *error;
} reading;

static bool is(const char *name, const char *other) {
    return *name == *other && strcmp(name, other) == 0;
}

/* Reads AB12. Returns its end, or NULL. */
static const char *read_place(const char *at, cell *place) {
    size_t row = 0, column = 0;
    for (; *at >= 'A' && *at <= 'Z' && column <= MOST_COLUMNS; at++)
        column = 26 * column + (size_t)(*at - 'A' + 1);
    for (; *at >= '0' && *at <= '9' && row <= MOST_ROWS; at++)
        row = 10 * row + (size_t)(*at - '0');
    place->row = (uint32_t)row;
    place->column = (uint32_t)column;
    return row && column && row <= MOST_ROWS && column <= MOST_COLUMNS ? at : NULL;
}

static tg_status add(reading *r, cell added) {
    if (!tg_reserve(&r->cells, &r->capacity, r->count + 1, sizeof added))
        return TG_OUT_OF_MEMORY(r->error);
    r->cells[r->count++] = added;
    r->rows = tg_max(r->rows, added.row);
    r->columns = tg_max(r->columns, added.column);
    return TG_OK;
}

static int compare_places(const void *first, const void *second) {
    const cell *a = first, *b = second;
    return a->row != b->row ? (a->row < b->row ? -1 : 1) : (a->column > b->column) - (a->column < b->column);
}

static int compare_cells(const void *first, const void *second) {
    int order = compare_places(first, second);
    return order ? order : (int)((const cell *)first)->is_copy - (int)((const cell *)second)->is_copy;
}

static void sort(reading *r) {
    size_t i = 1;
    while (i < r->count && compare_cells(&r->cells[i - 1], &r->cells[i]) <= 0)
        i++;
    if (i < r->count)
        qsort(r->cells, r->count, sizeof(cell), compare_cells);
    r->sorted = r->count;
}

/* Text stands in all the cells that it is merged over, and a number in all the rows. */
static tg_status merge(reading *r, const char *range) {
    cell first = {0}, last = {0};
    const char *colon = read_place(range, &first);
    if (!colon || *colon != ':' || !read_place(colon + 1, &last) || r->count == 0)
        return TG_OK;
    if (r->sorted == 0)
        sort(r);
    const cell *found = bsearch(&first, r->cells, r->sorted, sizeof first, compare_places);
    if (!found)
        return TG_OK;
    cell copy = *found;
    copy.is_copy = true;
    size_t bottom = tg_min(last.row, r->rows),
           right = copy.is_text ? tg_min(last.column, r->columns) : first.column;
    for (copy.row = first.row; copy.row <= bottom && first.column <= right; copy.row++) {
        TG_TRY(tg_spend(r->archive, (right - first.column + 1) * sizeof copy, r->error));
        for (copy.column = first.column + (copy.row == first.row); copy.column <= right; copy.column++)
            TG_TRY(add(r, copy));
    }
    return TG_OK;
}

static tg_status start_cell(reading *r, const char **attributes) {
    const char *place = tg_xml_attribute(attributes, "r");
    r->open = (cell){r->open.row, r->open.column + 1, r->book->texts.size};
    if (*place ? !read_place(place, &r->open) : r->open.row == 0 || r->open.column > MOST_COLUMNS)
        return TG_FAIL(r->error, TG_BAD_FILE, "the sheet has a cell at \"%.20s\", which is no place in it",
                       place);
    r->type = *tg_xml_attribute(attributes, "t");
    if (is(tg_xml_attribute(attributes, "t"), "str"))
        r->type = FORMULA_TEXT;
    r->style = tg_xml_count(attributes, "s", 0);
    r->has_formula = r->has_value = false;
    return TG_OK;
}

static tg_status start(void *context, const char *name, const char **attributes) {
    reading *r = context;
    if (is(name, "c"))
        return start_cell(r, attributes);
    if (is(name, "row")) {
        size_t row = tg_xml_count(attributes, "r", r->open.row + 1);
        if (row > MOST_ROWS)
            return TG_FAIL(r->error, TG_BAD_FILE, "the sheet has more than %d rows", MOST_ROWS);
        r->open = (cell){(uint32_t)row};
    }
    r->has_formula |= is(name, "f");
    r->is_phonetic |= is(name, "rPh");
    return is(name, "mergeCell") ? merge(r, tg_xml_attribute(attributes, "ref")) : TG_OK;
}

static double rounded_seconds(double days) {
    double seconds = days * DAY, milliseconds = round(seconds * 1e3) / 1e3;
    return fabs(seconds - milliseconds) < DATE_ROUNDING ? milliseconds : round(seconds * 1e6) / 1e6;
}

static void put_number(reading *r, tg_text text) {
    tg_workbook *book = r->book;
    tg_shown_as style = r->style < book->style_count ? book->styles[r->style] : TG_AS_NUMBER;
    double days = 0;
    char digits[TG_NUMBER_SIZE];
    if (style != TG_AS_NUMBER && tg_scan_number(text.at, text.end, &days) == text.end &&
        isfinite(days * DAY * 1e6)) {
        /* Excel shows a timestamp with fractions as minutes and seconds alone. No clock runs for a year. */
        if (style == TG_AS_DATE || (style == TG_AS_CLOCK && days > 366)) {
            double whole = floor(days), epoch = book->counts_from_1904  ? DAYS_FROM_1904
                                                : days < FALSE_LEAP_DAY ? DAYS_FROM_1900 - 1
                                                                        : DAYS_FROM_1900;
            tg_put(&book->texts, tg_time_label((whole - epoch) * DAY + rounded_seconds(days - whole)).text);
            return;
        }
        text = (tg_text){digits, tg_print_number(digits, rounded_seconds(days))};
    }
    r->open.is_text = tg_scan_number(text.at, text.end, &days) != text.end;
    tg_put_cell_text(&book->texts, text);
    if (tg_length(text) > 4 && text.end[-4] == '.' && !memchr(text.end - 3, 'E', 3) &&
        !memchr(text.end - 3, 'e', 3))
        tg_put(&book->texts, "0"); /* 1.234 alone might group thousands. */
}

static tg_status end_value(reading *r, tg_text text) {
    tg_workbook *book = r->book;
    r->has_value = text.at < text.end || r->type == FORMULA_TEXT;
    if (text.at == text.end)
        return TG_OK;
    r->open.is_text = true;
    if (r->type == SHARED_STRING) {
        char *end;
        size_t index = strtoull(text.at, &end, 10);
        if (end == text.at || index >= book->string_count)
            return TG_FAIL(r->error, TG_BAD_FILE, "row %u names a shared string that is not there",
                           r->open.row);
        r->open.at = book->strings[index];
    } else if (r->type == BOOLEAN) {
        tg_put(&book->texts, *text.at == '0' ? "FALSE" : "TRUE");
    } else if (r->type == ERROR) {
        bool is_known = tg_read_cell(text, TG_SHOWS_POINT, &(double){0}) == TG_CELL_MISSING;
        tg_put_cell_text(&book->texts, is_known ? text : tg_as_text("#N/A"));
    } else if (!r->type || r->type == NUMBER) {
        put_number(r, tg_trim(text));
    } else {
        tg_put_cell_text(&book->texts, text);
    }
    return TG_OK;
}

static tg_status end(void *context, const char *name, tg_text text) {
    reading *r = context;
    tg_buffer *texts = &r->book->texts;
    r->is_phonetic &= !is(name, "rPh");
    if (is(name, "v"))
        return end_value(r, text);
    if (is(name, "t") && !r->is_phonetic) {
        tg_put_cell_text(texts, text);
        r->open.is_text = r->has_value = true;
    }
    if (!is(name, "c") || r->open.row == 0 || r->open.column == 0)
        return TG_OK;
    if (r->has_formula && !r->has_value) {
        tg_put(texts, "a formula never calculated");
        r->open.is_text = true;
    }
    tg_put_bytes(texts, "", 1);
    TG_TRY(tg_buffer_status(texts, r->error));
    return texts->data[r->open.at] ? add(r, r->open) : TG_OK;
}

/* Text is quoted, and led by a space so that it is never taken for a comment. */
static void put_cell(tg_buffer *csv, const cell *written, const char *text) {
    if (!written->is_text) {
        tg_put(csv, text);
        return;
    }
    tg_text kept = tg_shorten(tg_trim(tg_as_text(text)), TG_LONGEST_QUOTE / 2 - 8);
    tg_put(csv, "\" ");
    for (const char *at = kept.at; at < kept.end; at++)
        tg_put_bytes(csv, *at == '"' ? "\"\"" : at, *at == '"' ? 2 : 1);
    tg_put(csv, tg_trim(tg_as_text(kept.end)).at[0] ? "…\"" : "\"");
}

static void put_many(tg_buffer *csv, char character, size_t count) {
    char *room = tg_room_in(csv, count);
    if (room) {
        memset(room, character, count);
        csv->size += count;
    }
}

static bool is_remark(const char *text) {
    return (*text == '#' && text[1] == ' ') || *text == '%' || (*text == '/' && text[1] == '/');
}

static tg_status put_rows(tg_buffer *csv, reading *r) {
    const char *texts = r->book->texts.data;
    size_t row = 1, column = 1;
    for (const cell *each = r->cells, *last = r->cells + r->count - 1; each <= last; each++) {
        if (each > r->cells && compare_places(each - 1, each) == 0)
            continue;
        size_t before = csv->size;
        bool starts_row = each == r->cells || each->row > row;
        if (each->row > row) {
            put_many(csv, ',', each == r->cells ? 0 : r->columns - column);
            put_many(csv, '\n', each->row - row);
            column = 1;
        }
        put_many(csv, ',', each->column - column);
        if (starts_row && each->column == 1 && (each == last || each[1].row > each->row) &&
            is_remark(texts + each->at))
            tg_put(csv, texts + each->at);
        else
            put_cell(csv, each, texts + each->at);
        row = each->row;
        column = each->column;
        TG_TRY(tg_spend(r->archive, csv->size - before + strlen(texts + each->at) * each->is_text, r->error));
    }
    put_many(csv, ',', r->columns - column);
    return tg_buffer_status(csv, r->error);
}

static unsigned marks_of_texts(const reading *r) {
    unsigned marks = 0;
    bool has_commas = false;
    for (const cell *each = r->cells; each < r->cells + r->count; each++) {
        tg_text text = tg_as_text(each->is_text ? r->book->texts.data + each->at : "");
        if (tg_read_cell(text = tg_trim(text), TG_SHOWS_POINT, &(double){0}) != TG_CELL_NUMBER)
            continue;
        marks |= tg_mark_shown(text);
        has_commas = has_commas || memchr(text.at, ',', tg_length(text));
    }
    return !has_commas ? TG_SHOWS_POINT : marks ? marks : TG_SHOWS_POINT | TG_SHOWS_COMMA;
}

tg_status tg_put_sheet(tg_buffer *csv, unsigned *marks, tg_archive *archive, tg_workbook *book,
                       const tg_sheet *sheet, tg_error *error) {
    reading r = {archive, book, .error = error};
    tg_status status = tg_read_xml(archive, sheet->member, (tg_xml_reader){start, end}, &r, error);
    if (status == TG_OK && r.count > 0) {
        sort(&r);
        status = put_rows(csv, &r);
    }
    *marks = status == TG_OK && r.count > 0 ? marks_of_texts(&r) : TG_SHOWS_POINT;
    free(r.cells);
    return status;
}
