/* The bound at a point, made cheap: a short polynomial for the logarithm of the doubt. */
#ifndef TG_SPREAD_H
#define TG_SPREAD_H

#include "core/fit/fitter.h"

/* From that logarithm at some probes, and an accuracy whose `spread` is the largest doubt. Settles the
   accuracy's spread, with a polynomial or without one. */
tg_status tg_fit_spread(tg_fitter *fitter, tg_arena *arena, const tg_box *box, tg_matrix probes,
                        const double *logarithms, tg_accuracy *accuracy, tg_poly *poly, bool *has_poly);

#endif
