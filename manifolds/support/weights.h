/* Weights on the parts of a manifold: d² = Σ (wᵢ dᵢ)². */
#ifndef TG_WEIGHTS_H
#define TG_WEIGHTS_H

#include "core/manifold.h"

/* For `init`: refuses any count but one for each of the `parts`, and drops weights that are all 1, so that a
   metric has one spelling. */
tg_status tg_settle_weights(tg_manifold *manifold, size_t count, const char *parts, tg_error *error);

/* The same values, with every distance `weight` times as long, and the default chart alone. */
tg_status tg_weigh(tg_arena *arena, const tg_manifold *plain, double weight, const tg_manifold **weighted,
                   tg_error *error);

#endif
