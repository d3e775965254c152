/* Interpolation on a lower set at Leja nodes. They are nested one at a time, so every term costs exactly one
   sample and none is ever wasted. In the Newton basis, whose polynomials are at most 1, a term's coefficient
   is its surplus: the error at its node before it was added. */
#ifndef TG_LEJA_H
#define TG_LEJA_H

#include "core/poly/lower_set.h"

enum { TG_LEJA_NODES = 200 };

/* The node of a member, in the cube. */
void tg_leja_point(const tg_lower_set *set, size_t member, double *t);

/* In place, with a row for each member: from values to surpluses, and from those to Chebyshev coefficients.
 */
void tg_to_surpluses(const tg_lower_set *set, tg_matrix rows);
void tg_surpluses_to_chebyshev(const tg_lower_set *set, tg_matrix rows);

#endif
