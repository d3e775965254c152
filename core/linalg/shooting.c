/* Continuation around Newton's method, whose linear systems GMRES solves from directional derivatives alone.
 */
#include "core/linalg/shooting.h"

enum { MOST_DIRECTIONS = 60, MOST_NEWTON_STEPS = 20, MOST_STAGES = 200 };

static const double LARGEST_NEWTON_STEP = 0.75, SHORTEST_STAGE = 1e-4, ACCEPTED_RESIDUAL = 1e-9;

size_t tg_shooting_scratch(size_t size) {
    size_t directions = tg_min(size, MOST_DIRECTIONS) + 1;
    return tg_plus(tg_times(directions + 8, tg_padded(size)), (directions + 8) * tg_padded(directions));
}

static void rotate(double *pair, double cosine, double sine) {
    double first = cosine * pair[0] + sine * pair[1];
    pair[1] = cosine * pair[1] - sine * pair[0];
    pair[0] = first;
}

/* step = J⁻¹ residual, to a relative 1e-6. */
static void solve_linear(const tg_shooting *problem, double t, double *x, const double *residual,
                         double *step, tg_scratch scratch) {
    size_t size = problem->size, most = tg_min(size, MOST_DIRECTIONS), used = 0;
    double *basis = tg_take(&scratch, (most + 1) * size), *unused = tg_take(&scratch, size);
    tg_matrix triangle = tg_blank(&scratch, most, most + 1, false); /* Row j is column j of the factor. */
    double *cosines = tg_take(&scratch, most), *sines = tg_take(&scratch, most);
    double *right = tg_zeros(&scratch, 1, most + 1, false).x, norm = tg_norm(residual, size);
    right[0] = norm;
    tg_combine(basis, 1 / norm, residual, 0, residual, size);
    for (; used < most && fabs(right[used]) > 1e-6 * norm; used++) {
        double *next = basis + (used + 1) * size, *column = &TG_AT(triangle, used, 0);
        problem->residual(problem->context, t, (tg_matrix){x, basis + used * size, 1, size},
                          (tg_matrix){unused, next, 1, size}, scratch);
        for (size_t i = 0; i <= used; i++) {
            column[i] = tg_dot(next, basis + i * size, size);
            tg_combine(next, 1, next, -column[i], basis + i * size, size);
        }
        column[used + 1] = tg_norm(next, size);
        if (column[used + 1] > 0)
            tg_scale(next, 1 / column[used + 1], size);
        for (size_t i = 0; i < used; i++)
            rotate(column + i, cosines[i], sines[i]);
        double length = hypot(column[used], column[used + 1]);
        cosines[used] = column[used] / length;
        sines[used] = column[used + 1] / length;
        column[used] = length;
        rotate(right + used, cosines[used], sines[used]);
    }
    for (size_t j = used; j-- > 0;) {
        right[j] /= TG_AT(triangle, j, j);
        tg_combine(right, 1, right, -right[j], &TG_AT(triangle, j, 0), j);
    }
    tg_multiply(step, right, basis, 1, used, size);
}

/* Takes full steps for as long as they are short and halve the residual. */
static bool newton(const tg_shooting *problem, double t, double *x, tg_scratch scratch) {
    size_t size = problem->size;
    tg_matrix residual = tg_blank(&scratch, 1, size, false);
    double *step = tg_take(&scratch, size), previous = INFINITY;
    for (int iteration = 0; iteration < MOST_NEWTON_STEPS; iteration++) {
        problem->residual(problem->context, t, tg_view(x, 1, size), residual, scratch);
        double norm = tg_frobenius(residual);
        if (!(norm < previous / 2) || norm <= (t < 1 ? ACCEPTED_RESIDUAL : DBL_EPSILON * tg_norm(x, size)))
            return norm <= ACCEPTED_RESIDUAL;
        solve_linear(problem, t, x, residual.x, step, scratch);
        if (!(tg_norm(step, size) <= LARGEST_NEWTON_STEP))
            return false;
        tg_combine(x, 1, x, -1, step, size);
        previous = norm;
    }
    return previous <= ACCEPTED_RESIDUAL;
}

tg_status tg_shoot(const tg_shooting *problem, double *x, tg_scratch scratch, tg_error *error) {
    size_t size = problem->size;
    double *trial = tg_take(&scratch, size), *velocity = tg_zeros(&scratch, 1, size, false).x;
    double t = 0, stage = 1;
    tg_zero(x, size);
    for (int count = 0; count < MOST_STAGES && stage >= SHORTEST_STAGE; count++) {
        double next = fmin(1, t + stage);
        tg_combine(trial, 1, x, next - t, velocity, size);
        if (!newton(problem, next, trial, scratch)) {
            stage = (next - t) / 2;
            continue;
        }
        tg_combine(velocity, 1 / (next - t), trial, -1 / (next - t), x, size);
        tg_copy(x, trial, size);
        if (next == 1)
            return TG_OK;
        t = next;
        stage *= 2;
    }
    return TG_FAIL(error, TG_NO_CONVERGENCE,
                   "shooting for the logarithm stalled %.0f%% of the way: the values are too far apart",
                   100 * t);
}
