/* A polynomial on a box that halvings have cut from its cube, in that box's own Chebyshev polynomials. The
   terms that a tile leaves out then sum to a bound on what it changes. Private to this folder.

   There are always three axes, of which the inputs are the last. A tile's level is the highest degree of its
   rows, counted in the smallest step between them. */
#ifndef TG_SHARD_H
#define TG_SHARD_H

#include "core/evaluate/tiles/tiles.h"
#include "core/poly/halving.h"

enum { TG_AXES = TG_TILED_INPUTS, TG_HIGHEST_TILE_POWER = 32 };

/* A scalar pass over a coefficient takes as long as this many multiplications in a matrix product. */
enum { TG_WORK_OF_A_PASS = 16 };

/* What the shards of one polynomial share. Starts zeroed, but for the first four. */
typedef struct {
    size_t inputs, width;
    const double *weights; /* errors are measured after multiplying each output by its own */
    double steepest; /* if not 0, a term counts by its slope over this, where that is more than its size */
    size_t work;     /* about the multiplications so far */
    tg_halving halving;
    double *matrix;
    size_t matrix_capacity;
} tg_shard_maker;

typedef struct {
    double *x; /* [width][dims], for free() */
    size_t dims[TG_AXES];
    bool is_periodic[TG_AXES];
    uint8_t halvings[TG_AXES];
    uint32_t places[TG_AXES]; /* among the equal parts that so many halvings give */
    double tail;              /* bounds the terms that were trimmed */
} tg_shard;

/* The bits of an exponent that lie within a row. */
static inline size_t tg_axis_bits(size_t inputs, size_t axis) {
    return axis + inputs < TG_AXES ? 0 : tg_row_bits(inputs, axis + inputs - TG_AXES);
}

/* What an exponent adds to the level of its term. */
static inline size_t tg_level_of(size_t inputs, size_t axis, size_t exponent) {
    size_t bits = tg_axis_bits(inputs, axis);
    return exponent >> bits << bits >> tg_axis_bits(inputs, TG_AXES - 1);
}

/* These give false when memory runs out. */
bool tg_whole_shard(tg_shard_maker *maker, const tg_tensor *coefficients, tg_shard *whole);
bool tg_halve_shard(tg_shard_maker *maker, const tg_shard *shard, size_t axis, bool is_upper, tg_shard *half);

/* No more than a halving adds to the work. */
size_t tg_least_halving_work(const tg_shard_maker *maker, const tg_shard *shard, size_t axis);

/* The terms up to a level, as powers of the offset from the centre, in shares of the whole box. */
bool tg_shard_powers(tg_shard_maker *maker, const tg_shard *shard, size_t level, tg_shard *powers);

/* Bounds the error of a tile of each level up to the given one. Returns the axis whose halving would lower
   the last of them most. */
size_t tg_tile_errors(tg_shard_maker *maker, const tg_shard *shard, size_t level, double *errors);

void tg_shard_maker_free(tg_shard_maker *maker);

#endif
