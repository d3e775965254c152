/* Dividing a step of a fit into parts that idle threads may take. */
#ifndef TG_PARTS_H
#define TG_PARTS_H

#include "core/fit/fitter.h"

/* `own` is a fitter for this part alone. */
typedef tg_status tg_part_task(tg_fitter *own, void *argument, size_t part);

/* Runs the parts, and takes over their warnings, repairs and first failure in order, so that the outcome does
   not depend on which thread ran which. */
tg_status tg_run_parts(tg_fitter *fitter, size_t parts, tg_part_task *task, void *argument);

typedef tg_status tg_row_task(tg_fitter *own, void *argument, size_t row);

/* The same for a task on each of many samples, which costs about one operation of the manifold. */
tg_status tg_run_rows(tg_fitter *fitter, size_t rows, tg_row_task *task, void *argument);

#endif
