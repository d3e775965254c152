/* σ and the chart's figures must hold on the whole box, so they are enclosed from the polynomial's
   coefficients. Each factor of a product is enclosed by itself. */
#ifndef TG_EXTENT_H
#define TG_EXTENT_H

#include "core/base/watch.h"
#include "core/bound/accuracy.h"
#include "core/manifold.h"
#include "core/poly/poly.h"

/* Sets the accuracy's extent for its present ε. */
tg_status tg_measure_extent(const tg_chart_at *chart, const tg_poly *poly, tg_accuracy *accuracy,
                            tg_watch watch, tg_error *error);

/* The same for an accuracy that has its extent, and a new ε. */
tg_status tg_update_extent(const tg_chart_at *chart, const tg_poly *poly, tg_accuracy *accuracy,
                           tg_watch watch, tg_error *error);

#endif
