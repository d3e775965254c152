/* Cutting a polynomial into tiles. */
#ifndef TG_TILES_CUT_H
#define TG_TILES_CUT_H

#include "core/evaluate/tiles/tiles.h"

typedef struct {
    double error;    /* how far the tiles may lie from the polynomial */
    double rounding; /* Each output's share of the error follows its size, but is at least about this. */
    size_t bytes, work;
    double steepest; /* if not 0, slopes on the cube may lie only this many times as far */
} tg_tile_limits;

/* Whether tiles are worth trying, from the sizes alone. */
bool tg_suits_tiles(const tg_poly *poly);

/* The cheapest tiles within the limits, for the reduced coordinates. NULL if there are none that are faster
   than the polynomial. */
tg_status tg_cut_tiles(tg_arena *arena, const tg_poly *poly, const tg_box *box, const tg_tile_limits *limits,
                       const tg_tiles **tiles, tg_error *error);

#endif
