/* Why a sampled fit ended short of its aim, and what to do about it. */
#ifndef TG_EXPLAIN_H
#define TG_EXPLAIN_H

#include "core/fit/sampled/region.h"

/* Warns for the regions within this one, which must have their leaves, and notes whether the fit converged.
 */
tg_status tg_explain_endings(tg_campaign *campaign, const tg_region *region);

#endif
