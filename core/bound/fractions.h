/* The enclosure for a chart whose constant depends on fractions of polynomials in the tangent. Where large
   terms cancel in those, halving the tangent's own polynomial takes very long to show it. So the numerators
   and the denominator are multiplied out first, and halved instead. */
#ifndef TG_FRACTIONS_H
#define TG_FRACTIONS_H

#include "core/base/watch.h"
#include "core/bound/portion.h"
#include "core/manifold.h"

/* The Lipschitz constant within `epsilon` of every value of the portion, for a factor's chart that has
   `fractions`. NAN if they are too large to multiply out, or rounding would blur them. */
tg_status tg_enclose_fractions(const tg_chart_at *chart, const tg_portion *part, double epsilon,
                               double *lipschitz, tg_watch watch, tg_error *error);

#endif
