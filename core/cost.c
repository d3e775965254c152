#include "core/cost.h"

static const double CALL = 30, MULTIPLICATION = 0.15, VECTOR_ENTRY = 2;

/* A matrix is factorised by LAPACK, whose cost for small ones goes with the square of their order. */
static const double FACTORISED_ENTRY = 250, PRODUCTS_IN_A_PULL = 10, PRODUCTS_IN_A_PUSH = 10;

/* Rotations of the plane and of space have formulas, at the cost of a few sines. */
static const double TURN = 200;

/* Where the logarithm is an iteration: its steps for a short one, and the factor by which they grow with the
   square of its length over the sure reach, up to a limit. */
static const double ITERATIONS = 20, SLOWING = 8, MOST_SLOWING = 50;

/* Of the matrices in a value. A complex one is worked on in its real form. */
static double order_of(const tg_shape *shape) {
    double order = shape->rank > 1 ? (double)tg_min(shape->dims[0], shape->dims[1]) : 1;
    for (size_t i = 0; i < shape->part_count; i++)
        order = fmax(order, order_of(&shape->parts[i]));
    return shape->rank > 2 ? 2 * order : order;
}

double tg_pull_work(const tg_manifold *manifold, double length) {
    if (manifold->plain)
        return tg_pull_work(manifold->plain, length / manifold->weight);
    if (manifold->turned == 2 || manifold->turned == 3)
        return TURN;
    double work = CALL, size = (double)manifold->shape.size, order = order_of(&manifold->shape);
    for (size_t i = 0; manifold->factors && i < manifold->given.factor_count; i++)
        work += tg_pull_work(manifold->factors[i], length);
    if (manifold->factors)
        return work;
    if (manifold->shape.rank == 1 && manifold->geometry->distance) /* A matrix, packed as a list. */
        order = sqrt(2 * size);
    work += VECTOR_ENTRY * size + MULTIPLICATION * (double)manifold->given.generator_count * size;
    if (order > 1)
        work += FACTORISED_ENTRY * order * order + PRODUCTS_IN_A_PULL * MULTIPLICATION * size * order;
    if (isinf(manifold->sure_reach))
        return work;
    double reach = length / manifold->sure_reach;
    return work * ITERATIONS * fmin(1 + SLOWING * reach * reach, MOST_SLOWING);
}

const tg_poly *tg_dearest_poly(const tg_surrogate *surrogate) {
    const tg_poly *dearest = &surrogate->patches->poly;
    for (size_t i = 1; i < surrogate->patch_count; i++)
        if (tg_poly_cost(&surrogate->patches[i].poly) > tg_poly_cost(dearest))
            dearest = &surrogate->patches[i].poly;
    return dearest;
}

double tg_evaluation_work(const tg_surrogate *surrogate) {
    const tg_shape *shape = &surrogate->manifold->shape;
    size_t dearest = tg_poly_cost(tg_dearest_poly(surrogate));
    return CALL +
           MULTIPLICATION * ((double)dearest + PRODUCTS_IN_A_PUSH * (double)shape->size * order_of(shape));
}
