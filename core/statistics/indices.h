/* Sobol' indices through a manifold's distance. Private to this folder. */
#ifndef TG_INDICES_H
#define TG_INDICES_H

#include "core/statistics/design.h"

/* Settles the number of samples, and fills in the indices. The spread is set too, but from the distances
   between pairs of values, which gives the true one only in a flat space. */
tg_status tg_find_indices(tg_design *design, tg_statistics *statistics, tg_warnings *warnings);

/* Whether that spread is no more than rounding. */
bool tg_is_constant(const tg_design *design, const tg_statistics *statistics);

#endif
