#include "api/files/data_file.h"

#include <math.h>

#include "api/files/foreign.h"
#include "api/files/packed/sheet.h"
#include "api/files/table/names.h"

#define OPTION_FIELDS(X) X(delimiter) X(decimal) X(encoding) X(sheet) X(as_previewed)
TG_FIELDS(option_fields, OPTION_FIELDS);

enum { LISTED_SHEETS = 12, ENCODING_SIZE = 32 };

static tg_status read_options(const option_fields *fields, tg_dialect *dialect, char *encoding,
                              tg_error *error) {
    static const char *const delimiters[] = {",", ";", "\t", " ", "|", NULL}, *const decimals[] = {".", ",",
                                                                                                   NULL};
    size_t delimiter = SIZE_MAX, decimal = SIZE_MAX;
    TG_TRY(tg_read_choice(fields->delimiter, delimiters, &delimiter, error));
    TG_TRY(tg_read_choice(fields->decimal, decimals, &decimal, error));
    TG_TRY(tg_read_flag(fields->as_previewed, &dialect->as_previewed, error));
    dialect->marks = decimal == 0 ? TG_SHOWS_POINT : decimal == 1 ? TG_SHOWS_COMMA : 0;
    dialect->has_decimal_commas = dialect->marks == TG_SHOWS_COMMA;
    if (delimiter != SIZE_MAX)
        dialect->delimiter = *delimiters[delimiter];
    return tg_read_text(fields->encoding, encoding, ENCODING_SIZE, error);
}

static void list_sheets(const tg_workbook *book, tg_error *error) {
    for (size_t i = 0; i < tg_min(book->sheet_count, LISTED_SHEETS); i++)
        tg_error_append(error, "%s\"%.40s\"", i ? ", " : "", book->sheets[i].name);
}

/* The trouble may be that another sheet was meant. */
static tg_status in_sheet(tg_status status, const tg_data_file *file, tg_error *error) {
    if ((status == TG_BAD_FILE || status == TG_INVALID) && file->sheet && file->book.sheet_count > 1) {
        tg_error_append(error, ". That is in the sheet \"%.40s\"; `table.sheet` chooses among ",
                        file->sheet->name);
        list_sheets(&file->book, error);
    }
    return status;
}

static tg_status choose_sheet(tg_data_file *file, tg_json chosen, tg_error *error) {
    const tg_workbook *book = &file->book;
    char name[256] = "";
    size_t index = SIZE_MAX;
    TG_TRY(tg_is_string(chosen) ? tg_read_text(chosen, name, sizeof name, error)
                                : tg_read_count(chosen, 0, book->sheet_count - 1, &index, error));
    int best = 0;
    for (size_t i = 0; i < book->sheet_count; i++) {
        const tg_sheet *sheet = &book->sheets[i];
        int like = !chosen.at             ? 2 - sheet->is_hidden
                   : tg_is_string(chosen) ? tg_likeness(tg_as_text(sheet->name), tg_as_text(name)) - 1
                                          : i == index;
        if (like > best && sheet->member) {
            file->sheet = sheet;
            best = like;
        }
    }
    if (file->sheet)
        return TG_OK;
    tg_error_set(error, TG_INVALID, "sheet", "the workbook has no such sheet of cells; it has ");
    list_sheets(book, error);
    return TG_INVALID;
}

static tg_status open_workbook(tg_data_file *file, tg_json chosen, tg_error *error) {
    unsigned marks;
    file->format = TG_XLSX_FILE;
    TG_TRY(tg_open_workbook(&file->archive, &file->book, error));
    TG_TRY(tg_within(choose_sheet(file, chosen, error), error, "table"));
    TG_TRY(tg_put_sheet(&file->sheet_text, &marks, &file->archive, &file->book, file->sheet, error));
    tg_buffer_free(&file->book.texts);
    file->dialect.delimiter = ',';
    file->dialect.marks = file->dialect.marks ? file->dialect.marks : marks;
    tg_text text = tg_as_text(tg_buffer_text(&file->sheet_text));
    return in_sheet(tg_find_dialect(&file->decoded, text, &file->dialect, error), file, error);
}

static tg_status open_text(tg_data_file *file, tg_text text, const char *encoding, tg_error *error) {
    TG_TRY(tg_refuse_foreign(text, error));
    if (!encoding[0])
        TG_TRY(tg_decode_unicode(&file->decoded, &text, error));
    TG_TRY(tg_decode_code_page(&file->decoded, &text, encoding[0] ? encoding : NULL, error));
    return tg_find_dialect(&file->decoded, text, &file->dialect, error);
}

tg_status tg_open_data_file(tg_data_file *file, tg_arena *results, tg_text contents, tg_json options,
                            tg_allowance allowance, tg_error *error) {
    option_fields fields = {0};
    char encoding[ENCODING_SIZE] = "";
    *file = (tg_data_file){tg_is_npy(contents) ? TG_NPY_FILE : TG_TEXT_FILE, results};
    if (file->format == TG_NPY_FILE)
        return tg_open_npy(results, contents, &file->arrays, error);
    TG_TRY(tg_read_fields(options, option_fields_names, &fields, error));
    TG_TRY(tg_within(read_options(&fields, &file->dialect, encoding, error), error, "table"));
    if (!tg_is_archive(contents))
        return open_text(file, contents, encoding, error);
    TG_TRY(tg_open_archive(&file->archive, contents, allowance, error));
    if (tg_is_workbook(&file->archive))
        return open_workbook(file, fields.sheet, error);
    file->format = TG_NPZ_FILE;
    return tg_is_npz(&file->archive) ? tg_open_npz(results, &file->archive, &file->arrays, error)
                                     : tg_refuse_archive(&file->archive, error);
}

void tg_close_data_file(tg_data_file *file) {
    tg_close_archive(&file->archive);
    tg_close_workbook(&file->book);
    tg_buffer_free(&file->sheet_text);
    tg_arena_free(&file->decoded);
}

tg_status tg_choose_columns(tg_data_file *file, tg_pick *picks, size_t count, tg_error *error) {
    if (tg_holds_arrays(file))
        return tg_pick_from_arrays(&file->arrays, picks, count, error);
    return in_sheet(tg_choose_in_table(&file->decoded, &file->dialect, picks, count, &file->warnings, error),
                    file, error);
}

/* A date that loses its style is left as a count of days, which only its name and its size betray. */
static void warn_of_serial_dates(tg_data_file *file, const tg_pick *pick) {
    enum { YEAR_2000 = 36526, YEAR_2040 = 51136 };
    for (size_t i = 0; i < tg_min(pick->count, TG_MOST_NAMED_COLUMNS); i++) {
        const double *x = pick->array.x + i;
        size_t row = 0, rows = pick->array.dims[0];
        while (row < rows && !(x[row * pick->count] < YEAR_2000 || x[row * pick->count] > YEAR_2040))
            row++;
        const char *name =
            rows > 0 && row == rows && !isnan(*x) ? tg_name_of_column(file, pick->columns[i], false) : NULL;
        if (name && (strcasestr(name, "date") || strcasestr(name, "time")))
            tg_warn(
                &file->warnings,
                "The column \"%.*s\" was read as plain numbers. If they are a spreadsheet's serial dates, "
                "format them as dates and save the file again.",
                (int)tg_length(tg_shorten(tg_as_text(name), 60)), name);
    }
}

tg_status tg_read_columns(tg_data_file *file, tg_pick *picks, size_t count, tg_faults *faults,
                          tg_error *error) {
    if (tg_holds_arrays(file))
        return TG_OK;
    const tg_asides *asides = &file->asides;
    TG_TRY(tg_read_table(file->results, &file->dialect, picks, count, faults, &file->asides, error));
    for (size_t i = 0; i < count; i++)
        warn_of_serial_dates(file, &picks[i]);
    if (asides->unmarked > 0)
        tg_warn(&file->warnings, "Line %zu of the table, \"%s\", was left out as not data%s.",
                asides->first_unmarked.line, asides->first_unmarked.text,
                asides->unmarked > 1 ? ", as were others after it, which /preview lists" : "");
    return TG_OK;
}

const char *tg_name_of_column(tg_data_file *file, size_t column, bool is_path) {
    return tg_holds_arrays(file) ? tg_array_column_name(&file->decoded, &file->arrays, column)
                                 : tg_column_name(&file->decoded, &file->dialect, column, is_path);
}

bool tg_is_time_column(const tg_data_file *file, size_t column) {
    return tg_holds_arrays(file) ? tg_array_at(&file->arrays, column)->array.is_time
                                 : file->dialect.slots[file->dialect.cell_of[column]].is_time;
}

uint64_t tg_times_in(const tg_data_file *file, const tg_pick *pick) {
    uint64_t times = 0;
    for (size_t i = 0; i < tg_min(pick->count, 64); i++)
        times |= (uint64_t)tg_is_time_column(file, pick->columns[i]) << i;
    return times;
}
