/* The body of every kernel variant. The including file defines TARGET, LANES, TILE_ROWS (the rows of a tile
   four vectors wide that fit in its registers), the type `vector`, and splat, load, store, load_some,
   store_some and fused. */

#define INLINE static inline __attribute__((always_inline)) TARGET
#define UNROLLED _Pragma("GCC unroll 8")

enum { MOST = 8 };

/* One block of c, held in registers. `height` and `width` are constants after inlining; the last of the
   `width` vectors has `last` lanes. */
INLINE void tile(const tg_multiplication *job, size_t row, size_t column, size_t height, size_t width,
                 size_t last) {
    const size_t columns = job->columns, a_row = job->a_row, a_column = job->a_column;
    const double *a = job->a + row * a_row, *b = job->b + column;
    double *c = job->c + row * columns + column;
    vector sum[MOST][MOST];
    UNROLLED for (size_t i = 0; i < height; i++) {
        UNROLLED for (size_t j = 0; j < width; j++) {
            const double *old = c + i * columns + j * LANES;
            sum[i][j] = !job->add ? splat(0) : j + 1 < width ? load(old) : load_some(old, last);
        }
    }
    for (size_t left = job->inner; left > 0; left--, a += a_column, b += columns) {
        UNROLLED for (size_t j = 0; j < width; j++) {
            vector from_b = j + 1 < width ? load(b + j * LANES) : load_some(b + j * LANES, last);
            UNROLLED for (size_t i = 0; i < height; i++) {
                sum[i][j] = fused(splat(a[i * a_row]), from_b, sum[i][j]);
            }
        }
    }
    UNROLLED for (size_t i = 0; i < height; i++) {
        UNROLLED for (size_t j = 0; j + 1 < width; j++) {
            store(c + i * columns + j * LANES, sum[i][j]);
        }
        store_some(c + i * columns + (width - 1) * LANES, sum[i][width - 1], last);
    }
}

/* All rows of `width` vectors of columns. The rows left over get one tile of just their height, because a
   tile with few sums waits on its additions. */
INLINE void strip(const tg_multiplication *job, size_t column, size_t height, size_t width, size_t last) {
    size_t row = 0;
    for (; row + height <= job->rows; row += height)
        tile(job, row, column, height, width, last);
    UNROLLED for (size_t rest = 1; rest < height; rest++) {
        if (job->rows - row == rest)
            tile(job, row, column, rest, width, last);
    }
}

#include "core/linalg/kernels_tall.h"

static TARGET void multiply_by_tiles(const tg_multiplication *given) {
    const tg_multiplication copy = *given, *job = &copy; /* Stores to c cannot alias a local. */
    const size_t lanes = LANES;
    size_t column = 0;
    if (job->rows == 1)
        for (; column + MOST * lanes <= job->columns; column += MOST * lanes)
            tile(job, 0, column, 1, MOST, lanes);
    if (job->rows == TILE_ROWS + 1 && TILE_ROWS < 6) /* A row that is left over would wait on its loads. */
        for (; column + 2 * lanes <= job->columns; column += 2 * lanes)
            tile(job, 0, column, TILE_ROWS + 1, 2, lanes);
    for (; column + 4 * lanes <= job->columns; column += 4 * lanes)
        strip(job, column, TILE_ROWS, 4, lanes);
    size_t rest = job->columns - column;
    if (rest > 3 * lanes)
        strip(job, column, TILE_ROWS, 4, rest - 3 * lanes);
    else if (rest > 2 * lanes)
        strip(job, column, 4, 3, rest - 2 * lanes);
    else if (rest > lanes)
        strip(job, column, 6, 2, rest - lanes);
    else if (rest > 0)
        strip(job, column, MOST, 1, rest);
}

/* One row of at most a vector. Its sum is split four ways, as one alone would wait on its additions. */
static TARGET void multiply_narrow(const tg_multiplication *job) {
    const size_t columns = job->columns, step = job->a_column;
    const double *a = job->a, *b = job->b;
    vector sum[4] = {job->add ? load_some(job->c, columns) : splat(0), splat(0), splat(0), splat(0)};
    size_t left = job->inner;
    for (; left >= 4; left -= 4, a += 4 * step, b += 4 * columns) {
        UNROLLED for (size_t j = 0; j < 4; j++) {
            sum[j] = fused(splat(a[j * step]), load_some(b + j * columns, columns), sum[j]);
        }
    }
    for (; left > 0; left--, a += step, b += columns)
        sum[0] = fused(splat(*a), load_some(b, columns), sum[0]);
    store_some(job->c, (sum[0] + sum[1]) + (sum[2] + sum[3]), columns);
}

static TARGET void multiply(const tg_multiplication *job) {
    if (job->rows == 1 && job->columns - 1 < LANES && job->inner > MOST && !job->second_a) {
        multiply_narrow(job);
        return;
    }
    if (job->rows > 1 && multiply_tall(job))
        return;
    multiply_by_tiles(job);
    if (job->second_a)
        multiply_by_tiles(&(tg_multiplication){job->rows, job->columns, job->inner, job->second_a, job->a_row,
                                               job->a_column, job->second_b, job->c, true});
    if (job->third_a)
        multiply_by_tiles(&(tg_multiplication){job->rows, job->columns, job->inner, job->third_a, job->a_row,
                                               job->a_column, job->third_b, job->c, true});
}

static TARGET double dot(const double *a, const double *b, size_t count) {
    const size_t lanes = LANES;
    vector sum[4] = {splat(0), splat(0), splat(0), splat(0)};
    size_t i = 0;
    for (; i + 4 * lanes <= count; i += 4 * lanes) {
        UNROLLED for (size_t j = 0; j < 4; j++) {
            sum[j] = fused(load(a + i + j * lanes), load(b + i + j * lanes), sum[j]);
        }
    }
    for (; i + lanes <= count; i += lanes)
        sum[0] = fused(load(a + i), load(b + i), sum[0]);
    if (i < count)
        sum[1] = fused(load_some(a + i, count - i), load_some(b + i, count - i), sum[1]);
    vector all = (sum[0] + sum[1]) + (sum[2] + sum[3]);
    double total = 0;
    UNROLLED for (size_t lane = 0; lane < lanes; lane++) {
        total += all[lane];
    }
    return total;
}

static TARGET void combine(double *out, double alpha, const double *a, double beta, const double *b,
                           size_t count) {
    size_t i = 0;
    for (; i + LANES <= count; i += LANES)
        store(out + i, fused(splat(alpha), load(a + i), splat(beta) * load(b + i)));
    size_t rest = count - i;
    if (rest > 0)
        store_some(out + i, fused(splat(alpha), load_some(a + i, rest), splat(beta) * load_some(b + i, rest)),
                   rest);
}
