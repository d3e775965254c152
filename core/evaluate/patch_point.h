/* What one patch gives at a wrapped point, as if it had no neighbours. The scratch is a surrogate's. */
#ifndef TG_PATCH_POINT_H
#define TG_PATCH_POINT_H

#include "core/evaluate/results.h"
#include "core/surrogate.h"

/* All of the results but `patch`. The bound is NAN outside the domain. */
void tg_evaluate_patch(const tg_surrogate *surrogate, const tg_patch *patch, const double *x,
                       const tg_results *results, tg_scratch scratch);

/* The bound alone, also where the patch reaches across a seam. */
double tg_patch_bound(const tg_surrogate *surrogate, const tg_patch *patch, const double *x,
                      tg_scratch scratch);

#endif
