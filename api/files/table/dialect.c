#include "api/files/table/delimiter.h"
#include "api/files/table/header.h"
#include "api/files/table/vectors.h"
#include "api/text/times.h"

static tg_cell_kind kind_of(tg_text cell) {
    double unused;
    return tg_read_cell(cell, TG_SHOWS_POINT, &unused);
}

/* Between commas, whole numbers with spaces may be the halves of 1,5 2,5. */
static size_t entries_of(tg_text cell, const tg_dialect *dialect) {
    bool may_be_halves = dialect->delimiter == ',' && dialect->has_only_whole_numbers && cell.at < cell.end &&
                         tg_skip_brackets(cell) == cell.at && !memchr(cell.at, ',', tg_length(cell));
    if (may_be_halves)
        return 0;
    return tg_read_vector(cell, dialect->has_decimal_commas, NULL, 0);
}

tg_cell_kind tg_kind_in(const tg_records *row, const tg_dialect *dialect, size_t cell) {
    if (cell >= row->count)
        return TG_CELL_MISSING;
    return dialect->slots[cell].size > 1 && entries_of(row->cells[cell], dialect) ? TG_CELL_NUMBER
                                                                                  : kind_of(row->cells[cell]);
}

static bool has_number(const tg_records *row, const tg_dialect *dialect) {
    for (size_t i = 0; i < row->filled; i++)
        if (kind_of(row->cells[i]) == TG_CELL_NUMBER || entries_of(row->cells[i], dialect))
            return true;
    return false;
}

/* Trackers leave a marker's cells empty while it is hidden, so the usual row may not be the widest. */
static bool widen(tg_text text, tg_dialect *dialect) {
    size_t usual = dialect->width, lead = 0;
    tg_records records = tg_records_begin(text, dialect->delimiter);
    for (size_t seen = 0; tg_next_in_sample(&records, text, &seen);) {
        if (records.filled != usual || !has_number(&records, dialect))
            continue;
        dialect->padded_width = lead == 0 ? records.count : dialect->padded_width;
        lead = records.count == dialect->padded_width ? lead + 1 : lead - 1;
    }
    bool failed = records.failed, is_named = false;
    tg_records_free(&records);
    records = tg_records_begin(text, dialect->delimiter);
    for (size_t seen = 0; dialect->delimiter != ' ' && tg_next_in_sample(&records, text, &seen);) {
        if (records.filled <= usual || records.filled > dialect->padded_width)
            continue;
        is_named = is_named || !has_number(&records, dialect);
        if (is_named && records.count == dialect->padded_width &&
            kind_of(records.cells[0]) == TG_CELL_NUMBER &&
            kind_of(records.cells[records.filled - 1]) == TG_CELL_NUMBER)
            dialect->width = tg_max(dialect->width, records.filled);
    }
    failed |= records.failed;
    tg_records_free(&records);
    return !failed;
}

typedef struct {
    uint16_t numbers, texts, times, vectors;
    uint16_t lead; /* of the slot's size over other sizes, which finds that of most vectors */
} votes;

static size_t count_words(const tg_records *row, tg_text cell) {
    size_t words = 1;
    for (const char *at = cell.at + 1; at < cell.end; at++)
        words += *at == row->delimiter && (*at != ' ' || at[-1] != ' ');
    return words > 1 && tg_is_quoted(row, cell) ? 1 : words;
}

static void vote(const tg_records *row, tg_text cell, const tg_dialect *dialect, votes *cast, tg_slot *slot) {
    tg_cell_kind kind = kind_of(cell);
    size_t entries = kind == TG_CELL_TEXT ? entries_of(cell, dialect) : 0;
    bool is_time = kind == TG_CELL_NUMBER && tg_read_time(cell, &(double){0});
    cast->numbers += kind == TG_CELL_NUMBER;
    cast->texts += kind == TG_CELL_TEXT;
    cast->times += is_time;
    cast->vectors += entries > 0;
    if (entries > 0) {
        slot->size = cast->lead == 0 ? entries : slot->size;
        cast->lead += entries == slot->size ? 1 : -1;
    }
    if (is_time || entries > 0) {
        slot->words = count_words(row, cell);
        slot->was_text = !is_time || !tg_has_iso_date(cell);
        slot->was_joined = !slot->was_text && slot->words > 1 && row->delimiter == ' ';
    }
}

static void settle_slot(votes cast, tg_slot *slot) {
    bool has_numbers = 2 * cast.numbers > cast.texts,
         has_vectors = !has_numbers && 2 * cast.vectors > cast.texts;
    slot->is_numeric = has_numbers || has_vectors;
    slot->is_time = has_numbers && 2 * cast.times > cast.numbers;
    slot->size = has_vectors ? slot->size : 1;
    if (!has_vectors && !slot->is_time) {
        slot->words = 1;
        slot->was_text = slot->was_joined = false;
    }
}

/* A cell is numeric if its numbers, or its vectors, outweigh its text. */
static tg_status find_slots(tg_arena *arena, tg_text text, tg_dialect *dialect, tg_error *error) {
    size_t usual = dialect->width;
    if (!widen(text, dialect))
        return TG_OUT_OF_MEMORY(error);
    votes *cast = tg_arena_take(arena, dialect->width, sizeof *cast);
    dialect->slots = tg_arena_take(arena, dialect->width, sizeof *dialect->slots);
    if (arena->failed)
        return TG_OUT_OF_MEMORY(error);
    tg_records records = tg_records_begin(text, dialect->delimiter);
    for (size_t seen = 0; tg_next_in_sample(&records, text, &seen);) {
        bool counts =
            records.filled >= usual && records.filled <= dialect->width && has_number(&records, dialect);
        for (size_t i = 0; counts && i < records.filled; i++)
            vote(&records, records.cells[i], dialect, &cast[i], &dialect->slots[i]);
    }
    bool failed = records.failed;
    tg_records_free(&records);
    for (size_t i = 0; i < dialect->width; i++) {
        settle_slot(cast[i], &dialect->slots[i]);
        dialect->slots[i].first = dialect->columns;
        dialect->columns += dialect->slots[i].size;
        dialect->least_cells = dialect->slots[i].is_numeric ? i + 1 : dialect->least_cells;
    }
    if (failed || !(dialect->cell_of = tg_arena_take(arena, dialect->columns, sizeof *dialect->cell_of)))
        return TG_OUT_OF_MEMORY(error);
    for (size_t i = 0; i < dialect->width; i++)
        for (size_t entry = 0; entry < dialect->slots[i].size; entry++)
            dialect->cell_of[dialect->slots[i].first + entry] = i;
    return TG_OK;
}

typedef enum { TITLE, HEADER, FAULTY_ROW, WHOLE_ROW } role;

static bool is_units(const tg_records *records) {
    for (size_t i = 0; i < records->filled; i++)
        if (!tg_is_unit(records->cells[i]) || kind_of(records->cells[i]) == TG_CELL_NUMBER)
            return false;
    return true;
}

static role role_of(const tg_records *records, const tg_dialect *dialect, bool after_header) {
    size_t numeric = 0, numbers = 0, texts = 0;
    for (size_t i = 0; i < dialect->width; i++) {
        tg_cell_kind kind = dialect->slots[i].is_numeric ? tg_kind_in(records, dialect, i) : TG_CELL_MISSING;
        /* A title's number may fall where the rows have a date or a vector. */
        if (kind == TG_CELL_NUMBER && dialect->slots[i].was_text && texts > 0 &&
            !entries_of(records->cells[i], dialect) && !tg_read_time(records->cells[i], &(double){0}))
            kind = TG_CELL_TEXT;
        numeric += dialect->slots[i].is_numeric;
        numbers += kind == TG_CELL_NUMBER;
        texts += kind == TG_CELL_TEXT;
    }
    if (numbers == numeric)
        return WHOLE_ROW;
    if (numbers == 0 && texts > 0)
        return 2 * texts >= numeric ? HEADER : TITLE;
    if (numbers == 0 &&
        (is_units(records) || (records->count == 1 && kind_of(records->cells[0]) == TG_CELL_TEXT)))
        return TITLE;
    bool leads_with_text = dialect->slots[0].is_numeric && tg_kind_in(records, dialect, 0) == TG_CELL_TEXT,
         is_wordy = texts > 1 && (dialect->delimiter == ' ' || !after_header);
    return leads_with_text && (records->filled != dialect->width || is_wordy) ? TITLE : FAULTY_ROW;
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
    const char *end = records->rest.end - records->rest.at > TG_SAMPLE_BYTES
                          ? records->rest.at + TG_SAMPLE_BYTES
                          : records->rest.end;
    return records->filled >= 3 && memchr(records->rest.at, '.', (size_t)(end - records->rest.at));
}

/* The body starts after the last header or title before the first whole row. A faulty row after that is
   reported, not passed over. Settings look like faulty rows, but a header follows them: the first, or any
   if they have not the rows' shape, or two if there is one such line. */
static tg_status find_body(tg_text text, tg_dialect *dialect, tg_error *error) {
    tg_records records = tg_records_begin(text, dialect->delimiter);
    dialect->body = text;
    dialect->body_line = 1;
    size_t faulty = 0, shaped = 0, headers_since = 0;
    bool after_header = false;
    for (size_t seen = 0; seen < TG_SAMPLE_RECORDS && tg_next_record(&records); seen += !records.is_comment) {
        role found = records.is_comment                          ? TITLE
                     : !after_header && counts_columns(&records) ? HEADER
                                                                 : role_of(&records, dialect, after_header);
        if (found == WHOLE_ROW)
            break;
        faulty += found == FAULTY_ROW;
        shaped += found == FAULTY_ROW &&
                  (records.filled == dialect->width || records.count == dialect->padded_width);
        headers_since = found == FAULTY_ROW ? 0 : headers_since + (found == HEADER);
        if (found == HEADER && (!after_header || shaped == 0 || (shaped == 1 && headers_since > 1)))
            faulty = shaped = 0;
        after_header = after_header || found == HEADER;
        if (faulty == 0) {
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
    while (possible && tg_next_row(&records)) {
        for (size_t i = 0; i < tg_min(records.count, dialect->width); i++) {
            tg_text cell = records.cells[i];
            bool is_number = dialect->slots[i].is_numeric && dialect->slots[i].size == 1;
            dialect->marks |= is_number ? tg_mark_shown(cell) : 0;
            has_commas = has_commas || (is_number && memchr(cell.at, ',', (size_t)(cell.end - cell.at)));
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

tg_status tg_find_dialect(tg_arena *arena, tg_text text, tg_dialect *dialect, tg_error *error) {
    TG_TRY(tg_find_delimiter(arena, &text, dialect, error));
    dialect->has_only_whole_numbers = !memchr(text.at, '.', tg_min(tg_length(text), TG_SAMPLE_BYTES));
    TG_TRY(find_slots(arena, text, dialect, error));
    TG_TRY(find_body(text, dialect, error));
    TG_TRY(tg_find_headers(arena, dialect, error));
    return dialect->marks ? TG_OK : find_marks(dialect, error);
}
