/* The two ways in which a region ends: as a patch, or as two regions. */
#ifndef TG_SETTLE_H
#define TG_SETTLE_H

#include "core/fit/sampled/survey.h"

typedef enum { TG_CONFIRMED, TG_OUT_OF_RUNS, TG_OUT_OF_PATCHES, TG_TOO_ROUGH, TG_TORN } tg_ending;

/* The interpolation error that the survey supports, and the other parts of ε but truncation. */
tg_accuracy tg_assess_survey(tg_campaign *campaign, const tg_region *region, const tg_survey *survey);

/* Makes the region's branch a leaf, and warns of any ending but TG_CONFIRMED. Compression may drop
 * `negligible`. */
tg_status tg_settle(tg_campaign *campaign, tg_region *region, const tg_survey *survey, tg_ending ending,
                    double negligible);

/* Whether the budgets and the precision of the input allow a split, and if not, what ends the region. */
bool tg_can_split(const tg_campaign *campaign, const tg_region *region, size_t input, tg_ending *otherwise);

/* `t` is in the region's cube. */
tg_status tg_split_region(tg_campaign *campaign, tg_region *region, size_t input, double t);

#endif
