/* Where the two sides of a cut overlap, the answer moves from one's to the other's along the manifold
   (core/blend.h). The weight has two continuous derivatives, and each side is itself such a blend of its own
   sides, so the whole surrogate is as smooth. */
#ifndef TG_OVERLAP_H
#define TG_OVERLAP_H

#include "core/bound/report.h"

/* The value of the patches under a link, at a wrapped point, and its Jacobian unless that is NULL. */
void tg_blend_value(const tg_surrogate *surrogate, int64_t link, const double *x, double *value,
                    double *jacobian, tg_scratch scratch);

/* The report of the worst of those that have a share in a wrapped point, with what joining them adds.
   `accuracies` replaces the patches' own unless it is NULL. */
tg_report tg_blend_report(const tg_surrogate *surrogate, const tg_accuracy *accuracies, int64_t link,
                          const double *x, tg_scratch scratch);

/* That report's bound alone. */
double tg_blend_bound(const tg_surrogate *surrogate, int64_t link, const double *x, tg_scratch scratch);

/* In an overlap, replaces a patch's own tangent, and its Jacobian unless that is NULL, by those that the
   patch's chart takes to the blended value. They stay if the chart does not reach it. This one may lock, as
   LAPACK does. */
void tg_blend_tangent(const tg_surrogate *surrogate, const tg_patch *patch, const double *x, double *tangent,
                      double *jacobian, tg_scratch scratch);

#endif
