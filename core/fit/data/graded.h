/* Terms in the order that a regression takes them up: by total degree, with less telling inputs counted
 * dearer. */
#ifndef TG_GRADED_H
#define TG_GRADED_H

#include "core/poly/lower_set.h"

typedef struct {
    tg_arena arena;
    tg_lower_set set;
    tg_poly poly;      /* for its terms and nodes */
    double *grades;    /* ascending; terms of one grade come and go together */
    double *roughness; /* 1 plus the squared norm of the weighted degrees */
} tg_graded;

/* Up to `most` terms. `prices` weigh the degree in each input; `nodes`, unless NULL, limits it. */
tg_status tg_graded_new(size_t inputs, const double *prices, const size_t *nodes, size_t most,
                        tg_graded *graded, tg_error *error);
void tg_graded_free(tg_graded *graded);

/* The most terms, up to `limit`, that make whole grades. */
size_t tg_whole_grades(const tg_graded *graded, size_t limit);

/* The first `terms` terms at each row of `t`. x is NULL when memory runs out. */
tg_matrix tg_design(tg_arena *arena, const tg_graded *graded, size_t terms, tg_matrix t);

/* The polynomial with these coefficients on `from`, written for the box `to` within it. They are overwritten.
 */
tg_status tg_restricted_poly(tg_arena *arena, const tg_graded *graded, tg_matrix coefficients,
                             const tg_box *from, const tg_box *to, tg_poly *poly, tg_error *error);

#endif
