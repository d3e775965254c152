/* Dividing a step of a fit into tasks that idle threads may take. */
#ifndef TG_PARALLEL_H
#define TG_PARALLEL_H

#include "core/fit/fitter.h"

/* `own` is a fitter for this task alone. */
typedef tg_status tg_indexed_task(tg_fitter *own, void *argument, size_t task);

/* Performs the tasks, and takes over their warnings, repairs and first failure in order, so that the outcome
   does not depend on which thread ran which. */
tg_status tg_in_parallel(tg_fitter *fitter, size_t tasks, tg_indexed_task *perform, void *argument);

typedef tg_status tg_row_task(tg_fitter *own, void *argument, size_t row);

/* The same for work on each of many samples, which costs about one operation of the manifold. */
tg_status tg_rows_in_parallel(tg_fitter *fitter, size_t rows, tg_row_task *perform, void *argument);

#endif
