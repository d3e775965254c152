/* A curve through keys: quintic between each two, with one velocity and one acceleration at each. Where the
   keys resolve a smooth motion, those come from the quartic through the nearest five. Elsewhere they are
   limited so that the curve does not overshoot. So a key moves only the curve near it. */
#include "core/fit/track/folds.h"

enum { DEGREE = 5, STENCIL = 5, KNOTS_PER_KEY = 3 };

/* Between these, the roughness takes a key from the quartic to the limiter. A sine with six keys to its
   period has 1/3, and a step or a zigzag has 1. */
static const double RESOLVED = 0.4, UNRESOLVED = 0.8;

/* And so does the swing of a step, between these. That sine has up to 0.065. */
static const double STEADY = 0.07, SWINGING = 0.14;

/* The limiter keeps each velocity within twice a secant, which gives this on even steps. */
static const double LEBESGUE = 2;

typedef struct {
    size_t count, width;
    double *t;
    tg_matrix y, secants, bends, velocities, accelerations; /* a bend is a second divided difference */
    double *trusts, *work, *knots;
    tg_matrix coefficients;
    tg_folds folds;
} keys;

static double *row_of(tg_matrix rows, size_t i) {
    return &TG_AT(rows, i, 0);
}

/* Keeps what a and b have in common. Along their difference it takes their harmonic mean, or 0 if they point
   opposite ways (van Leer's limiter). `out` may be a. */
static void limited_mean(const double *a, const double *b, size_t width, double *out, double *work) {
    double length = tg_gap(a, b, width), share = 0;
    if (length > DBL_MIN) {
        tg_combine(work, 1 / length, b, -1 / length, a, width);
        double from = fabs(tg_dot(a, work, width)), to = fabs(tg_dot(b, work, width));
        share = from + to > 0 ? from / (from + to) : 0;
    }
    tg_combine(out, 1 - share, a, share, b, width);
}

/* How far the bend at a key is from what those beside it foretell, against their sizes. */
static double roughness_at(const keys *all, size_t i) {
    size_t width = all->width;
    const double *t = all->t + i, *before = row_of(all->bends, i - 1), *own = row_of(all->bends, i),
                 *after = row_of(all->bends, i + 1);
    double share = (t[1] - t[-2]) / (t[1] - t[-2] + t[2] - t[-1]);
    tg_combine(all->work, 1 - share, before, share, after, width);
    double size = tg_norm(own, width) + (1 - share) * tg_norm(before, width) + share * tg_norm(after, width);
    return size > 0 ? tg_gap(all->work, own, width) / size : 0;
}

/* How far the bends around a step disagree on its middle, against the way that the keys go there. A small
   change of bend goes far in a long step. */
static double swing_after(const keys *all, size_t i) {
    size_t first = i - tg_min(i, 2), last = tg_min(i + 3, all->count - 1);
    double change = 0, way = 0, step = all->t[i + 1] - all->t[i];
    for (size_t j = first; j < last; j++) {
        way += tg_gap(row_of(all->y, j), row_of(all->y, j + 1), all->width);
        if (j > first && j + 1 < last)
            change = fmax(change, tg_gap(row_of(all->bends, j), row_of(all->bends, j + 1), all->width));
    }
    return way > 0 ? change * step * step / 4 / way : 0;
}

static void find_trusts(keys *all) {
    size_t last = all->count - 1;
    for (size_t i = 0; i <= last; i++)
        all->trusts[i] = all->count >= STENCIL;
    for (size_t i = 2; i + 2 <= last; i++) {
        double trust = tg_clamp((UNRESOLVED - roughness_at(all, i)) / (UNRESOLVED - RESOLVED), 0, 1);
        for (size_t j = i == 2 ? 0 : i - 1; j <= (i + 2 == last ? last : i + 1); j++)
            all->trusts[j] = fmin(all->trusts[j], trust);
    }
    for (size_t i = 0; i < last; i++) {
        double trust = tg_clamp((SWINGING - swing_after(all, i)) / (SWINGING - STEADY), 0, 1);
        for (size_t j = i; j <= i + 1; j++)
            all->trusts[j] = fmin(all->trusts[j], trust);
    }
}

/* Moves `out` by the key's trust toward the first or the second derivative of its quartic. */
static void add_quartic(const keys *all, size_t i, int derivative, double *out) {
    double trust = all->trusts[i];
    if (trust == 0)
        return;
    size_t first = tg_min(i - tg_min(i, STENCIL / 2), all->count - STENCIL);
    tg_scale(out, 1 - trust, all->width);
    for (size_t j = first; j < first + STENCIL; j++) {
        double taylor[3] = {1, 0, 0}; /* of key j's Lagrange polynomial, about key i */
        for (size_t l = first; l < first + STENCIL; l++)
            for (int k = 2; l != j && k >= 0; k--)
                taylor[k] =
                    (taylor[k] * (all->t[i] - all->t[l]) + (k ? taylor[k - 1] : 0)) / (all->t[j] - all->t[l]);
        tg_combine(all->work, 1, row_of(all->y, j), -1, row_of(all->y, i), all->width);
        tg_combine(out, 1, out, trust * derivative * taylor[derivative], all->work, all->width);
    }
}

static void find_velocities(keys *all) {
    size_t last = all->count - 1, width = all->width;
    for (size_t i = 1; i < last; i++) {
        limited_mean(row_of(all->secants, i - 1), row_of(all->secants, i), width, row_of(all->velocities, i),
                     all->work);
        add_quartic(all, i, 1, row_of(all->velocities, i));
    }
    for (size_t i = 0; i <= last; i += last) { /* An end does not accelerate. */
        const double *secant = row_of(all->secants, i ? last - 1 : 0);
        tg_combine(row_of(all->velocities, i), 1.5, secant, -0.5,
                   last > 1 ? row_of(all->velocities, i ? last - 1 : 1) : secant, width);
        add_quartic(all, i, 1, row_of(all->velocities, i));
    }
}

/* At key i, of the cubic that leads to a neighbour. */
static void cubic_acceleration(const keys *all, size_t i, size_t neighbour, double *out) {
    double step = all->t[neighbour] - all->t[i];
    tg_combine(out, -4 / step, row_of(all->velocities, i), -2 / step, row_of(all->velocities, neighbour),
               all->width);
    tg_combine(out, 1, out, 6 / step, row_of(all->secants, tg_min(i, neighbour)), all->width);
}

static void find_accelerations(keys *all) {
    for (size_t i = 0; i < all->count; i++) {
        double *out = row_of(all->accelerations, i), *other = all->work + all->width;
        tg_zero(out, all->width);
        if (i > 0 && i + 1 < all->count) {
            cubic_acceleration(all, i, i - 1, out);
            cubic_acceleration(all, i, i + 1, other);
            limited_mean(out, other, all->width, out, all->work);
        }
        add_quartic(all, i, 2, out);
    }
}

static void find_derivatives(keys *all) {
    for (size_t i = 0; i + 1 < all->count; i++) {
        double *secant = row_of(all->secants, i);
        tg_combine(secant, 1, row_of(all->y, i + 1), -1, row_of(all->y, i), all->width);
        tg_scale(secant, 1 / (all->t[i + 1] - all->t[i]), all->width);
        if (i > 0)
            tg_combine(row_of(all->bends, i), 1 / (all->t[i + 1] - all->t[i - 1]), secant,
                       -1 / (all->t[i + 1] - all->t[i - 1]), row_of(all->secants, i - 1), all->width);
    }
    find_trusts(all);
    find_velocities(all);
    find_accelerations(all);
}

/* Makes key `to` the end key `from`, moved on at its velocity to t. */
static void coast(keys *all, size_t from, size_t to, double t) {
    all->t[to] = t;
    tg_combine(row_of(all->y, to), 1, row_of(all->y, from), t - all->t[from], row_of(all->velocities, from),
               all->width);
    tg_copy(row_of(all->velocities, to), row_of(all->velocities, from), all->width);
    tg_zero(row_of(all->accelerations, to), all->width);
}

static keys some_of(const keys *all, size_t first, size_t count) {
    keys some = *all;
    tg_matrix *tables[] = {&some.y, &some.velocities, &some.accelerations};
    some.count = count;
    some.t += first;
    for (size_t i = 0; i < TG_COUNT(tables); i++)
        tables[i]->x += first * all->width;
    return some;
}

/* Each coefficient is the blossom of a key's parabola, at its three knots and two of the neighbours'. */
static tg_poly as_spline(const keys *all) {
    size_t last = all->count - 1;
    double *knots = all->knots + KNOTS_PER_KEY;
    for (size_t i = 0; i <= last; i++) {
        double before = i > 0 ? all->t[i - 1] - all->t[i] : all->t[0] - all->t[1];
        double after = i < last ? all->t[i + 1] - all->t[i] : -before,
               offsets[] = {before, before, after, after};
        for (size_t k = 0; k < KNOTS_PER_KEY; k++) {
            double *out = row_of(all->coefficients, KNOTS_PER_KEY * i + k), u = offsets[k],
                   v = offsets[k + 1];
            tg_combine(out, 1, row_of(all->y, i), (u + v) / DEGREE, row_of(all->velocities, i), all->width);
            tg_combine(out, 1, out, u * v / (DEGREE * (DEGREE - 1)), row_of(all->accelerations, i),
                       all->width);
            knots[KNOTS_PER_KEY * i + k] = all->t[i];
            all->knots[k] = i == 0 ? all->t[0] + before : all->knots[k];
            knots[KNOTS_PER_KEY * (i + 1) + k] = all->t[i] + after;
        }
    }
    return tg_spline(DEGREE, all->knots,
                     tg_slice(all->coefficients, 0, KNOTS_PER_KEY * all->count, all->width));
}

/* Through the sites but those of one fold, and on at the ends' velocities to the outermost stations. */
static tg_poly draw(keys *room, const tg_stations *stations, size_t fold) {
    size_t count = 0, last = stations->count - 1;
    for (size_t j = 0; j <= last; j++) {
        if (stations->weights[j] > 0 && room->folds.of[j] != fold) {
            room->t[++count] = stations->t[j];
            tg_copy(row_of(room->y, count), row_of(stations->y, j), room->width);
        }
    }
    keys inner = some_of(room, 1, count);
    tg_zero(inner.velocities.x, room->width);
    tg_zero(inner.accelerations.x, room->width);
    if (count > 1)
        find_derivatives(&inner);
    bool before = stations->t[0]<room->t[1], after = stations->t[last]> room->t[count];
    if (before)
        coast(room, 1, 0, stations->t[0]);
    if (after)
        coast(room, count, count + 1, stations->t[last]);
    keys whole = some_of(room, !before, count + before + after);
    return as_spline(&whole);
}

/* A miss is the error one step from a key. Further off, it grows as an unknown acceleration would make it. */
static void doubt_the_voids(const tg_stations *stations, tg_curve *curve) {
    for (size_t j = 0; j < stations->count; j++) {
        size_t steps = tg_steps_to_a_site(stations, j);
        if (steps > 0)
            curve->doubts[j] = (double)(steps * steps) * tg_typical_beside(stations, j, curve->doubts);
        curve->freedoms[j] = 1;
    }
}

tg_status tg_curve_through_keys(tg_fitter *fitter, tg_arena *arena, const tg_stations *stations,
                                tg_curve *curve) {
    size_t most = stations->sites + 2, width = stations->y.columns;
    keys room = {most,
                 width,
                 tg_doubles(arena, most),
                 .trusts = tg_doubles(arena, most),
                 .folds = tg_deal_folds(arena, stations),
                 .work = tg_doubles(arena, 2 * width),
                 .knots = tg_doubles(arena, KNOTS_PER_KEY * (most + 2)),
                 .coefficients =
                     tg_view(tg_doubles(arena, KNOTS_PER_KEY * most * width), KNOTS_PER_KEY * most, width)};
    tg_matrix *tables[] = {&room.y, &room.secants, &room.bends, &room.velocities, &room.accelerations};
    for (size_t i = 0; i < TG_COUNT(tables); i++)
        *tables[i] = tg_view(tg_doubles(arena, most * width), most, width);
    *curve = tg_new_curve(arena, stations);
    if (arena->failed)
        return TG_OUT_OF_MEMORY(fitter->error);
    for (size_t fold = 0; room.folds.count > 1 && fold < room.folds.count; fold++) {
        TG_TRY(tg_proceed(fitter));
        tg_poly spline = draw(&room, stations, fold);
        tg_test_on_fold(&spline, stations, &room.folds, fold, curve);
    }
    doubt_the_voids(stations, curve);
    curve->spline = draw(&room, stations, TG_FOLDS);
    curve->lebesgue = LEBESGUE;
    return tg_all_finite(curve->spline.data, tg_poly_data_size(&curve->spline))
               ? TG_OK
               : TG_FAIL_AT(fitter->error, TG_NOT_FINITE, "points",
                            "two keys are too close together for double precision to pass through both");
}
