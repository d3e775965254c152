/* Roughly how many nanoseconds an operation takes on one core, for sizing work that must not depend on a
   clock. The formulas follow timings of each type of manifold at a small size. */
#ifndef TG_COST_H
#define TG_COST_H

#include "core/surrogate.h"

/* A pull in the default chart, or a distance, of about that length. */
double tg_pull_work(const tg_manifold *manifold, double length);

/* A value in a batch, in the dearest patch. */
double tg_evaluation_work(const tg_surrogate *surrogate);

/* The first of the patches' polynomials that takes the most multiplications. */
const tg_poly *tg_dearest_poly(const tg_surrogate *surrogate);

#endif
