/* Great circles, for every manifold that is made of spheres. Vectors have `size` entries. */
#ifndef TG_UNIT_VECTOR_H
#define TG_UNIT_VECTOR_H

#include "core/linalg/series.h"
#include "core/manifold.h"

/* Normalises x and adds its defect to `repair`. */
tg_status tg_unit_repair(double *x, size_t size, tg_repair *repair, tg_error *error);

/* Writes the logarithm of sign·q at p and returns its length, the angle. At the antipode any direction would
   do, and the one written is only as long as the angle. */
double tg_unit_log(const double *p, const double *q, double sign, size_t size, double *tangent);

void tg_unit_exp(const double *p, tg_matrix tangent, tg_matrix value);

/* The same as a manifold's `block_exp`. */
void tg_unit_exp_block(const double *p, size_t size, const tg_pushing *job, tg_lanes *beyond);

#endif
