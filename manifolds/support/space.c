/* Each formula is written once, for entries `step` apart: 1 for a point, TG_BLOCK for a lane. */
#include "manifolds/support/space.h"

#include "core/linalg/series.h"

typedef struct {
    double xx, xy, xz, yy, yz, zz;
} symmetric;

typedef struct {
    double x, y, z;
} triple;

/* A tangent and its value; and if they vary, their derivatives along one direction. */
typedef struct {
    const double *restrict tangent, *restrict slope;
    double *restrict value, *restrict rate;
    size_t step;
    bool varies;
} places;

TG_INLINE triple triple_at(const double *x, size_t step) {
    return (triple){x[0], x[step], x[2 * step]};
}

TG_INLINE void put_triple(double *x, size_t step, triple a) {
    x[0] = a.x;
    x[step] = a.y;
    x[2 * step] = a.z;
}

TG_INLINE double dot(triple a, triple b) {
    return a.x * b.x + a.y * b.y + a.z * b.z;
}

TG_INLINE triple cross(triple a, triple b) {
    return (triple){a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}

TG_INLINE triple times(double alpha, triple a) {
    return (triple){alpha * a.x, alpha * a.y, alpha * a.z};
}

TG_INLINE triple plus(triple a, double beta, triple b) {
    return (triple){a.x + beta * b.x, a.y + beta * b.y, a.z + beta * b.z};
}

/* Rodrigues' formula, in half angles so that nothing cancels near 0. The derivative is R [ω]×, with the
   angular velocity ω in the body's axes. */
TG_INLINE void turn(const double *p, places at) {
    triple half = times(0.5, triple_at(at.tangent, at.step)), omega = {0};
    double square = dot(half, half), w, sinc;
    tg_cos_sinc_series(square, &w, &sinc);
    double x = sinc * half.x, y = sinc * half.y, z = sinc * half.z;
    triple first = {1 - 2 * (y * y + z * z), 2 * (x * y + w * z), 2 * (x * z - w * y)};
    triple second = {2 * (x * y - w * z), 1 - 2 * (x * x + z * z), 2 * (y * z + w * x)};
    triple third = {2 * (x * z + w * y), 2 * (y * z - w * x), 1 - 2 * (x * x + y * y)};
    if (at.varies) {
        triple slope = triple_at(at.slope, at.step);
        double along = (w * tg_sinc_rate_series(square) + sinc * sinc) * dot(half, slope);
        omega = plus(plus(times(sinc * w, slope), along, half), -sinc * sinc, cross(half, slope));
    }
    TG_UNROLLED for (size_t i = 0; i < 9; i += 3) {
        triple before = triple_at(p + i, 1);
        triple row = {dot(before, first), dot(before, second), dot(before, third)};
        put_triple(at.value + i * at.step, at.step, row);
        if (at.varies)
            put_triple(at.rate + i * at.step, at.step, cross(row, omega));
    }
}

/* A great circle from p, whose frame goes on with the rows p·i, p·j and p·k. */
TG_INLINE void spin(const double *p, places at) {
    triple half = times(0.5, triple_at(at.tangent, at.step)), change = {0};
    double square = dot(half, half), w, sinc, falling = 0;
    tg_cos_sinc_series(square, &w, &sinc);
    if (at.varies) {
        triple slope = times(0.5, triple_at(at.slope, at.step));
        falling = sinc * dot(half, slope);
        change = plus(times(sinc, slope), tg_sinc_rate_series(square) * dot(half, slope), half);
    }
    TG_UNROLLED for (size_t i = 0; i < 4; i++) {
        triple axes = triple_at(p + 4 + i, 4);
        at.value[i * at.step] = w * p[i] + sinc * dot(half, axes);
        if (at.varies)
            at.rate[i * at.step] = dot(change, axes) - falling * p[i];
    }
}

typedef struct {
    triple x, y, z;
} rows;

TG_INLINE rows rows_of(symmetric a) {
    return (rows){{a.xx, a.xy, a.xz}, {a.xy, a.yy, a.yz}, {a.xz, a.yz, a.zz}};
}

TG_INLINE triple apply(rows a, triple v) {
    return (triple){dot(a.x, v), dot(a.y, v), dot(a.z, v)};
}

/* The matrix at p, times a. */
TG_INLINE rows carried(const double *p, symmetric a) {
    rows by = rows_of(a);
    return (rows){apply(by, triple_at(p, 1)), apply(by, triple_at(p + 3, 1)), apply(by, triple_at(p + 6, 1))};
}

/* B Bᵀ, and its derivative. */
TG_INLINE symmetric gram(rows b) {
    return (symmetric){dot(b.x, b.x), dot(b.x, b.y), dot(b.x, b.z),
                       dot(b.y, b.y), dot(b.y, b.z), dot(b.z, b.z)};
}

TG_INLINE symmetric gram_slope(rows b, rows db) {
    return (symmetric){2 * dot(b.x, db.x), dot(b.x, db.y) + dot(db.x, b.y), dot(b.x, db.z) + dot(db.x, b.z),
                       2 * dot(b.y, db.y), dot(b.y, db.z) + dot(db.y, b.z), 2 * dot(b.z, db.z)};
}

TG_INLINE double inner(symmetric a, symmetric b) {
    return a.xx * b.xx + a.yy * b.yy + a.zz * b.zz + 2 * (a.xy * b.xy + a.xz * b.xz + a.yz * b.yz);
}

/* c.x S + c.y A + c.z B */
TG_INLINE symmetric combined(triple c, symmetric s, symmetric a, symmetric b) {
    return (symmetric){dot(c, (triple){s.xx, a.xx, b.xx}), dot(c, (triple){s.xy, a.xy, b.xy}),
                       dot(c, (triple){s.xz, a.xz, b.xz}), dot(c, (triple){s.yy, a.yy, b.yy}),
                       dot(c, (triple){s.yz, a.yz, b.yz}), dot(c, (triple){s.zz, a.zz, b.zz})};
}

/* V / 4 */
TG_INLINE symmetric quarter_at(const double *v, size_t step) {
    const double on = 0.25, off = 0.25 * M_SQRT1_2;
    return (symmetric){on * v[0],        off * v[step],     off * v[2 * step],
                       on * v[3 * step], off * v[4 * step], on * v[5 * step]};
}

TG_INLINE void put_symmetric(double *x, size_t step, symmetric a) {
    rows all = rows_of(a);
    put_triple(x, step, all.x);
    put_triple(x + 3 * step, step, all.y);
    put_triple(x + 6 * step, step, all.z);
}

/* A triple is also a quadratic in A. This is constant + A c, by Cayley-Hamilton: A³ is the quadratic `cube`.
 */
TG_INLINE triple raised(triple c, double constant, triple cube) {
    return plus((triple){constant, c.x, c.y}, c.z, cube);
}

/* As B Bᵀ with B = √P (e^A)², for A = V/4. Horner's rule for e^A runs on quadratics, and unlike a formula in
   the eigenvalues it does not mind when they meet. It divides the series by the characteristic polynomial, so
   as that changes, the remainder changes by as much times the quotient. */
TG_INLINE void strain(const double *root, places at) {
    const symmetric identity = {1, 0, 0, 1, 0, 1};
    symmetric a = quarter_at(at.tangent, at.step), square = gram(rows_of(a));
    double trace = a.xx + a.yy + a.zz, minors = (trace * trace - (square.xx + square.yy + square.zz)) / 2;
    triple cube = {dot(rows_of(a).x, cross(rows_of(a).y, rows_of(a).z)), -minors, trace};
    triple remainder = {0}, quotient = {0};
    TG_UNROLLED for (int n = TG_SERIES_TERMS; n >= 0; n--) {
        quotient = raised(quotient, remainder.z, cube);
        remainder = raised(remainder, tg_inverse_factorial(n), cube);
    }
    symmetric quarter = combined(remainder, identity, a, square);
    rows factor = carried(root, gram(rows_of(quarter)));
    put_symmetric(at.value, at.step, gram(factor));
    if (!at.varies)
        return;
    symmetric da = quarter_at(at.slope, at.step);
    double d_trace = da.xx + da.yy + da.zz, d_minors = trace * d_trace - inner(a, da);
    double d_determinant = inner(square, da) - trace * inner(a, da) + minors * d_trace;
    triple once = raised(quotient, 0, cube), twice = raised(once, 0, cube);
    triple d_remainder = plus(plus(times(d_determinant, quotient), -d_minors, once), d_trace, twice);
    symmetric d_quarter =
        combined((triple){1, remainder.y, remainder.z}, combined(d_remainder, identity, a, square), da,
                 gram_slope(rows_of(a), rows_of(da)));
    put_symmetric(at.rate, at.step,
                  gram_slope(factor, carried(root, gram_slope(rows_of(quarter), rows_of(d_quarter)))));
}

TG_INLINE void move(tg_motion_in_space motion, const double *restrict frame, places at) {
    if (motion == TG_TURN)
        turn(frame, at);
    else if (motion == TG_SPIN)
        spin(frame, at);
    else
        strain(frame + 9, at);
}

/* The square of what goes into the series. */
TG_INLINE double argument(tg_motion_in_space motion, const double *tangent, size_t step) {
    triple first = triple_at(tangent, step);
    if (motion != TG_STRAIN)
        return dot(first, first) / 4;
    triple second = triple_at(tangent + 3 * step, step);
    return (dot(first, first) + dot(second, second)) / 16;
}

TG_INLINE places places_of(const tg_pushing *job, size_t direction, size_t lane, size_t step) {
    return (places){job->tangent + lane,
                    job->slopes + direction * job->slope_step + lane,
                    job->value + lane,
                    job->jacobian + direction * job->jacobian_step + lane,
                    step,
                    true};
}

/* The compiler takes what the directions share out of their loop. */
TG_INLINE void move_point(tg_motion_in_space motion, const double *frame, const tg_pushing *job) {
    if (!job->directions) {
        move(motion, frame, (places){.tangent = job->tangent, .value = job->value, .step = 1});
        return;
    }
    const tg_pushing own = *job;
    double base[18], tangent[6]; /* copies, which the results cannot alias */
    memcpy(base, frame, (motion == TG_TURN ? 9 : motion == TG_SPIN ? 16 : 18) * sizeof *base);
    memcpy(tangent, own.tangent, (motion == TG_STRAIN ? 6 : 3) * sizeof *tangent);
    for (size_t direction = 0; direction < own.directions; direction++) {
        places at = places_of(&own, direction, 0, 1);
        at.tangent = tangent;
        move(motion, base, at);
    }
}

TG_INLINE void push_point_lanes(tg_motion_in_space motion, const double *frame, const tg_pushing *job) {
    if (motion == TG_TURN)
        move_point(TG_TURN, frame, job);
    else if (motion == TG_SPIN)
        move_point(TG_SPIN, frame, job);
    else
        move_point(TG_STRAIN, frame, job);
}
TG_VECTORIZED_STATIC(push_point, (tg_motion_in_space motion, const double *frame, const tg_pushing *job),
                     (motion, frame, job))

bool tg_push_in_space(tg_motion_in_space motion, const double *frame, const tg_pushing *job) {
    if (!(argument(motion, job->tangent, 1) <= TG_SERIES_REACH * TG_SERIES_REACH))
        return false;
    push_point(motion, frame, job);
    return true;
}

TG_INLINE void move_block(tg_motion_in_space motion, const double *frame, const tg_pushing job,
                          tg_lanes *beyond) {
    double arguments[TG_BLOCK];
    TG_EACH_LANE (lane)
        arguments[lane] = argument(motion, job.tangent + lane, TG_BLOCK);
    *beyond |= tg_lanes_above(arguments, TG_SERIES_REACH * TG_SERIES_REACH);
    if (!job.directions)
        TG_EACH_LANE (lane)
            move(motion, frame,
                 (places){.tangent = job.tangent + lane, .value = job.value + lane, .step = TG_BLOCK});
    for (size_t direction = 0; direction < job.directions; direction++)
        TG_EACH_LANE (lane)
            move(motion, frame, places_of(&job, direction, lane, TG_BLOCK));
}

TG_INLINE void tg_push_block_in_space_lanes(tg_motion_in_space motion, const double *frame,
                                            const tg_pushing *job, tg_lanes *beyond) {
    if (motion == TG_TURN)
        move_block(TG_TURN, frame, *job, beyond);
    else if (motion == TG_SPIN)
        move_block(TG_SPIN, frame, *job, beyond);
    else
        move_block(TG_STRAIN, frame, *job, beyond);
}
TG_VECTORIZED(tg_push_block_in_space,
              (tg_motion_in_space motion, const double *frame, const tg_pushing *job, tg_lanes *beyond),
              (motion, frame, job, beyond))
