/* Where to linearise. */
#ifndef TG_BASE_POINT_H
#define TG_BASE_POINT_H

#include "core/fit/tangents.h"

/* Compares base points for `auto`. A lower score is better, and 0 cannot be beaten. */
typedef struct {
    tg_status (*score)(void *context, const double *base, double *score);
    void *context;
} tg_judge;

/* By the given rule. Without a judge, `auto` is a rough Karcher mean. */
tg_status tg_choose_base(tg_fitter *fitter, const tg_subset *subset, tg_base_rule rule, const tg_judge *judge,
                         double *base);

/* For when `auto` finds only torn charts. The means of an image that nearly closes on itself are drawn to its
   gap, so this tries points all along the image. Leaves `base` alone unless one has a finite score. */
tg_status tg_rescue_base(tg_fitter *fitter, const tg_subset *subset, const tg_judge *judge, double *base,
                         bool *is_found);

#endif
