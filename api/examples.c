#include "api/examples.h"

#include <pthread.h>

#include "core/base/random.h"

enum { ROD_POINTS = 1000, KRYLOV_VECTORS = 5, SEGRE_SIZE = 100, TAYLOR_TERMS = 24 };

/* The square of x + iy, times `scale`, projected stereographically on a surface of that curvature. */
static void stereographic(const double *x, double scale, double curvature, double *value) {
    double u = scale * (x[0] * x[0] - x[1] * x[1]), v = scale * 2 * x[0] * x[1],
           bent = curvature * (u * u + v * v);
    value[0] = 2 * u / (1 + bent);
    value[1] = 2 * v / (1 + bent);
    value[2] = (1 - bent) / (1 + bent);
}

static void sphere(void *context, const double *x, double *value) {
    stereographic(x, 1, 1, value);
}

static void hyperbolic(void *context, const double *x, double *value) {
    stereographic(x, 0.25, -1, value);
}

/* next = L⁻¹ (x₁ D + x₂ I) v for the second and first differences L and D. The inverse of L is a Green's
   function, applied by two running sums, which keeps the digits that elimination would lose. */
static void apply_rod(const double *x, const double *v, double *next) {
    const size_t n = ROD_POINTS;
    const double h = 1.0 / (ROD_POINTS - 1);
    double load[ROD_POINTS], sum = 0;
    for (size_t i = 0; i < n; i++)
        load[i] = x[0] * ((i + 1 < n ? v[i + 1] : 0) - (i > 0 ? v[i - 1] : 0)) / (2 * h) + x[1] * v[i];
    for (size_t i = 0; i < n; i++) {
        sum += (double)(i + 1) * load[i];
        next[i] = (double)(n - i) * sum;
    }
    sum = 0;
    for (size_t i = n; i-- > 0;) {
        next[i] = -h * h / (double)(n + 1) * (next[i] + (double)(i + 1) * sum);
        sum += (double)(n - i) * load[i];
    }
}

/* Arnoldi's process from b = t (1 - t), orthogonalising twice. */
static void krylov(void *context, const double *x, double *value) {
    double basis[KRYLOV_VECTORS][ROD_POINTS];
    for (size_t i = 0; i < ROD_POINTS; i++)
        basis[0][i] = (double)i / (ROD_POINTS - 1) * (1 - (double)i / (ROD_POINTS - 1));
    for (size_t j = 0; j < KRYLOV_VECTORS; j++) {
        if (j > 0)
            apply_rod(x, basis[j - 1], basis[j]);
        for (size_t pass = 0; pass < 2 * j; pass++)
            tg_combine(basis[j], 1, basis[j], -tg_dot(basis[j], basis[pass % j], ROD_POINTS), basis[pass % j],
                       ROD_POINTS);
        tg_scale(basis[j], 1 / tg_norm(basis[j], ROD_POINTS), ROD_POINTS);
        for (size_t i = 0; i < ROD_POINTS; i++)
            value[i * KRYLOV_VECTORS + j] = basis[j][i];
    }
}

/* For each of two random skew W of Frobenius norm 1, the Taylor coefficients Wʲe₁ / j! of e^(xW) e₁. */
static double series[2][TAYLOR_TERMS][SEGRE_SIZE];
static pthread_once_t series_are_ready = PTHREAD_ONCE_INIT;

static void prepare_series(void) {
    static double w[SEGRE_SIZE][SEGRE_SIZE];
    tg_random random = {1};
    for (size_t factor = 0; factor < 2; factor++) {
        for (size_t i = 0; i < SEGRE_SIZE; i++)
            for (size_t j = 0; j < i; j++)
                w[j][i] = -(w[i][j] = tg_random_uniform(&random, -1, 1));
        double norm = tg_norm((double *)w, (size_t)SEGRE_SIZE * SEGRE_SIZE);
        series[factor][0][0] = 1;
        for (size_t j = 1; j < TAYLOR_TERMS; j++)
            for (size_t i = 0; i < SEGRE_SIZE; i++)
                series[factor][j][i] = tg_dot(w[i], series[factor][j - 1], SEGRE_SIZE) / norm / (double)j;
    }
}

static void segre(void *context, const double *x, double *value) {
    pthread_once(&series_are_ready, prepare_series);
    *value++ = exp(x[0]);
    for (size_t factor = 0; factor < 2; factor++, value += SEGRE_SIZE) {
        tg_zero(value, SEGRE_SIZE);
        for (size_t j = TAYLOR_TERMS; j-- > 0;)
            tg_combine(value, x[1 + factor], value, 1, series[factor][j], SEGRE_SIZE);
    }
}

const char *const tg_example_names[] = {"sphere", "hyperbolic", "krylov", "segre", NULL};

const tg_example tg_examples[] = {
    {"sphere(2)", {2, {-1, -1}, {1, 1}}, 24, sphere},
    {"hyperbolic(2)", {2, {-1, -1}, {1, 1}}, 16, hyperbolic},
    {"grassmann(1000,5)", {2, {1, 1}, {2, 2}}, 10, krylov},
    {"segre(100,100)", {3, {-1, -1, -1}, {1, 1, 1}}, 10, segre},
};
