/* A polynomial in few inputs, cut into small tiles on each of which a low degree is enough. A grid of equal
   cells says which tile holds a point, so nothing is searched.

   A tile is a polynomial in the offset from its centre. Its coefficients come in rows of eight, one vector
   register: a row holds the lowest powers (1 to x⁷; or 1 to x³ times 1 and y; or 1 and x, y and z), and
   the rows are the coefficients of a polynomial in the next powers (x⁸; x⁴ and y²; x², y² and z²). Horner's
   rule runs over the rows first, and then within the one row that is left. */
#ifndef TG_TILES_H
#define TG_TILES_H

#include "core/linalg/block.h"
#include "core/poly/poly.h"

enum { TG_TILED_INPUTS = 3, TG_ROW_BITS = 3, TG_ROW_TERMS = 1 << TG_ROW_BITS, TG_TILE_LEVELS = 11 };

/* Of the bits of a place in a row, how many are an exponent of this input. The first has the lowest. */
TG_INLINE size_t tg_row_bits(size_t inputs, size_t input) {
    return input == 0 ? TG_ROW_BITS + 1 - inputs : 1;
}

/* Which rows a tile has, highest powers first. Rows run along the last input and make up lines, and lines
   make up planes. */
typedef struct {
    size_t level, rows;                         /* the first as in shard.h */
    bool is_full;                               /* it has every row of its level */
    uint8_t lines_in_plane[TG_TILE_LEVELS + 1]; /* ending in 0 */
    uint8_t rows_in_line[TG_TILE_LEVELS * TG_TILE_LEVELS];
} tg_tile_shape;

/* Each has an entry for each input, so that neighbours can share a vector. */
typedef struct {
    double low[TG_TILED_INPUTS], high[TG_TILED_INPUTS], cells_per_unit[TG_TILED_INPUTS];
    double cell_width[TG_TILED_INPUTS]; /* as a share of the box, as offsets and centres are */
    size_t stride[TG_TILED_INPUTS];
} tg_cell_grid;

typedef struct tg_tiles tg_tiles;

/* The first two give 0, or 1 with nothing written if the point is outside the box. Slopes follow the values,
   input by input. The others take a block of points, one after another, and give the lanes that are outside.
 */
typedef struct {
    int (*value)(const tg_tiles *tiles, const double *x, double *values);
    int (*with_slopes)(const tg_tiles *tiles, const double *x, double *values, double *slopes);
    tg_lanes (*block)(const tg_tiles *tiles, const double *points, double *values);
    tg_lanes (*block_with_slopes)(const tg_tiles *tiles, const double *points, double *values);
    /* As `value`, and writes a bound that is the same everywhere. Only the kernel that is too fast to have
       its point checked twice has this. */
    int (*with_bound)(const tg_tiles *tiles, const double *x, double *value, double *bound, double given);
} tg_tile_kernels;

struct tg_tiles {
    tg_tile_kernels kernels;
    tg_cell_grid grid;
    const uint16_t *tile_of_cell; /* with one more cell in each input, for the upper end */
    const double *centres;        /* [tile][input] */
    const double *coefficients;   /* [tile][width][rows][TG_ROW_TERMS] */
    const double *shift;          /* added to the values */
    size_t inputs, width, count;
    bool is_on_cube; /* Its box is the cube, as some input has a log scale. */
    tg_tile_shape shape;
};

TG_INLINE bool tg_is_on_axis(const tg_cell_grid *grid, size_t input, double x) {
    return x >= grid->low[input] && x <= grid->high[input];
}

TG_INLINE double tg_in_cells(const tg_cell_grid *grid, size_t input, double x) {
    return (x - grid->low[input]) * grid->cells_per_unit[input];
}

/* False outside the box. */
TG_INLINE bool tg_find_tile(const tg_tiles *tiles, size_t inputs, const double *x, size_t *tile) {
    const tg_cell_grid *grid = &tiles->grid;
    size_t cell = 0;
    _Pragma("GCC unroll 3") for (size_t i = 0; i < inputs; i++) {
        if (!tg_is_on_axis(grid, i, x[i]))
            return false;
        cell += (size_t)(int64_t)tg_in_cells(grid, i, x[i]) * (i + 1 < inputs ? grid->stride[i] : 1);
    }
    *tile = tiles->tile_of_cell[cell];
    return true;
}

/* `slopes` may be NULL. */
static inline int tg_evaluate_tiles(const tg_tiles *tiles, const double *x, double *values, double *slopes) {
    return slopes ? tiles->kernels.with_slopes(tiles, x, values, slopes)
                  : tiles->kernels.value(tiles, x, values);
}

static inline tg_lanes tg_evaluate_tiles_on_block(const tg_tiles *tiles, const double *points,
                                                  bool with_slopes, double *values) {
    return (with_slopes ? tiles->kernels.block_with_slopes : tiles->kernels.block)(tiles, points, values);
}

/* The best for the processor (core/linalg/kernels.h). All read the same tiles. */
tg_tile_kernels tg_choose_tile_kernels(size_t inputs, size_t width, const tg_tile_shape *shape);

#endif
