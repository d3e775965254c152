/* Checks that look for the peaks of an interpolant's error, which evenly spread ones seldom meet. */
#ifndef TG_AIM_H
#define TG_AIM_H

#include "core/fit/sampled/survey.h"

/* Where the missing terms are likely to be largest; and with few inputs, some more beside the corners. */
tg_status tg_request_aimed_checks(tg_campaign *campaign, tg_region *region, tg_survey *survey, size_t count);

/* Near the worst checks so far, whose errors in the survey are used up. Most stay on the same ripple of the
   error; every third looks for a higher ripple. */
tg_status tg_request_uphill_checks(tg_campaign *campaign, tg_region *region, tg_survey *survey, size_t count);

#endif
