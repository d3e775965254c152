/* A polynomial's largest norm on the cube, bounded by its values on a finer grid. */
#ifndef TG_NORM_H
#define TG_NORM_H

#include "core/poly/tensor.h"

/* Work stops once the bound is at most `enough`. */
tg_status tg_bound_norm(const tg_tensor *coefficients, double enough, double *bound, tg_watch watch,
                        tg_error *error);

#endif
