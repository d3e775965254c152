/* Scattered data, fitted by the learner. */
#ifndef TG_LEARNED_H
#define TG_LEARNED_H

#include "core/fit/data/rows.h"

/* Covers the domain with at most `budget` patches, and may choose its scales. */
tg_status tg_learn_data(tg_data_fit *fit, const tg_site_list *all, size_t budget, tg_box *domain,
                        tg_branch *root);

#endif
