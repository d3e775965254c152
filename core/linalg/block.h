/* Arithmetic on a block of points at once, one point in each vector lane. A block array has a row of TG_BLOCK
   doubles for each quantity. No lane's result depends on another lane. */
#ifndef TG_BLOCK_H
#define TG_BLOCK_H

#include "core/base/memory.h"
#include "core/linalg/kernels.h"

#define TG_BLOCK ((size_t)32)

/* The body of this loop must not branch, and the loops within it must be TG_UNROLLED. */
#define TG_EACH_OF(lane, count) \
    _Pragma("GCC ivdep") _Pragma("GCC unroll 4") for (size_t lane = 0; (lane) < (count); (lane)++)
#define TG_EACH_LANE(lane) TG_EACH_OF (lane, TG_BLOCK)
#define TG_UNROLLED _Pragma("GCC unroll 32")
#define TG_INLINE static inline __attribute__((always_inline))

/* Defines `name`, which runs the TG_INLINE function `name##_lanes` compiled for the kernels in use. */
#ifdef __x86_64__
#define TG_VECTORIZED(name, parameters, arguments)                                \
    __attribute__((target("avx512f,fma"))) static void name##_avx512 parameters { \
        name##_lanes arguments;                                                   \
    }                                                                             \
    __attribute__((target("avx2,fma"))) static void name##_avx2 parameters {      \
        name##_lanes arguments;                                                   \
    }                                                                             \
    void name parameters {                                                        \
        if (tg_kernel->lanes == 8)                                                \
            name##_avx512 arguments;                                              \
        else if (tg_kernel->lanes == 4)                                           \
            name##_avx2 arguments;                                                \
        else                                                                      \
            name##_lanes arguments;                                               \
    }
#else
#define TG_VECTORIZED(name, parameters, arguments) \
    void name parameters {                         \
        name##_lanes arguments;                    \
    }
#endif

#define TG_VECTORIZED_STATIC(name, parameters, arguments) \
    static void name parameters;                          \
    TG_VECTORIZED(name, parameters, arguments)

/* A bit for each lane. */
typedef uint32_t tg_lanes;
_Static_assert(8 * sizeof(tg_lanes) == TG_BLOCK, "a block's lanes fill the set");

static inline tg_lanes tg_first_lanes(size_t count) {
    return (tg_lanes)(((uint64_t)1 << count) - 1);
}

/* Takes the first out of a set that is not empty. */
static inline size_t tg_next_lane(tg_lanes *lanes) {
    size_t lane = (size_t)__builtin_ctz(*lanes);
    *lanes &= *lanes - 1;
    return lane;
}

static inline double *tg_take_block(tg_scratch *scratch, size_t rows) {
    return tg_take(scratch, rows * TG_BLOCK);
}

/* One lane's entries, from its first, out of a block or into one. */
static inline void tg_from_lane(double *to, const double *lane, size_t rows) {
    size_t i = 0;
    for (; i + 3 <= rows; i += 3) { /* Most values come in threes. */
        to[i] = lane[i * TG_BLOCK];
        to[i + 1] = lane[(i + 1) * TG_BLOCK];
        to[i + 2] = lane[(i + 2) * TG_BLOCK];
    }
    for (; i < rows; i++)
        to[i] = lane[i * TG_BLOCK];
}

static inline void tg_to_lane(double *lane, const double *from, size_t rows) {
    for (size_t i = 0; i < rows; i++)
        lane[i * TG_BLOCK] = from[i];
}

/* out[j] = Σᵢ matrix[i][j] in[i], for a matrix that all lanes share. */
void tg_block_project(double *out, const double *matrix, size_t rows, size_t columns, const double *in);

/* out[i][j] = a[i] b[j] */
void tg_block_outer(double *out, const double *a, size_t a_rows, const double *b, size_t b_rows);

/* out[j] = Σᵢ weights[i] in[i][j] */
void tg_block_contract(double *out, const double *weights, size_t count, const double *in, size_t rest);

/* The squared norm of each lane. */
void tg_block_squares(double *out, const double *in, size_t rows);

/* The lanes that are above the limit, or NaN. */
TG_INLINE tg_lanes tg_lanes_above(const double *row, double limit) {
    uint64_t lanes = 0;
    TG_EACH_LANE (lane)
        lanes |= (uint64_t) !(row[lane] <= limit) << lane;
    return (tg_lanes)lanes;
}

#endif
