/* Single numbers that carry their derivative, as the matrices of matrix.h do. */
#ifndef TG_DUAL_H
#define TG_DUAL_H

#include "core/linalg/matrix.h"

typedef struct {
    double x, dx;
} tg_dual;

static inline tg_dual tg_dual_at(tg_matrix a, size_t index) {
    return (tg_dual){a.x[index], a.dx ? a.dx[index] : 0};
}

static inline void tg_dual_put(tg_matrix out, size_t index, tg_dual a) {
    out.x[index] = a.x;
    if (out.dx)
        out.dx[index] = a.dx;
}

/* shift + alpha a */
static inline tg_dual tg_dual_shifted(double shift, double alpha, tg_dual a) {
    return (tg_dual){shift + alpha * a.x, alpha * a.dx};
}

static inline tg_dual tg_dual_sum(double alpha, tg_dual a, double beta, tg_dual b) {
    return (tg_dual){alpha * a.x + beta * b.x, alpha * a.dx + beta * b.dx};
}

static inline tg_dual tg_dual_mul(tg_dual a, tg_dual b) {
    return (tg_dual){a.x * b.x, a.dx * b.x + a.x * b.dx};
}

static inline tg_dual tg_dual_div(tg_dual a, tg_dual b) {
    return (tg_dual){a.x / b.x, (a.dx - a.x / b.x * b.dx) / b.x};
}

/* A length has no derivative at 0. These give it 0, which is right for every even function of it. */
tg_dual tg_dual_hypot(tg_dual a, tg_dual b);
tg_dual tg_dual_norm(tg_matrix a);

tg_dual tg_dual_dot(tg_matrix a, tg_matrix b);
tg_dual tg_dual_atan2(tg_dual y, tg_dual x);
tg_dual tg_dual_sinc(tg_dual a);
tg_dual tg_dual_sinhc(tg_dual a);

/* out = alpha a + beta b; `out` may be a or b. */
void tg_set_dual_sum(tg_matrix out, tg_dual alpha, tg_matrix a, tg_dual beta, tg_matrix b);

static inline void tg_scale_by(tg_matrix out, tg_dual factor) {
    tg_set_dual_sum(out, factor, out, (tg_dual){0, 0}, out);
}

/* out = (1 - weight) a + weight b */
static inline void tg_set_between(tg_matrix out, tg_matrix a, tg_matrix b, tg_dual weight) {
    tg_set_dual_sum(out, tg_dual_shifted(1, -1, weight), a, weight, b);
}

#endif
