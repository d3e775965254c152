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

#endif
