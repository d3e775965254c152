/* Cells that hold several numbers: (1 2 3), ((1 2) (3 4)), [1, 2, 3], 1,2,3. */
#ifndef TG_TABLE_VECTORS_H
#define TG_TABLE_VECTORS_H

#include "api/files/table/cells.h"

static inline bool tg_opens_bracket(char c) {
    return c == '(' || c == '[' || c == '{';
}

static inline bool tg_closes_bracket(char c) {
    return c == ')' || c == ']' || c == '}';
}

/* The end of the numbers in brackets that the text starts with, or its start if it has none. */
const char *tg_skip_brackets(tg_text text);

/* How many numbers the cell holds, or 0 if it is no vector. The first `room` go to `entries`, with NaN for
   one that is missing. */
size_t tg_read_vector(tg_text cell, bool has_decimal_commas, double *entries, size_t room);

#endif
