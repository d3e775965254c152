/* How a surrogate is named: "rod" for its newest version, or "rod@3". */
#ifndef TG_REFERENCE_H
#define TG_REFERENCE_H

#include <stdint.h>

#include "api/text/json_scan.h"

enum { TG_NAME_SIZE = 129, TG_LABEL_SIZE = TG_NAME_SIZE + 24 };

typedef struct {
    char name[TG_NAME_SIZE];
    int64_t version; /* 0 for the newest */
} tg_reference;

tg_status tg_check_name(const char *name, tg_error *error);
tg_status tg_parse_reference(const char *text, tg_reference *reference, tg_error *error);

/* The field is required. */
tg_status tg_read_reference(tg_json json, tg_reference *reference, tg_error *error);

tg_label tg_reference_label(const tg_reference *reference);
tg_status tg_no_such_surrogate(const tg_reference *reference, tg_error *error);

#endif
