/* Two lanes through the compiler's vector types: SSE2 on x86-64, NEON on arm64, scalar code elsewhere. */
#include "core/linalg/kernels.h"

#define TARGET
enum { LANES = 2, TILE_ROWS = 3 };
typedef double vector __attribute__((vector_size(LANES * sizeof(double))));

static inline vector splat(double x) {
    return (vector){x, x};
}

static inline vector load_some(const double *from, size_t count) {
    return (vector){from[0], count > 1 ? from[1] : 0};
}

static inline void store_some(double *to, vector x, size_t count) {
    to[0] = x[0];
    if (count > 1)
        to[1] = x[1];
}

#define load(from) load_some(from, LANES)
#define store(to, x) store_some(to, x, LANES)
#define fused(a, b, c) ((a) * (b) + (c))

#include "core/linalg/kernels_template.h"

static bool supported(void) {
    return true;
}

const tg_kernels tg_kernels_portable = {"portable", LANES, supported, multiply, dot, combine};
