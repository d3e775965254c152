/* One version of a surrogate, loaded and ready to answer. Any number of threads may share it. */
#ifndef TG_RECORD_H
#define TG_RECORD_H

#include <stdatomic.h>

#include "api/files/surrogate_file.h"
#include "api/reference.h"
#include "core/bound/report.h"

typedef struct {
    tg_surrogate surrogate;
    tg_matrix basis;
} tg_reduced;

typedef struct {
    tg_surrogate surrogate;
    tg_json description;
    tg_reference reference;
    tg_label label;
    size_t cost;           /* the multiplications in the dearest patch's polynomial */
    tg_buffer bound_reply; /* to a request for the whole domain's bound, which never changes */
    _Atomic(tg_reduced *) reduced;
} tg_record;

/* Whatever this returns, the record must be closed. */
tg_status tg_record_open(tg_record *record, tg_text file, const tg_reference *reference,
                         size_t manifold_limit, tg_error *error);
void tg_record_close(tg_record *record);

/* Made on first use, which takes a factorisation. */
tg_status tg_record_reduced(tg_record *record, const tg_reduced **reduced, tg_error *error);

/* The grid that it interpolates; without `inputs` if there is none. */
tg_grid tg_record_grid(const tg_record *record);

/* The body of a reply from /bound. `record` may be NULL, and `warnings` are those known already. */
json_t *tg_report_json(const tg_record *record, const tg_report *report, tg_warnings *warnings);

/* The members of a file's description that are part of the API, ending in NULL. */
extern const char *const tg_reported_facts[];

/* What GET /surrogates/NAME says, but for the name and the versions. */
json_t *tg_describe(const tg_record *record);

json_t *tg_box_json(const tg_box *box);

/* The form, nodes and ranks, added to an object. */
void tg_describe_poly(json_t **object, const tg_poly *poly);

#endif
