/* The knots for a tolerance: from none, the spans that miss it worst are halved until few enough sites do. */
#ifndef TG_FEWEST_H
#define TG_FEWEST_H

#include "core/fit/track/penalised.h"

/* Marks the stations that get a knot. `coefficients` is SIZE_MAX if the tolerance is not met with up to
   `most`. The curve is only room to work in. */
tg_status tg_find_fewest_knots(tg_fitter *fitter, const tg_stations *stations, tg_spline_kind kind,
                               double tolerance, size_t most, tg_curve *curve, tg_scratch room,
                               uint8_t *marks, size_t *coefficients);

#endif
