/* Which rows the tiles of a level have. Private to this folder. */
#ifndef TG_TILES_SHAPE_H
#define TG_TILES_SHAPE_H

#include "core/evaluate/tiles/shard.h"

/* No tile has a term above all of the polynomial's own, except along a periodic input. */
typedef struct {
    size_t inputs;
    size_t terms[TG_HIGHEST_TILE_POWER][TG_HIGHEST_TILE_POWER]; /* along the last axis, by the other two */
} tg_reach;

void tg_find_reach(const tg_shard_maker *maker, const tg_shard *whole, tg_reach *reach);

/* Also writes the exponents of each coefficient, unless that is NULL. */
tg_tile_shape tg_tile_shape_of(const tg_reach *reach, size_t level, uint8_t (*exponents)[TG_AXES]);

#endif
