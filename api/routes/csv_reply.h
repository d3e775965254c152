/* Replies as CSV, with the points and the fit's own names if they are asked for. */
#ifndef TG_CSV_REPLY_H
#define TG_CSV_REPLY_H

#include "api/call.h"

typedef struct {
    size_t inputs;                     /* the columns that lead each row, or 0 */
    uint64_t times;                    /* those among them that are written as dates */
    json_t *input_names, *value_names; /* lists, in which any may be null; or NULL */
    tg_buffer header;
} tg_csv;

/* A flag that only a CSV reply can follow. */
tg_status tg_read_csv_flag(tg_call *call, tg_json json, bool *flag);

/* Takes the names from a surrogate's description, or a job's spec. */
void tg_name_csv(tg_csv *csv, tg_json description, bool with_values);

typedef struct {
    char text[256];
} tg_csv_name;

/* The given name, or one such as x0 or value3. */
tg_csv_name tg_input_name(const tg_csv *csv, size_t input);
tg_csv_name tg_value_name(const tg_csv *csv, size_t index);

/* Adds a cell to the header, such that a spreadsheet shows it as text. */
void tg_put_csv_name(tg_csv *csv, const char *format, ...) TG_PRINTF(2);

/* Starts the header with the points, if there are to be any, and `size` values. */
void tg_begin_csv_header(tg_csv *csv, size_t size);

/* Frees what `csv` holds. */
tg_status tg_reply_with_csv(tg_call *call, tg_csv *csv, const double *points, const double *rows,
                            size_t count, size_t columns);

#endif
