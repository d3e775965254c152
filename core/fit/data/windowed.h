/* Dense data in two inputs, or data with given `nodes`: covered with local regressions. */
#ifndef TG_WINDOWED_H
#define TG_WINDOWED_H

#include "core/fit/data/rows.h"

/* With at most `budget` patches. */
tg_status tg_cover_with_windows(tg_data_fit *fit, size_t budget, tg_branch *root);

#endif
