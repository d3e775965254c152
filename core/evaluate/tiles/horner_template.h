/* The body of each variant of the tiles' kernels. The including file defines TARGET, LANES, and CHOOSE, the
   name of the function that picks among them. */
#include "core/evaluate/tiles/tiles.h"

/* With a sanitizer's checks in every copy, specialising would take minutes to compile. */
#ifdef TG_SANITIZED
#define INLINE static TARGET
#define UNROLLED
#elif defined(__clang__) /* It unrolls by itself, and warns where it is asked to too early. */
#define INLINE static inline __attribute__((always_inline)) TARGET
#define UNROLLED
#else
#define INLINE static inline __attribute__((always_inline)) TARGET
#define UNROLLED _Pragma("GCC unroll 8")
#endif

#include "core/evaluate/tiles/horner_rows.h"

#include "core/evaluate/tiles/horner_block.h"
#include "core/evaluate/tiles/horner_point.h"

#define POINT_KERNELS(name, ...)                                                             \
    static TARGET int value_##name(const tg_tiles *tiles, const double *x, double *values) { \
        return at_point(tiles, (kind){__VA_ARGS__}, x, values, NULL);                        \
    }                                                                                        \
    static TARGET int slopes_##name(const tg_tiles *tiles, const double *x, double *values,  \
                                    double *slopes) {                                        \
        return at_point(tiles, (kind){__VA_ARGS__, .with_slopes = true}, x, values, slopes); \
    }

#define BLOCK_KERNEL(name, ...)                                                                        \
    static TARGET tg_lanes block_##name(const tg_tiles *tiles, const double *points, double *values) { \
        return at_block(tiles, (kind){__VA_ARGS__}, points, values);                                   \
    }

/* Level 0 stands for any shape. Only these kernels gain by knowing it. */
#define FOR_LEVEL(inputs, level)                                                      \
    POINT_KERNELS(inputs##_##level, inputs, .is_scalar = true, .full_level = (level)) \
    BLOCK_KERNEL(inputs##_##level, inputs, .full_level = (level))

#define FOR_INPUTS(inputs)                                          \
    POINT_KERNELS(inputs, inputs)                                   \
    BLOCK_KERNEL(with_slopes_##inputs, inputs, .with_slopes = true) \
    FOR_LEVEL(inputs, 0)

FOR_INPUTS(1)
FOR_INPUTS(2)
FOR_INPUTS(3)
FOR_LEVEL(2, 4)
FOR_LEVEL(2, 5)
FOR_LEVEL(2, 6)
FOR_LEVEL(3, 3)
FOR_LEVEL(3, 4)
FOR_LEVEL(3, 5)

#define OF_SCALARS(inputs, level)                                                                     \
    [inputs][level] = {value_##inputs##_##level, slopes_##inputs##_##level, block_##inputs##_##level, \
                       block_with_slopes_##inputs}

tg_tile_kernels CHOOSE(size_t inputs, size_t width, const tg_tile_shape *shape) {
    static const tg_tile_kernels of_scalars[1 + TG_TILED_INPUTS][TG_TILE_LEVELS] = {
        OF_SCALARS(1, 0), OF_SCALARS(2, 0), OF_SCALARS(3, 0), OF_SCALARS(2, 4), OF_SCALARS(2, 5),
        OF_SCALARS(2, 6), OF_SCALARS(3, 3), OF_SCALARS(3, 4), OF_SCALARS(3, 5)};
    static const tg_tile_kernels of_vectors[] = {
        {0}, {value_1, slopes_1}, {value_2, slopes_2}, {value_3, slopes_3}};
    const tg_tile_kernels *full = &of_scalars[inputs][shape->level];
    tg_tile_kernels chosen = shape->is_full && full->value ? *full : of_scalars[inputs][0];
    if (width > 1) {
        chosen.value = of_vectors[inputs].value;
        chosen.with_slopes = of_vectors[inputs].with_slopes;
    } else if (inputs == 1 && shape->rows == 1) {
        chosen.value = value_in_one_row;
        chosen.with_slopes = slope_in_one_row;
        chosen.with_bound = bound_in_one_row;
    }
    return chosen;
}
