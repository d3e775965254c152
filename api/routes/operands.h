/* The values and tangents that /distance, /log and /exp work on: one or many, as JSON or .npy. */
#ifndef TG_OPERANDS_H
#define TG_OPERANDS_H

#include "api/call.h"

typedef struct {
    const char *name; /* of the field that it came in */
    bool is_single;
    size_t count, stride; /* a single one has a stride of 0, and so stands in every row */
    double *rows;
} tg_operand;

/* The fields from the query, and from a JSON body or an upload's `spec`. `parts` are the names of the parts
   that an upload may have. */
tg_status tg_read_operand_fields(tg_call *call, const char *const *names, const char *const *parts,
                                 void *fields);

/* From either of two fields, or from an uploaded part of either name. `many` may have no name, for what is
   always single. With `takes_body`, a .npy body stands for `many`. */
tg_status tg_read_operand(tg_call *call, tg_json one, tg_json many, bool takes_body, const tg_shape *shape,
                          tg_operand *operand);

static inline double *tg_operand_row(const tg_operand *operand, size_t row) {
    return operand->rows + row * operand->stride;
}

/* Adds the operand's field and row to an error's. */
tg_status tg_within_operand(tg_status status, tg_error *error, const tg_operand *operand, size_t row);

/* Room for a result of that many numbers for each row, if the reply stays within its limit. */
tg_status tg_room_for_results(tg_call *call, size_t count, size_t size, double **results);

/* Under `key`, or as .npy with a warning in a header. */
tg_status tg_reply_with_results(tg_call *call, const char *key, const tg_operand *results,
                                const tg_shape *shape, const tg_warnings *warnings);

#endif
