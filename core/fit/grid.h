/* The paper's algorithm: interpolation on a tensor grid of Chebyshev nodes. */
#ifndef TG_GRID_H
#define TG_GRID_H

#include "core/fit/tangents.h"

/* Samples in the order of a grid on `box`, which holds the domain. */
typedef struct {
    tg_grid grid;
    tg_box box;
    tg_subset subset;
    const double
        *positions[TG_MAX_INPUTS]; /* where an input's nodes really are, if not quite on the grid's */
} tg_gridded;

/* The whole fit, from admitted samples. */
tg_status tg_interpolate_grid(tg_fitter *fitter, const tg_gridded *gridded);

/* Whether the samples, in any order, are a Chebyshev grid. If so, describes it in the fitter's arena. */
tg_status tg_recognize_grid(tg_fitter *fitter, const tg_samples *samples, tg_gridded *gridded, bool *found);

#endif
