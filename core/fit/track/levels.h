/* The bound along a piece of a track: a few levels, which follow the misses. */
#ifndef TG_LEVELS_H
#define TG_LEVELS_H

#include "core/fit/track/curve.h"

/* Gives the accuracy its evidence, its lowest level and its largest spread. Unless one level will do,
   `spread` becomes the logarithm of the factor on the lowest. `end_errors` hold beyond the outermost sites.
 */
tg_status tg_find_levels(tg_arena *arena, const tg_stations *stations, const double *doubts,
                         const double end_errors[2], tg_accuracy *accuracy, tg_poly *spread, tg_error *error);

#endif
