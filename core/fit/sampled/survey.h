/* A region's interpolant from the samples that it has, and how that fares on its checks. */
#ifndef TG_SURVEY_H
#define TG_SURVEY_H

#include "core/fit/sampled/region.h"

typedef struct {
    tg_arena arena;
    size_t *samples; /* the nodes, then the checks */
    tg_tangents tangents;
    tg_poly poly;
    double *surpluses; /* a norm for each member */
    double *errors;    /* for each check */
    double largest, rms, variation, noise, lebesgue;
    size_t torn_input; /* along which the image leaves the chart, or TG_NO_INPUT */
    tg_frontier frontier;
    tg_matrix newest; /* the surpluses themselves, of the members that came last */
} tg_survey;

/* Chooses the base point anew if asked to. Whatever this returns, the survey must be freed. */
tg_status tg_survey_region(tg_campaign *campaign, tg_region *region, bool new_base, tg_survey *survey);
void tg_survey_free(tg_survey *survey);

/* The input along which the region's values travel farthest, by the nodes on its axes. */
size_t tg_longest_input(tg_campaign *campaign, const tg_region *region);

#endif
