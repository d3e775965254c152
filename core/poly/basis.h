/* The functions of one input that a polynomial combines: Chebyshev polynomials, or for a periodic input
   1, cos πt, sin πt, cos 2πt, sin 2πt, ... Index 2k - 1 is then cos kπt, and index 2k is sin kπt. */
#ifndef TG_BASIS_H
#define TG_BASIS_H

#include "core/poly/chebyshev.h"

/* Whether a mask, such as a polynomial's `periodic`, has that input. */
static inline bool tg_has_input(uint64_t mask, size_t input) {
    return mask >> input & 1;
}

/* The first `count` functions at t, and their derivatives. */
void tg_basis_values(bool periodic, double t, size_t count, double *values);
void tg_basis_block(bool periodic, const double *t, size_t count, double *values); /* for a block of points */
void tg_basis_slopes(bool periodic, double t, size_t count, double *slopes);
void tg_basis_slopes_block(bool periodic, const double *values, const double *t, size_t count,
                           double *slopes);

/* Node `index` of `count`, ascending. Periodic nodes are equally spaced from -1, whatever the kind. */
double tg_basis_node(bool periodic, size_t index, size_t count, int kind);

/* The count × count matrix from values at the nodes to coefficients. x is NULL when memory runs out. */
tg_matrix tg_basis_analysis(tg_arena *arena, bool periodic, size_t count, int kind);

/* The count × terms matrix from coefficients to values at the nodes. */
tg_matrix tg_basis_synthesis(tg_arena *arena, bool periodic, size_t count, int kind, size_t terms);

/* Point `index` of the grid on the box; the last input varies fastest. */
void tg_grid_point(const tg_grid *grid, const tg_box *box, size_t index, double *x);

/* Refuses a grid whose nodes fall together when rounded to doubles. */
tg_status tg_check_grid(const tg_grid *grid, const tg_box *box, tg_error *error);

#endif
