/* From regions to patches, and the warnings that say why a fit ended. */
#ifndef TG_SETTLE_H
#define TG_SETTLE_H

#include "core/fit/sampled/region.h"

/* Makes the region's leaf from the best of its drafts. A confirmed region stays open, with a larger
   `stretch`, if that leaf misses the tolerance where more runs would help. */
tg_status tg_settle(tg_campaign *campaign, tg_region *region, tg_ending ending);

/* Once no region is open: seals the surrogate. */
tg_status tg_conclude(tg_campaign *campaign);

#endif
