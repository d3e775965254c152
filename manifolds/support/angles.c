#include "manifolds/support/angles.h"

#include "manifolds/registry.h"

/* Against their size, what the way through a quaternion and back does to angles, away from the lock. */
static const double SAME_ANGLES = 8 * DBL_EPSILON;

/* Dropping a part that has no direction turns the rotation by up to twice its size. */
tg_status tg_admit_angles(const tg_manifold *manifold, double *value, tg_repair *repair, tg_scratch scratch,
                          tg_error *error) {
    repair->resolution =
        DBL_EPSILON * tg_norm(value, 3) * M_PI / tg_half_turn(manifold) + 2 * TG_NO_DIRECTION;
    return TG_OK;
}

/* Each sign of the quaternion may have its own ways to be written. */
void tg_align_angles(const tg_manifold *manifold, tg_matrix value, tg_matrix target, tg_scratch scratch) {
    if (!tg_all_finite(target.x, 3))
        return;
    tg_matrix q = tg_read_inner(&scratch, manifold, value), other = tg_blank(&scratch, 1, 3, value.dx);
    for (int sign = 0; sign < 2; sign++) {
        tg_write_inner(manifold, q, target.x, other);
        /* A value that is the nearest already keeps its digits. */
        if (tg_gap(other.x, target.x, 3) < tg_gap(value.x, target.x, 3) - SAME_ANGLES * tg_norm(other.x, 3))
            tg_assign(value, other);
        tg_set_sum(q, -1, q, 0, q);
    }
}

tg_status tg_init_angles(tg_manifold *manifold, const tg_notation *notation, tg_arena *arena,
                         tg_error *error) {
    TG_TRY(tg_init_notation(manifold, notation, tg_array_shape(3, 0, 0), &tg_quaternion, &(tg_parameters){0},
                            arena, error));
    manifold->underlying = tg_inner(manifold);
    manifold->turned = 3;
    return TG_OK;
}
