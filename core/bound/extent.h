/* σ must bound the tangents on the whole box, corners included, so it is searched for on the polynomial
   itself rather than read off the samples. */
#ifndef TG_EXTENT_H
#define TG_EXTENT_H

#include "core/bound/accuracy.h"
#include "core/manifold.h"
#include "core/poly/poly.h"

/* Sets the accuracy's extent for its present ε. */
tg_status tg_measure_extent(const tg_chart_at *chart, const tg_poly *poly, tg_accuracy *accuracy,
                            tg_error *error);

#endif
