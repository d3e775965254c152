/* What neighbouring runs show: whether the image leaves the chart, and along which input it moves. */
#ifndef TG_NEIGHBOURS_H
#define TG_NEIGHBOURS_H

#include "core/fit/learn/outlook.h"
#include "core/fit/tangents.h"

/* Looks beside the runs that the lesson misses most. Its rows must be those of the tangents. */
tg_status tg_look_for_tear(tg_fitter *fitter, const tg_tangents *tangents, const tg_lesson *lesson,
                           bool *is_torn);

/* Raises the doubts of probes that lie unusually far from every run. The prior may be sure of them by a
   symmetry, which holds only where it was seen. */
tg_status tg_doubt_the_voids(const tg_lesson *lesson, tg_outlook *outlook, tg_error *error);

/* The input along which the values travel farthest across the box. It needs no chart. */
size_t tg_longest_input(tg_fitter *fitter, const tg_box *box, const tg_subset *runs);

#endif
