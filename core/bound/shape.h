/* The shape of a grid's interpolation error, which tells how much of its peak the validation points have
 * seen. */
#ifndef TG_ERROR_SHAPE_H
#define TG_ERROR_SHAPE_H

#include "core/bound/accuracy.h"
#include "core/poly/poly.h"

/* The interpolation part of ε that `errors`, the tangent errors at the rows of `t`, support. The polynomial
   interpolates on a grid of the accuracy's kind. NAN where it shows no shape, or is too large to examine. */
tg_status tg_bound_by_shape(const tg_poly *poly, const tg_accuracy *accuracy, tg_matrix t,
                            const double *errors, double *interpolation, tg_watch watch, tg_error *error);

#endif
