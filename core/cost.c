#include "core/cost.h"

static const double CALL = 30, MULTIPLICATION = 0.15, VECTOR_ENTRY = 2;

/* A matrix is factorised by LAPACK, whose cost for small ones goes with the square of their order. */
static const double FACTORISED_ENTRY = 250, PRODUCTS_IN_A_PULL = 10, PRODUCTS_IN_A_PUSH = 10;

/* Where the logarithm is an iteration. */
static const double ITERATIONS = 20;

static double order_of(const tg_shape *shape) {
    double order = shape->rank > 1 ? (double)tg_min(shape->dims[0], shape->dims[1]) : 1;
    for (size_t i = 0; i < shape->part_count; i++)
        order = fmax(order, order_of(&shape->parts[i]));
    return order;
}

double tg_pull_work(const tg_manifold *manifold) {
    if (manifold->plain)
        return tg_pull_work(manifold->plain);
    double work = CALL, size = (double)manifold->shape.size, order = order_of(&manifold->shape);
    for (size_t i = 0; manifold->factors && i < manifold->given.factor_count; i++)
        work += tg_pull_work(manifold->factors[i]);
    if (manifold->factors)
        return work;
    work += VECTOR_ENTRY * size + MULTIPLICATION * (double)manifold->given.generator_count * size;
    if (order > 1)
        work += FACTORISED_ENTRY * order * order + PRODUCTS_IN_A_PULL * MULTIPLICATION * size * order;
    return isfinite(manifold->sure_reach) ? ITERATIONS * work : work;
}

double tg_evaluation_work(const tg_surrogate *surrogate) {
    const tg_shape *shape = &surrogate->manifold->shape;
    size_t dearest = 0;
    for (size_t i = 0; i < surrogate->patch_count; i++)
        dearest = tg_max(dearest, tg_poly_cost(&surrogate->patches[i].poly));
    return CALL +
           MULTIPLICATION * ((double)dearest + PRODUCTS_IN_A_PUSH * (double)shape->size * order_of(shape));
}
