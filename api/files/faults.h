/* The rows of a data set that cannot be used, gathered so that one error can list them. */
#ifndef TG_FAULTS_H
#define TG_FAULTS_H

#include <stdint.h>

#include "core/base/status.h"

enum { TG_LISTED_FAULTS = 12, TG_EXPLAINED_FAULTS = 3 };

typedef struct {
    uint32_t *lines;                       /* of each row in its file; NULL where rows go by their index */
    size_t count;                          /* set by whoever counts the rows at the end */
    size_t listed, rows[TG_LISTED_FAULTS]; /* the first, ascending */
    tg_error causes[TG_LISTED_FAULTS];
} tg_faults;

/* The first cause noted for a row stands. */
void tg_note_fault(tg_faults *faults, size_t row, const tg_error *cause);

/* The first fault's status and field, with a message that lists the rest. */
tg_status tg_report_faults(const tg_faults *faults, const char *advice, tg_error *error);

#endif
