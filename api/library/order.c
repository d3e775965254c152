/* One point's results for a binding, which pays for each argument and for each look at a number. */
#include "api/library/opened.h"

#include "core/linalg/vector.h"

int tangent_fill(const tangent_order *order, const double *x) {
    const tg_surrogate *surrogate = &order->surrogate->record.surrogate;
    size_t size = surrogate->manifold->shape.size;
    int outcome = tangent_answer(order->workspace, x, order->value, order->jacobian, order->bound);
    if (outcome != TANGENT_OK)
        return outcome;
    bool is_finite = (!order->value || tg_all_finite(order->value, size)) &&
                     (!order->jacobian || tg_all_finite(order->jacobian, surrogate->domain.inputs * size));
    return is_finite ? TANGENT_OK : TANGENT_OVERFLOW;
}
