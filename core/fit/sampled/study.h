/* A region's new runs are first a test of its latest draft, and then data for the next. */
#ifndef TG_STUDY_H
#define TG_STUDY_H

#include "core/fit/sampled/region.h"

/* What one turn has learnt. */
typedef struct {
    tg_arena arena;
    tg_index_list rows;  /* the runs that the lesson is from */
    tg_index_list spare; /* the others */
    tg_tangents tangents;
    tg_lesson lesson;
    tg_outlook outlook;
    tg_measured tests;
    bool is_torn;
} tg_study;

/* `were_aimed` says that the requested runs were picked to find the error. A status that tg_is_out_of_reach
   leaves the region with its runs but no new draft. Whatever this returns, the study must be freed. */
tg_status tg_study_region(tg_campaign *campaign, tg_region *region, bool were_aimed, tg_study *study);

/* The same for a region that interpolates, which leaves only the tests. */
tg_status tg_study_lattice(tg_campaign *campaign, tg_region *region, tg_study *study);

void tg_study_free(tg_study *study);

#endif
