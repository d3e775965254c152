/* The body of each variant of the tiles' kernels. The including file defines TARGET, LANES, and CHOOSE, the
   name of the function that picks among them. */
#include "core/tiles/tiles.h"

/* With a sanitizer's checks in every copy, specialising would take minutes to compile. */
#ifdef TG_SANITIZED
#define INLINE static TARGET
#define UNROLLED
#else
#define INLINE static inline __attribute__((always_inline)) TARGET
#define UNROLLED _Pragma("GCC unroll 8")
#endif

#include "core/tiles/horner_rows.h"

#include "core/tiles/horner_block.h"
#include "core/tiles/horner_point.h"

#define VALUE_KERNEL(name, ...)                                                              \
    static TARGET int value_##name(const tg_tiles *tiles, const double *x, double *values) { \
        return at_point(tiles, (kind){__VA_ARGS__}, x, values, NULL);                        \
    }

#define SLOPES_KERNEL(name, ...)                                                                 \
    static TARGET int with_slopes_##name(const tg_tiles *tiles, const double *x, double *values, \
                                         double *slopes) {                                       \
        return at_point(tiles, (kind){__VA_ARGS__, .with_slopes = true}, x, values, slopes);     \
    }

#define BLOCK_KERNEL(name, ...)                                                                        \
    static TARGET tg_lanes block_##name(const tg_tiles *tiles, const double *points, double *values) { \
        return at_block(tiles, (kind){__VA_ARGS__}, points, values);                                   \
    }

#define KERNELS_FOR(inputs)                                         \
    VALUE_KERNEL(scalar_##inputs, inputs, .is_scalar = true)        \
    VALUE_KERNEL(inputs, inputs)                                    \
    BLOCK_KERNEL(inputs, inputs)                                    \
    BLOCK_KERNEL(with_slopes_##inputs, inputs, .with_slopes = true) \
    SLOPES_KERNEL(inputs, inputs)

#define KERNELS_FOR_FULL(level)                                              \
    VALUE_KERNEL(full_##level, 2, .is_scalar = true, .full_level = (level))  \
    SLOPES_KERNEL(full_##level, 2, .is_scalar = true, .full_level = (level)) \
    BLOCK_KERNEL(full_##level, 2, .full_level = (level))

KERNELS_FOR(1)
KERNELS_FOR(2)
KERNELS_FOR(3)
KERNELS_FOR_FULL(3)
KERNELS_FOR_FULL(4)
KERNELS_FOR_FULL(5)
KERNELS_FOR_FULL(6)

tg_tile_kernels CHOOSE(size_t inputs, size_t width, const tg_tile_shape *shape) {
    static const tg_tile_kernels general[] = {{value_1, with_slopes_1, block_1, block_with_slopes_1},
                                              {value_2, with_slopes_2, block_2, block_with_slopes_2},
                                              {value_3, with_slopes_3, block_3, block_with_slopes_3}};
    static const tg_tile_kernels scalar[] = {{value_scalar_1}, {value_scalar_2}, {value_scalar_3}};
    static const tg_tile_kernels full[TG_TILE_LEVELS] = {
        [3] = {value_full_3, with_slopes_full_3, block_full_3},
        [4] = {value_full_4, with_slopes_full_4, block_full_4},
        [5] = {value_full_5, with_slopes_full_5, block_full_5},
        [6] = {value_full_6, with_slopes_full_6, block_full_6}};
    tg_tile_kernels chosen = general[inputs - 1];
    if (width == 1)
        chosen.value = scalar[inputs - 1].value;
    if (width == 1 && inputs == 1 && shape->rows == 1) {
        chosen.value = value_in_one_row;
        chosen.with_slopes = slope_in_one_row;
    }
    size_t level = shape->level;
    if (inputs == 2 && full[level].block && shape->rows == (level + 2) * (level + 2) / 4) {
        chosen.value = width == 1 ? full[level].value : chosen.value;
        chosen.with_slopes = width == 1 ? full[level].with_slopes : chosen.with_slopes;
        chosen.block = full[level].block;
    }
    return chosen;
}
