#include "core/linalg/dual.h"

/* Here the closed form of sinc's derivative loses 1e-14 to cancellation, and three terms of its series less.
 */
static const double SERIES_BELOW = 0.02;

tg_dual tg_dual_hypot(tg_dual a, tg_dual b) {
    double length = hypot(a.x, b.x);
    return (tg_dual){length, length > DBL_MIN ? a.x / length * a.dx + b.x / length * b.dx : 0};
}

tg_dual tg_dual_norm(tg_matrix a) {
    double length = tg_frobenius(a);
    return (tg_dual){length, a.dx && length > DBL_MIN ? tg_dot(a.x, a.dx, tg_entries(a)) / length : 0};
}

tg_dual tg_dual_dot(tg_matrix a, tg_matrix b) {
    size_t count = tg_entries(a);
    return (tg_dual){tg_dot(a.x, b.x, count),
                     (a.dx ? tg_dot(a.dx, b.x, count) : 0) + (b.dx ? tg_dot(a.x, b.dx, count) : 0)};
}

tg_dual tg_dual_atan2(tg_dual y, tg_dual x) {
    if (y.dx == 0 && x.dx == 0)
        return (tg_dual){atan2(y.x, x.x), 0};
    double length = hypot(x.x, y.x);
    return (tg_dual){atan2(y.x, x.x), (x.x / length * y.dx - y.x / length * x.dx) / length};
}

/* The derivative of sinc for a sign of -1, and of sinhc for 1. */
static double slope_near_zero(double x, double sign) {
    double square = sign * x * x;
    return sign * x / 3 * (1 + square / 10 * (1 + square / 28));
}

tg_dual tg_dual_sinc(tg_dual a) {
    double sinc = tg_sinc(a.x);
    if (a.dx == 0)
        return (tg_dual){sinc, 0};
    return (tg_dual){sinc,
                     a.dx * (fabs(a.x) < SERIES_BELOW ? slope_near_zero(a.x, -1) : (cos(a.x) - sinc) / a.x)};
}

tg_dual tg_dual_sinhc(tg_dual a) {
    double sinhc = tg_sinhc(a.x);
    if (a.dx == 0)
        return (tg_dual){sinhc, 0};
    return (tg_dual){sinhc,
                     a.dx * (fabs(a.x) < SERIES_BELOW ? slope_near_zero(a.x, 1) : (cosh(a.x) - sinhc) / a.x)};
}

void tg_set_dual_sum(tg_matrix out, tg_dual alpha, tg_matrix a, tg_dual beta, tg_matrix b) {
    size_t count = tg_entries(a);
    for (size_t i = 0; out.dx && i < count; i++)
        out.dx[i] = (alpha.dx * a.x[i] + beta.dx * b.x[i]) + (a.dx ? alpha.x * a.dx[i] : 0) +
                    (b.dx ? beta.x * b.dx[i] : 0);
    tg_combine(out.x, alpha.x, a.x, beta.x, b.x, count);
}
