#include "manifolds/support/joins.h"

#include "core/linalg/functions.h"

/* The combination's Gram matrix is I - w (1 - w) ΔᵀΔ, so up to this 2-norm of Δ its condition is below 6.
   Aligned subspaces differ by √2 at most. */
static const double WIDEST_CHORD = 1.8;

tg_dual tg_arc_share(tg_dual angle, tg_dual weight) {
    return tg_dual_div(tg_dual_mul(weight, tg_dual_sinc(tg_dual_mul(weight, angle))), tg_dual_sinc(angle));
}

tg_dual tg_arc_angle(tg_matrix a, tg_matrix b, tg_matrix work) {
    tg_set_sum(work, 1, a, -1, b);
    tg_dual across = tg_dual_norm(work);
    tg_set_sum(work, 1, a, 1, b);
    return tg_dual_shifted(0, 2, tg_dual_atan2(across, tg_dual_norm(work)));
}

bool tg_mix_on_arc(const tg_manifold *manifold, tg_matrix a, tg_matrix b, tg_dual weight, tg_matrix value,
                   tg_scratch scratch) {
    tg_dual angle = tg_arc_angle(a, b, value);
    if (!(angle.x <= TG_WIDEST_ARC))
        return false;
    tg_set_dual_sum(value, tg_arc_share(angle, tg_dual_shifted(1, -1, weight)), a,
                    tg_arc_share(angle, weight), b);
    return true;
}

tg_matrix tg_turn_toward(tg_scratch *scratch, tg_matrix x, tg_matrix target) {
    tg_matrix turn = tg_polar_factor(scratch, tg_mul_tn(scratch, x, target));
    tg_scratch rest = *scratch;
    tg_assign(x, tg_mul(&rest, x, turn));
    return turn;
}

void tg_turn_tangents(tg_matrix tangents, size_t offset, size_t rows, tg_matrix turn, tg_scratch scratch) {
    tg_matrix turned = tg_blank(&scratch, rows, turn.columns, false);
    for (size_t i = 0; i < tangents.rows; i++) {
        tg_matrix own = tg_view(&TG_AT(tangents, i, offset), rows, turn.columns);
        tg_set_product(turned, own, turn);
        tg_assign(own, turned);
    }
}

bool tg_mix_columns(tg_matrix a, tg_matrix b, tg_dual weight, tg_matrix value, tg_scratch scratch) {
    tg_matrix chord = tg_view(value.x, a.rows, a.columns);
    tg_set_sum(chord, 1, a, -1, b);
    if (!tg_is_norm_within(chord, WIDEST_CHORD, scratch))
        return false;
    tg_matrix between = tg_blank(&scratch, a.rows, a.columns, value.dx);
    tg_set_between(between, a, b, weight);
    tg_set_product(value, between, tg_inverse_root(&scratch, tg_mul_tn(&scratch, between, between)));
    return true;
}

bool tg_mix_frames(const tg_manifold *manifold, tg_matrix a, tg_matrix b, tg_dual weight, tg_matrix value,
                   tg_scratch scratch) {
    return tg_mix_columns(tg_shaped(manifold, a), tg_shaped(manifold, b), weight, tg_shaped(manifold, value),
                          scratch);
}

void tg_set_along(tg_matrix value, tg_matrix a, tg_matrix generator, tg_dual weight, tg_scratch scratch) {
    tg_scale_by(generator, weight);
    tg_set_product(value, a, tg_expm(&scratch, generator));
}
