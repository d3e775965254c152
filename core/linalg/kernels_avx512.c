#include "core/linalg/kernels.h"

#ifdef __x86_64__
#include <immintrin.h>

#define TARGET __attribute__((target("avx512f,fma")))
enum { LANES = 8, TILE_ROWS = 6 };
typedef __m512d vector;

#define splat _mm512_set1_pd
#define load _mm512_loadu_pd
#define store _mm512_storeu_pd
#define fused _mm512_fmadd_pd
#define first_lanes(count) ((__mmask8)((1U << (count)) - 1))
#define load_some(from, count) _mm512_maskz_loadu_pd(first_lanes(count), from)
#define store_some(to, x, count) _mm512_mask_storeu_pd(to, first_lanes(count), x)

#include "core/linalg/kernels_template.h"

static bool supported(void) {
    return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("fma");
}

const tg_kernels tg_kernels_avx512 = {"avx512", LANES, supported, multiply, dot, combine};
#endif
