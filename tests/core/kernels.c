/* Every variant that this processor runs, against plain loops. Arrays have their exact sizes, so that the
   sanitizers see a stray lane. */
#include "core/base/random.h"
#include "core/linalg/vector.h"
#include "tests/unit.h"

static double *random_array(tg_random *random, size_t count) {
    double *x = tg_allocate(count, sizeof *x);
    for (size_t i = 0; i < count; i++)
        x[i] = tg_random_uniform(random, -1, 1);
    return x;
}

static double entry_of(const tg_multiplication *job, size_t i, size_t j) {
    double sum = job->add ? job->c[i * job->columns + j] : 0;
    for (size_t l = 0; l < job->inner; l++) {
        size_t in_a = i * job->a_row + l * job->a_column, in_b = l * job->columns + j;
        sum += job->a[in_a] * job->b[in_b] + (job->second_a ? job->second_a[in_a] * job->second_b[in_b] : 0);
        sum += job->third_a ? job->third_a[in_a] * job->third_b[in_b] : 0;
    }
    return sum;
}

static void check_product(const tg_kernels *variant, tg_random *random) {
    uint64_t bits = tg_random_bits(random);
    size_t rows = 1 + tg_random_bits(random) % (bits & 1 ? 40 : 3), inner = 1 + tg_random_bits(random) % 14;
    size_t columns = bits & 2 ? inner : 1 + tg_random_bits(random) % (bits & 64 ? 150 : 9);
    double *arrays[] = {random_array(random, rows * inner),    random_array(random, inner * columns),
                        random_array(random, rows * columns),  random_array(random, rows * inner),
                        random_array(random, inner * columns), random_array(random, rows * columns)};
    tg_multiplication job = {rows,
                             columns,
                             inner,
                             arrays[0],
                             bits & 4 ? inner : 1,
                             bits & 4 ? 1 : rows,
                             arrays[1],
                             arrays[2],
                             bits & 8,
                             bits & 16 ? arrays[3] : NULL,
                             arrays[4],
                             bits & 16 && bits & 32 ? arrays[0] : NULL,
                             arrays[4]};
    double *expected = arrays[5];
    for (size_t i = 0; i < rows * columns; i++)
        expected[i] = entry_of(&job, i / columns, i % columns);
    variant->multiply(&job);
    for (size_t i = 0; i < rows * columns; i++)
        REQUIRE(fabs(job.c[i] - expected[i]) < 1e-14, "%s: %zu×%zu×%zu", variant->name, rows, inner, columns);
    for (size_t i = 0; i < TG_COUNT(arrays); i++)
        free(arrays[i]);
}

static void check_vectors(const tg_kernels *variant, tg_random *random, size_t count) {
    double *a = random_array(random, count), *b = random_array(random, count),
           *out = random_array(random, count), dot = 0;
    variant->combine(out, 2, a, -0.5, b, count);
    for (size_t i = 0; i < count; i++) {
        CLOSE(out[i], 2 * a[i] - b[i] / 2, 0);
        dot += a[i] * b[i];
    }
    CLOSE(variant->dot(a, b, count), dot, 1e-14);
    free(a);
    free(b);
    free(out);
}

TEST(variants_agree_with_plain_loops) {
    for (const tg_kernels *const *variant = tg_kernel_variants; *variant; variant++) {
        tg_random random = {0};
        for (size_t trial = 0; trial < 2000 && (*variant)->supported(); trial++) {
            check_product(*variant, &random);
            check_vectors(*variant, &random, trial % 100);
        }
    }
}

TEST(an_unknown_variant_is_refused) {
    REQUIRE(!tg_choose_kernels("abacus") && tg_choose_kernels("portable"), "the choice is wrong");
    ck_assert_str_eq(tg_kernel->name, "portable");
}
