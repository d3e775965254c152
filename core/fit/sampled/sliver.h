/* The sliver between the two sides of a jump, where it is not known which side a point is on. */
#ifndef TG_SLIVER_H
#define TG_SLIVER_H

#include "core/fit/sampled/region.h"

/* Gives each sliver within the region a leaf. The regions around them must have theirs. */
tg_status tg_fill_slivers(tg_campaign *campaign, tg_region *region);

#endif
