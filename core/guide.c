#include "core/guide.h"

#include "core/blend.h"

const tg_manifold *tg_angles_at(const tg_manifold *manifold, size_t position) {
    for (size_t i = 0; i < manifold->given.factor_count; i++) {
        const tg_manifold *factor = manifold->given.factors[i];
        if (position < factor->shape.size)
            return tg_angles_at(factor, position);
        position -= factor->shape.size;
    }
    return position == 0 && manifold->underlying && !manifold->given.factor_count ? manifold : NULL;
}

void tg_add_guide(tg_patch *patch, tg_guide *guide) {
    tg_guide **end = &patch->guides;
    while (*end)
        end = &(*end)->next;
    *end = guide;
}

void tg_follow_guides(const tg_patch *patch, const double *x, tg_matrix value, tg_scratch scratch) {
    double t[TG_MAX_INPUTS], near[TG_ANGLES];
    tg_point_to_unit(&patch->box, x, t);
    for (size_t i = 0; i < patch->box.inputs; i++) /* A rough polynomial is no use beyond its box. */
        t[i] = tg_clamp(t[i], -1, 1);
    for (const tg_guide *guide = patch->guides; guide; guide = guide->next) {
        tg_poly_evaluate(&guide->poly, t, near, scratch);
        tg_align(guide->factor, tg_slice(value, guide->position, 1, TG_ANGLES), tg_view(near, 1, TG_ANGLES),
                 scratch);
    }
}
