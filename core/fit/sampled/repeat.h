/* A solver that does not reproduce its values looks like noise or a jump. One run, made again, tells which.
 */
#ifndef TG_REPEAT_H
#define TG_REPEAT_H

#include "core/fit/sampled/region.h"

/* At a fit's first such finding, chooses the run that is likeliest to be a stray, and keeps a run of the
   budget for it. Does nothing later on, or if the budget is spent. */
tg_status tg_choose_repeat(tg_campaign *campaign, const tg_region *region, bool is_jump, double size);

#endif
