/* A file of samples in any format that is read: text, .xlsx, .npy or .npz. */
#ifndef TG_DATA_FILE_H
#define TG_DATA_FILE_H

#include "api/files/arrays.h"
#include "api/files/packed/workbook.h"
#include "api/files/table/table.h"

typedef enum { TG_TEXT_FILE, TG_XLSX_FILE, TG_NPY_FILE, TG_NPZ_FILE } tg_file_format;

typedef struct {
    tg_file_format format;
    tg_arena *results, decoded;
    tg_archive archive;
    tg_arrays arrays;
    tg_workbook book;
    const tg_sheet *sheet;
    tg_buffer sheet_text;
    tg_dialect dialect;
    tg_asides asides;
    tg_warnings warnings;
} tg_data_file;

static inline bool tg_holds_arrays(const tg_data_file *file) {
    return file->format >= TG_NPY_FILE;
}

/* `options` is the request's `table` field, and may be absent. The numbers that are read go to `results`.
   Whatever this returns, the file must be closed, and until then `contents` must last. */
tg_status tg_open_data_file(tg_data_file *file, tg_arena *results, tg_text contents, tg_json options,
                            tg_allowance allowance, tg_error *error);
void tg_close_data_file(tg_data_file *file);

/* Finds the picks' columns. An error's field starts with the name of the pick's `chosen`. */
tg_status tg_choose_columns(tg_data_file *file, tg_pick *picks, size_t count, tg_error *error);

/* Then reads them. A faulty row of a table is noted, and holds NaN. */
tg_status tg_read_columns(tg_data_file *file, tg_pick *picks, size_t count, tg_faults *faults,
                          tg_error *error);

/* NULL for none. It lasts until the file is closed. tg_column_name says what a path is. */
const char *tg_name_of_column(tg_data_file *file, size_t column, bool is_path);

bool tg_is_time_column(const tg_data_file *file, size_t column);

/* Bit i is set if the pick's column i holds times. */
uint64_t tg_times_in(const tg_data_file *file, const tg_pick *pick);

#endif
