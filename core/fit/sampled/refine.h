/* What a region does next, once the samples that it asked for are in. */
#ifndef TG_REFINE_H
#define TG_REFINE_H

#include "core/fit/sampled/region.h"

/* Requests more samples, or closes the region. */
tg_status tg_advance_region(tg_campaign *campaign, tg_region *region);

#endif
