/* What the library's files share: the inside of its handle. */
#ifndef TG_OPENED_H
#define TG_OPENED_H

#pragma GCC visibility push(default)
#include "api/library/tangent.h"
#pragma GCC visibility pop

#include "api/record.h"

/* The name by which requests know the surrogate. */
#define TG_OPENED_NAME "this"

struct tangent_surrogate {
    tg_record record;
    tg_report report;
    size_t velocity_sizes[2]; /* by axes; 0 for none */
};

/* Before anything is computed. Only the first call does something. */
void tg_prepare_library(void);

#endif
