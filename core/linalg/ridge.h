/* Ridge regression by LAPACK: the u that minimises ‖a u − y‖² + noise² ‖u‖². These allocate and may fail.
   Right-hand sides and solutions are columns of row-major matrices. */
#ifndef TG_RIDGE_H
#define TG_RIDGE_H

#include "core/base/watch.h"
#include "core/linalg/matrix.h"

/* For more unknowns than rows: a aᵀ + noise² I = lower lowerᵀ. */
typedef struct {
    tg_matrix a; /* or with `blocks`, the reflectors of its QR factorisation */
    tg_matrix lower;
    double *blocks;
    tg_watch watch;
} tg_wide_ridge;

/* By Cholesky where the noise keeps that accurate, and otherwise by QR, which overwrites `a`. */
tg_status tg_factor_wide(tg_arena *arena, tg_matrix a, double noise, tg_watch watch, tg_wide_ridge *ridge,
                         tg_error *error);

/* b becomes lower⁻¹ b, or lower⁻ᵀ b. */
void tg_solve_lower(tg_matrix lower, bool transposed, tg_matrix b);

/* u = aᵀ lower⁻ᵀ w, which for w = lower⁻¹ y is the solution. `w` is overwritten. */
tg_status tg_solve_wide(const tg_wide_ridge *ridge, tg_matrix w, tg_matrix u, tg_error *error);

/* The diagonal of (lower lowerᵀ)⁻¹. `lower` is overwritten with its inverse. */
void tg_invert_lower(tg_matrix lower, double *diagonal);

/* For more rows than unknowns, a few at a time: adds columns columnsᵀ to lower lowerᵀ, by QR. `columns` has
   one for each row of the problem, and is overwritten. */
tg_status tg_absorb_rows(tg_matrix lower, tg_matrix columns, tg_error *error);

/* Overwrites the lower triangle of a symmetric matrix with its Cholesky factor, if it has one. */
bool tg_cholesky_in_place(tg_matrix a);

#endif
