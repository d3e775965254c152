/* Part of kernels_template.h: sums of tall matrices times k×k ones. `k` and `terms` are constants after
   inlining. */

enum { MOST_TERMS = 3 };

typedef struct {
    const double *a[MOST_TERMS], *b[MOST_TERMS];
    double *c;
    size_t k, terms;
} tall_sum;

/* A row in each vector, while the small matrices stay in registers. */
INLINE void by_rows(const tall_sum *job, size_t height) {
    const size_t k = job->k;
    vector rows[MOST_TERMS][MOST];
    UNROLLED for (size_t term = 0; term < job->terms; term++) {
        UNROLLED for (size_t j = 0; j < k; j++) {
            rows[term][j] = load_some(job->b[term] + j * k, k);
        }
    }
    for (size_t at = 0; at < height * k; at += k) {
        vector sum = splat(0);
        UNROLLED for (size_t term = 0; term < job->terms; term++) { /* One long sum would wait on itself. */
            vector own = splat(job->a[term][at]) * rows[term][0];
            UNROLLED for (size_t j = 1; j < k; j++) {
                own = fused(splat(job->a[term][at + j]), rows[term][j], own);
            }
            sum += own;
        }
        store_some(job->c + at, sum, k);
    }
}

/* A row in two vectors that overlap, so that no lane is masked. */
INLINE void by_halves(const tall_sum *job, size_t row, size_t height) {
    const size_t k = job->k;
    vector sum[MOST][2] = {0};
    UNROLLED for (size_t term = 0; term < job->terms; term++) {
        UNROLLED for (size_t j = 0; j < k; j++) {
            vector front = load(job->b[term] + j * k), back = load(job->b[term] + (j + 1) * k - LANES);
            UNROLLED for (size_t i = 0; i < height; i++) {
                vector entry = splat(job->a[term][(row + i) * k + j]);
                sum[i][0] = fused(entry, front, sum[i][0]);
                sum[i][1] = fused(entry, back, sum[i][1]);
            }
        }
    }
    UNROLLED for (size_t i = 0; i < height; i++) {
        store(job->c + (row + i) * k, sum[i][0]);
        store(job->c + (row + i + 1) * k - LANES, sum[i][1]);
    }
}

INLINE void sum_tall(const tg_multiplication *given, size_t k, size_t terms) {
    enum { HEIGHT = 5 }; /* Its sums and factors fit in 16 registers. */
    const tall_sum job = {{given->a, given->second_a, given->third_a},
                          {given->b, given->second_b, given->third_b},
                          given->c,
                          k,
                          terms};
    const size_t rows = given->rows;
    if (k <= LANES) {
        by_rows(&job, rows);
        return;
    }
    size_t row = 0;
    for (; row + HEIGHT <= rows; row += HEIGHT)
        by_halves(&job, row, HEIGHT);
    for (; row < rows; row++)
        by_halves(&job, row, 1);
}

static TARGET bool multiply_tall(const tg_multiplication *job) {
    const size_t widest = 2 * LANES < MOST ? 2 * LANES : MOST;
    if (job->columns != job->inner || job->a_row != job->inner || job->a_column != 1 || job->add)
        return false;
    UNROLLED for (size_t k = 1; k <= widest; k++) {
        if (job->columns == k && job->third_a)
            sum_tall(job, k, 3);
        else if (job->columns == k && job->second_a)
            sum_tall(job, k, 2);
        else if (job->columns == k)
            sum_tall(job, k, 1);
    }
    return job->columns <= widest;
}
