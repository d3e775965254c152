/* A set of exponents that holds, with each one, all those below it. Such a set spans the same polynomials in
   any graded basis and on any box, and changes of basis never leave it. */
#ifndef TG_LOWER_SET_H
#define TG_LOWER_SET_H

#include "core/poly/poly.h"

/* A member's place along one input. */
typedef struct {
    int32_t down, up; /* the members with the degree one less and one more; -1 if there is none */
    uint32_t degree;
} tg_rung;

/* Every member comes after those below it, and member 0 is the constant. */
typedef struct {
    size_t inputs, count, capacity;
    size_t nodes[TG_MAX_INPUTS]; /* the highest degree in each input, plus 1 */
    tg_rung *rungs;
} tg_lower_set;

static inline tg_rung *tg_rungs(const tg_lower_set *set, size_t member) {
    return set->rungs + member * set->inputs;
}

/* These return false when memory runs out. */
bool tg_lower_set_begin(tg_lower_set *set, size_t inputs);
bool tg_raise(tg_lower_set *set, size_t member, size_t input);

void tg_lower_set_free(tg_lower_set *set);

/* Drops all members from `count` on. */
void tg_lower_set_truncate(tg_lower_set *set, size_t count);

/* The member that lies one below, in input `other`, what tg_raise would add; -1 if there is none. */
int32_t tg_below_raised(const tg_lower_set *set, size_t member, size_t input, size_t other);

/* Whether raising a member's degree in one input gives a new exponent with all those below it in the set.
   Each such exponent is reported for one member only. */
bool tg_can_raise(const tg_lower_set *set, size_t member, size_t input);

/* Applies an upper triangular matrix along one input to `rows`, which has one row for each of the first
 * members. */
void tg_apply_upper(const tg_lower_set *set, size_t input, tg_matrix upper, tg_matrix rows);

/* A sparse polynomial on `coefficients`, which has a row for each of the first members. */
tg_status tg_sparse_poly(tg_arena *arena, const tg_lower_set *set, tg_matrix coefficients, tg_poly *poly,
                         tg_error *error);

#endif
