/* Roughly how many nanoseconds an operation takes on one core, for sizing work that must not depend on a
   clock. The formulas were fitted to the manifolds' examples, and hold within a factor of about five. */
#ifndef TG_COST_H
#define TG_COST_H

#include "core/surrogate.h"

/* A pull in the default chart, or a distance. */
double tg_pull_work(const tg_manifold *manifold);

/* A value in a batch, in the dearest patch. */
double tg_evaluation_work(const tg_surrogate *surrogate);

#endif
