/* A fit that predicts its samples little better than their mean does is most often on the wrong manifold. */
#ifndef TG_UNEXPLAINED_H
#define TG_UNEXPLAINED_H

#include "core/fit/tangents.h"

/* The root mean square distance of the values from their middle, by some pairs of them. */
double tg_spread_of(tg_fitter *fitter, const tg_subset *samples);

/* `typical` is the root mean square error on samples that the fit did not see. True if it warns. */
bool tg_warn_if_unexplained(tg_fitter *fitter, double typical, double spread);

#endif
