/* Kernels come in many variants, from compilers that no test here has seen. So before tiles are used, each of
   their kernels is tried once against the polynomial. Private to this folder. */
#ifndef TG_TILES_TRIAL_H
#define TG_TILES_TRIAL_H

#include "core/evaluate/tiles/tiles.h"

/* `error` is how far the two should lie apart at most. Also false when memory runs out. */
bool tg_pass_trial(tg_arena *work, const tg_tiles *tiles, const tg_poly *poly, double error);

#endif
