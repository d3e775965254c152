#include "core/blend.h"

void tg_align(const tg_manifold *manifold, tg_matrix value, tg_matrix target, tg_scratch scratch) {
    if (manifold->geometry->align)
        manifold->geometry->align(manifold, value, target, scratch);
}

void tg_realign(const tg_manifold *manifold, double *base, const double *target, tg_matrix tangents,
                tg_scratch scratch) {
    size_t size = manifold->shape.size;
    if (manifold->geometry->realign)
        manifold->geometry->realign(manifold, base, target, tangents, scratch);
    else
        tg_align(manifold, tg_view(base, 1, size), tg_view(target, 1, size), scratch);
}

static bool is_finite(tg_matrix a) {
    return tg_all_finite(a.x, tg_entries(a)) && (!a.dx || tg_all_finite(a.dx, tg_entries(a)));
}

void tg_mix_aligned(const tg_manifold *manifold, tg_matrix a, tg_matrix b, tg_dual weight, tg_matrix value,
                    tg_scratch scratch) {
    if (!manifold->geometry->mix)
        tg_set_between(value, a, b, weight);
    else if (!manifold->geometry->mix(manifold, a, b, weight, value, scratch) || !is_finite(value))
        tg_assign(value, weight.x < 0.5 ? a : b);
}

/* The argument with a derivative exactly if the result has one. */
static tg_matrix like(tg_matrix result, tg_matrix a, const double *zeros) {
    a.dx = !result.dx ? NULL : a.dx ? a.dx : (double *)zeros;
    return a;
}

void tg_blend(const tg_manifold *manifold, tg_matrix a, tg_matrix b, tg_matrix weight, tg_matrix value,
              tg_scratch scratch) {
    tg_dual w = tg_dual_at(weight, 0);
    bool lacks_slope = value.dx && !(a.dx && b.dx);
    const double *zeros = lacks_slope ? tg_zeros(&scratch, 1, manifold->shape.size, false).x : NULL;
    a = like(value, a, zeros);
    b = like(value, b, zeros);
    if ((w.x == 0 || w.x == 1) && w.dx == 0) {
        tg_assign(value, w.x == 0 ? a : b);
    } else if (!manifold->geometry->align) {
        tg_mix_aligned(manifold, a, b, w, value, scratch);
    } else {
        tg_matrix other = tg_blank(&scratch, 1, manifold->shape.size, value.dx);
        tg_assign(other, b);
        tg_align(manifold, other, a, scratch);
        tg_mix_aligned(manifold, a, other, w, value, scratch);
        tg_set_between(other, a, b, w);
        tg_align(manifold, value, other, scratch);
    }
}
