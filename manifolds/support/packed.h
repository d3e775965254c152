/* Symmetric matrices as the list of their distinct entries, for `spd`. */
#ifndef TG_PACKED_H
#define TG_PACKED_H

#include "core/manifold.h"

/* The last is the full matrix as an inner manifold, which no user wrote in any order. */
enum { TG_FULL, TG_UPPER, TG_LOWER, TG_VOIGT, TG_WITHIN };
#define TG_PACKINGS \
    { [TG_FULL] = "full", [TG_UPPER] = "upper", [TG_LOWER] = "lower", [TG_VOIGT] = "voigt" }

/* The `init` of every order but the full matrix, which is the inner manifold. */
tg_status tg_init_packed(tg_manifold *manifold, tg_arena *arena, tg_error *error);

/* For a matrix that is not positive definite: adds to the message the orders in which its numbers are. */
void tg_suggest_orders(const tg_manifold *manifold, const double *value, tg_scratch scratch, tg_error *error);

#endif
