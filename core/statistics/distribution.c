#include "core/statistics/distribution.h"

#include "core/linalg/vector.h"

/* Winitzki's constant, with which the first guess at the inverse of erf has three digits. */
static const double WINITZKI = 0.147;

/* Each triples the digits. */
enum { HALLEY_STEPS = 2 };

static double inverse_erf(double y) {
    double logarithm = log1p(-y * y), middle = 2 / (M_PI * WINITZKI) + logarithm / 2;
    double x = sqrt(fmax(0, sqrt(middle * middle - logarithm / WINITZKI) - middle)), size = fabs(y);
    for (int step = 0; step < HALLEY_STEPS; step++) {
        double miss = size < 0.5 ? erf(x) - size : (1 - size) - erfc(x);
        x -= miss / (M_2_SQRTPI * exp(-x * x) + x * miss);
    }
    return copysign(x, y);
}

/* A place is `mean` moved, or for a log-normal scaled, by shift + width z, where erf(z) is uniform. */
typedef struct {
    double shift, width, low, high; /* the ends as z */
} bell;

static bell bell_of(const tg_distribution *of) {
    if (of->type == TG_NORMAL) {
        double width = M_SQRT2 * of->deviation;
        return (bell){0, width, (of->low - of->mean) / width, (of->high - of->mean) / width};
    }
    double ratio = of->deviation / of->mean;
    double variance =
        ratio < 1 ? log1p(ratio * ratio) : 2 * (log(hypot(of->mean, of->deviation)) - log(of->mean));
    double shift = -variance / 2, width = fmax(sqrt(2 * variance), DBL_MIN);
    return (bell){shift, width, (log(of->low / of->mean) - shift) / width,
                  (log(of->high / of->mean) - shift) / width};
}

double tg_cut_off(const tg_distribution *distribution) {
    if (!tg_has_tails(distribution))
        return 0;
    bell curve = bell_of(distribution);
    return (erfc(-curve.low) + erfc(curve.high)) / 2;
}

static void bell_quantiles(const tg_distribution *distribution, double *shares, size_t count) {
    bell curve = bell_of(distribution);
    double from = erf(curve.low), to = erf(curve.high), below_one = 1 - DBL_EPSILON / 2;
    for (size_t i = 0; i < count; i++) {
        double z = inverse_erf(tg_clamp(from + (to - from) * shares[i], -below_one, below_one));
        double move = curve.shift + curve.width * z;
        shares[i] =
            distribution->type == TG_NORMAL ? distribution->mean + move : distribution->mean * exp(move);
    }
}

void tg_quantiles(const tg_distribution *distribution, double *shares, size_t count) {
    double low = distribution->low, high = distribution->high;
    if (tg_has_tails(distribution)) {
        bell_quantiles(distribution, shares, count);
    } else {
        tg_box line = {1, {low}, {high}, {distribution->type == TG_LOG_UNIFORM ? TG_LOG : TG_LINEAR}};
        for (size_t i = 0; i < count; i++)
            shares[i] = tg_from_unit(&line, 0, 2 * shares[i] - 1);
    }
    for (size_t i = 0; i < count; i++)
        shares[i] = tg_clamp(shares[i], low, high);
}
