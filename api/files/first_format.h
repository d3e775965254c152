/* The manifolds and charts of release 1.0.0. A file with any other is of a later version, so that this
   release refuses it as such. */
#ifndef TG_FIRST_FORMAT_H
#define TG_FIRST_FORMAT_H

#include "core/manifold.h"

bool tg_first_format_knows(const tg_manifold *manifold, const tg_chart *chart);

#endif
