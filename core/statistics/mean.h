/* The Fréchet mean: the point from which the values' root mean square distance, the spread, is least. Private
   to this folder. */
#ifndef TG_MEAN_H
#define TG_MEAN_H

#include "core/statistics/design.h"

/* Fills in the mean and the spread, for the number of samples that is there. */
tg_status tg_find_mean(tg_design *design, tg_statistics *statistics, tg_warnings *warnings);

#endif
