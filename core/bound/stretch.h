/* The enclosure for a chart whose stretch depends on where the tangents go, not only on how far. */
#ifndef TG_STRETCH_H
#define TG_STRETCH_H

#include "core/base/watch.h"
#include "core/bound/portion.h"
#include "core/manifold.h"

/* Within `epsilon` of every value of the portion, for a factor's chart that has a `stretch`. */
tg_status tg_enclose_stretch(tg_arena *work, const tg_chart_at *chart, const tg_portion *part, double epsilon,
                             tg_stretch *stretch, tg_watch watch, tg_error *error);

#endif
