#include "core/linalg/kernels.h"

#ifdef __x86_64__
#include <immintrin.h>

#define TARGET __attribute__((target("avx2,fma")))
enum { LANES = 4, TILE_ROWS = 3 };
typedef __m256d vector;

#define splat _mm256_set1_pd
#define load _mm256_loadu_pd
#define store _mm256_storeu_pd
#define fused _mm256_fmadd_pd
#define first_lanes(count) \
    _mm256_cmpgt_epi64(_mm256_set1_epi64x((long long)(count)), _mm256_set_epi64x(3, 2, 1, 0))
#define load_some(from, count) _mm256_maskload_pd(from, first_lanes(count))
#define store_some(to, x, count) _mm256_maskstore_pd(to, first_lanes(count), x)

#include "core/linalg/kernels_template.h"

static bool supported(void) {
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
}

const tg_kernels tg_kernels_avx2 = {"avx2", LANES, supported, multiply, dot, combine};
#endif
