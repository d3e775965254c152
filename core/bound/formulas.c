/* The growth factor e^(σκ) overflows long before the bounds do, so large cases go through logarithms. */
#include "core/bound/formulas.h"

#include "core/linalg/vector.h"

/* Where a formula changes to an equal one, to rounding: e^300 is far from overflow even when squared, and
   below 1e-8, asinh x is x. */
static const double LARGE_EXPONENT = 300, ASINH_IS_LINEAR = 1e-8;

/* log(sinh(x) / x) */
static double log_sinhc(double x) {
    return x < LARGE_EXPONENT ? log(tg_sinhc(x)) : isinf(x) ? x : x - log(2) - log(x);
}

double tg_condition(double sigma, double curvature) {
    if (curvature >= 0)
        return 1;
    double x = sigma * sqrt(-curvature);
    return x < LARGE_EXPONENT ? tg_sinhc(x) : exp(log_sinhc(x));
}

double tg_sharp_bound(double epsilon, double sigma, double curvature) {
    if (isnan(curvature))
        return NAN;
    if (curvature >= 0 || epsilon == 0)
        return epsilon;
    double kappa = sqrt(-curvature), linear = epsilon * tg_condition(sigma, curvature),
           half = linear * kappa / 2;
    if (half < ASINH_IS_LINEAR)
        return linear;
    if (isfinite(half))
        return 2 / kappa * asinh(half);
    double log_half = log(epsilon) + log(kappa / 2) + log_sinhc(sigma * kappa);
    return 2 / kappa * (log_half > LARGE_EXPONENT ? log_half + log(2) : asinh(exp(log_half)));
}

double tg_theorem(double epsilon, double sigma, double curvature) {
    return curvature >= 0 ? epsilon : epsilon + tg_sharp_bound(epsilon, sigma, curvature);
}

double tg_theorem_simplified(double epsilon, double sigma, double curvature) {
    if (isnan(curvature))
        return NAN;
    if (curvature >= 0 || epsilon == 0)
        return epsilon;
    double kappa = sqrt(-curvature), log_term = log(epsilon) + sigma * kappa - log(2 * sigma);
    return epsilon + 2 / kappa * (log_term > LARGE_EXPONENT ? log_term : log1p(exp(log_term)));
}

double tg_epsilon_for(double target, double sigma, double curvature) {
    if (curvature >= 0 || target == 0)
        return target;
    double kappa = sqrt(-curvature);
    double epsilon = exp(log(target) + log_sinhc(target * kappa / 2) - log_sinhc(sigma * kappa));
    epsilon = isnan(epsilon) ? 0 : fmin(epsilon, DBL_MAX);
    /* Rounding may have left it just too large. */
    for (int bits = DBL_MANT_DIG - 1; bits >= 0 && tg_sharp_bound(epsilon, sigma, curvature) > target; bits--)
        epsilon -= ldexp(epsilon, -bits);
    return epsilon;
}

double tg_lebesgue(const size_t *nodes, size_t inputs) {
    double product = 1;
    for (size_t i = 0; i < inputs; i++)
        product *= 2 / M_PI * log((double)nodes[i]) + 1;
    return product;
}

double tg_analytic_error(const double *rho, const double *magnitude, const size_t *nodes, size_t inputs) {
    double sum = 0;
    for (size_t i = 0; i < inputs; i++)
        sum += 4 * tg_lebesgue(nodes, i) * magnitude[i] / (rho[i] - 1) * pow(rho[i], 1 - (double)nodes[i]);
    return sum;
}
