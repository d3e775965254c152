#include "manifolds/support/unit_vector.h"

tg_status tg_unit_repair(double *x, size_t size, tg_repair *repair, tg_error *error) {
    double norm = tg_norm(x, size);
    if (norm == 0)
        return TG_FAIL(error, TG_OFF_MANIFOLD, "a vector that must have norm 1 is zero");
    if (fabs(norm - 1) > DBL_EPSILON)
        tg_scale(x, 1 / norm, size);
    repair->relative = fmax(repair->relative, fabs(norm - 1));
    repair->distance = hypot(repair->distance, norm - 1);
    return TG_OK;
}

double tg_unit_log(const double *p, const double *q, double sign, size_t size, double *tangent) {
    /* The chord to the nearer of p and -p is exact when it is short, and has the same normal part as q. */
    double cosine = sign * tg_dot(p, q, size);
    tg_combine(tangent, sign, q, cosine < 0 ? 1 : -1, p, size);
    tg_combine(tangent, 1, tangent, -tg_dot(p, tangent, size), p, size);
    double sine = tg_norm(tangent, size), angle = atan2(sine, cosine);
    if (sine > DBL_MIN)
        tg_scale(tangent, angle / sine, size);
    else
        tangent[0] = angle;
    return angle;
}

void tg_unit_exp(const double *p, tg_matrix tangent, tg_matrix value) {
    size_t size = tg_entries(tangent);
    double angle = tg_norm(tangent.x, size), cosine = cos(angle), sinc = tg_sinc(angle);
    tg_set_sum(value, cosine, tg_view(p, 1, size), sinc, tangent);
    if (tangent.dx && angle > DBL_MIN) {
        double turning = tg_dot(tangent.x, tangent.dx, size) / angle;
        tg_combine(value.dx, 1, value.dx, -sinc * angle * turning, p, size);
        tg_combine(value.dx, 1, value.dx, (cosine - sinc) / angle * turning, tangent.x, size);
    }
}

TG_INLINE void tg_unit_exp_block_lanes(const double *p, size_t size, const tg_pushing *job,
                                       tg_lanes *beyond) {
    const double *tangents = job->tangent;
    double squares[TG_BLOCK], cosines[TG_BLOCK], sincs[TG_BLOCK], *values = job->value;
    tg_block_squares(squares, tangents, size);
    *beyond |= tg_lanes_above(squares, TG_SERIES_REACH * TG_SERIES_REACH);
    TG_EACH_LANE (lane)
        tg_cos_sinc_series(squares[lane], &cosines[lane], &sincs[lane]);
    for (size_t i = 0; i < size; i++)
        TG_EACH_LANE (lane)
            values[i * TG_BLOCK + lane] = cosines[lane] * p[i] + sincs[lane] * tangents[i * TG_BLOCK + lane];
    for (size_t direction = 0; direction < job->directions; direction++) {
        const double *slopes = job->slopes + direction * job->slope_step;
        double *rates = job->jacobian + direction * job->jacobian_step, along[TG_BLOCK], bending[TG_BLOCK];
        tg_block_contract(along, tangents, size, slopes, 1);
        TG_EACH_LANE (lane)
            bending[lane] = along[lane] * tg_sinc_rate_series(squares[lane]);
        for (size_t i = 0; i < size; i++)
            TG_EACH_LANE (lane)
                rates[i * TG_BLOCK + lane] =
                    sincs[lane] * (slopes[i * TG_BLOCK + lane] - along[lane] * p[i]) +
                    bending[lane] * tangents[i * TG_BLOCK + lane];
    }
}
TG_VECTORIZED(tg_unit_exp_block, (const double *p, size_t size, const tg_pushing *job, tg_lanes *beyond),
              (p, size, job, beyond))
