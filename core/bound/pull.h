/* Positive curvature and retractions make a sample's tangent move further than the sample does. */
#ifndef TG_PULL_H
#define TG_PULL_H

#include "core/manifold.h"

/* The largest factor on a move of `distance`, over each factor of each of the samples' tangents. These are
   `rows`, in the coordinates of `basis` if that has an x. INFINITY if memory runs out. */
double tg_pull_stretch(const tg_chart_at *chart, tg_matrix rows, tg_matrix basis, double distance);

#endif
