/* One turn of a region: it takes in its runs, asks the plan what to do, and does it. */
#ifndef TG_ACT_H
#define TG_ACT_H

#include "core/fit/sampled/region.h"

/* Once the runs that it asked for are in. Afterwards it has asked for more, or is not open. */
tg_status tg_take_turn(tg_campaign *campaign, tg_region *region);

#endif
