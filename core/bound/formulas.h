/* From a tangent error ε to a distance on the manifold, for tangents of norm up to σ and sectional curvature
   at least H. docs/bounds.md derives these. A result too large for a double is INFINITY; without H it is NAN.
 */
#ifndef TG_FORMULAS_H
#define TG_FORMULAS_H

#include <stddef.h>

/* The least bound that σ and H allow: constant curvature attains it. */
double tg_sharp_bound(double epsilon, double sigma, double curvature);

/* Theorem 1 of the paper, and the weaker form in the remark after it. */
double tg_theorem(double epsilon, double sigma, double curvature);
double tg_theorem_simplified(double epsilon, double sigma, double curvature);

double tg_condition(double sigma, double curvature);

/* The largest ε whose sharp bound is at most `target`. */
double tg_epsilon_for(double target, double sigma, double curvature);

/* Bounds the Lebesgue constant of Chebyshev interpolation on a grid, with `nodes[i]` nodes in input i. */
double tg_lebesgue(const size_t *nodes, size_t inputs);

/* The a priori interpolation error of a function that, in input i, is analytic in the Bernstein ellipse
   rho[i] with its norm at most magnitude[i] there. */
double tg_analytic_error(const double *rho, const double *magnitude, const size_t *nodes, size_t inputs);

#endif
