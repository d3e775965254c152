/* An .xlsx workbook (ECMA-376): its sheets, and what their cells refer to. */
#ifndef TG_PACKED_WORKBOOK_H
#define TG_PACKED_WORKBOOK_H

#include "api/files/packed/xml.h"

typedef struct {
    const char *name, *id, *member; /* a chart's sheet has no `member` */
    bool is_hidden;
} tg_sheet;

/* How a style shows a number, which counts days in all but the first. */
typedef enum { TG_AS_NUMBER, TG_AS_DATE, TG_AS_CLOCK, TG_AS_DURATION } tg_shown_as;

typedef struct {
    tg_arena arena;
    tg_sheet *sheets;
    size_t sheet_count, sheet_capacity;
    bool counts_from_1904;
    uint8_t *styles; /* each a tg_shown_as */
    size_t style_count, style_capacity;
    tg_buffer texts; /* each ends in a NUL; the shared strings come first */
    size_t *strings; /* where those start */
    size_t string_count, string_capacity;
} tg_workbook;

bool tg_is_workbook(const tg_archive *archive);

/* Into a zeroed one, which must be closed whatever this returns. */
tg_status tg_open_workbook(tg_archive *archive, tg_workbook *book, tg_error *error);
void tg_close_workbook(tg_workbook *book);

/* Gathers a string's runs of text at the end of `texts`, from the elements within <si> or <is>. */
void tg_put_cell_text(tg_buffer *texts, tg_text run);

#endif
