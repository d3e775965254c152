/* A surrogate's errors on samples that it was not fitted to. */
#ifndef TG_VALIDATE_H
#define TG_VALIDATE_H

#include "core/base/watch.h"
#include "core/samples.h"
#include "core/surrogate.h"

/* Adds a patch's error on one admitted value. `scratch` is of tg_measure_scratch's size. */
tg_status tg_measure_error(const tg_chart_at *chart, const tg_patch *patch, const double *x,
                           const double *value, tg_measured *measured, tg_scratch scratch, tg_error *error);
size_t tg_measure_scratch(const tg_manifold *manifold, const tg_patch *patch);

/* Updates `accuracies`, one for each patch, from admitted samples inside the domain. Those that repeat one
   another or one of the `fitted` points are measured, but do not count as fresh. */
tg_status tg_validate(const tg_surrogate *surrogate, const tg_samples *validation, const tg_samples *fitted,
                      tg_accuracy *accuracies, tg_warnings *warnings, tg_watch watch, tg_error *error);

#endif
