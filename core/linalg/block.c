#include "core/linalg/block.h"

void tg_block_project(double *out, const double *matrix, size_t rows, size_t columns, const double *in) {
    tg_kernel->multiply(&(tg_multiplication){columns, TG_BLOCK, rows, matrix, 1, columns, in, out, false});
}

TG_INLINE void tg_block_outer_lanes(double *out, const double *a, size_t a_rows, const double *b,
                                    size_t b_rows) {
    for (size_t i = 0; i < a_rows; i++)
        for (size_t j = 0; j < b_rows; j++, out += TG_BLOCK)
            TG_EACH_LANE (lane)
                out[lane] = a[i * TG_BLOCK + lane] * b[j * TG_BLOCK + lane];
}
TG_VECTORIZED(tg_block_outer, (double *out, const double *a, size_t a_rows, const double *b, size_t b_rows),
              (out, a, a_rows, b, b_rows))

TG_INLINE void tg_block_contract_lanes(double *out, const double *weights, size_t count, const double *in,
                                       size_t rest) {
    for (size_t j = 0; j < rest; j++) {
        double sum[TG_BLOCK] = {0};
        for (size_t i = 0; i < count; i++)
            TG_EACH_LANE (lane)
                sum[lane] += weights[i * TG_BLOCK + lane] * in[(i * rest + j) * TG_BLOCK + lane];
        memcpy(out + j * TG_BLOCK, sum, sizeof sum);
    }
}
TG_VECTORIZED(tg_block_contract,
              (double *out, const double *weights, size_t count, const double *in, size_t rest),
              (out, weights, count, in, rest))

void tg_block_squares(double *out, const double *in, size_t rows) {
    tg_block_contract(out, in, rows, in, 1);
}
