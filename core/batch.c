#include "core/evaluate.h"

size_t tg_batch_scratch(const tg_surrogate *surrogate, size_t count) {
    return surrogate->scratch_size;
}

void tg_evaluate_batch(const tg_surrogate *surrogate, size_t count, const double *points, double *values,
                       tg_scratch scratch) {
    for (size_t i = 0; i < count; i++)
        tg_evaluate(surrogate, points + i * surrogate->domain.inputs,
                    &(tg_results){.value = values + i * surrogate->manifold->shape.size}, scratch);
}
