/* The portable kernels, and the choice among the variants. */
#define TARGET
#define CHOOSE tg_tile_kernels_portable
enum { LANES = 2 };

#include "core/evaluate/tiles/horner_template.h"

tg_tile_kernels tg_tile_kernels_avx512(size_t inputs, size_t width, const tg_tile_shape *shape);
tg_tile_kernels tg_tile_kernels_avx2(size_t inputs, size_t width, const tg_tile_shape *shape);

tg_tile_kernels tg_choose_tile_kernels(size_t inputs, size_t width, const tg_tile_shape *shape) {
#ifdef __x86_64__
    if (tg_kernel->lanes > LANES)
        return (tg_kernel->lanes == 8 ? tg_tile_kernels_avx512 : tg_tile_kernels_avx2)(inputs, width, shape);
#endif
    return tg_tile_kernels_portable(inputs, width, shape);
}
