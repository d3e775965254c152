#include "core/fit/track/penalised.h"

#include "core/linalg/block.h"

/* As far as the usual band. */
#define UNROLLED _Pragma("GCC unroll 6")

enum { WIDEST_BAND = TG_MOST_SPLINE_DEGREE + 2 };

/* With less freedom than this, a site's miss is the quotient of two roundings. */
static const double LEAST_FREEDOM = 1e-11;

/* Knots are no closer than this in the cube. */
static const double SHORTEST_SPAN = 1e-12;

/* Each lies at the mean of five stations, or knots would crowd where two stations do. Beyond the ends they go
   on evenly, so that the penalty means the same there. Returns the spans. */
static size_t place_knots(const tg_stations *stations, const uint8_t *marks, size_t degree, double *knots) {
    size_t last = stations->count - 1, spans = 0;
    double *inner = knots + degree, end = stations->t[last];
    inner[0] = stations->t[0];
    for (size_t j = 1; j < last; j++) {
        if (!marks[j])
            continue;
        size_t reach = tg_min(2, tg_min(j, last - j));
        double place = tg_total(stations->t + j - reach, 2 * reach + 1) / (double)(2 * reach + 1);
        if (place - inner[spans] > SHORTEST_SPAN && end - place > SHORTEST_SPAN)
            inner[++spans] = place;
    }
    inner[++spans] = end;
    for (size_t j = 1; j <= degree; j++) {
        knots[degree - j] = inner[0] - (double)j * (inner[1] - inner[0]);
        inner[spans + j] = end + (double)j * (end - inner[spans - 1]);
    }
    return spans;
}

TG_INLINE void add_outer(double *restrict band, size_t width, const double *row, size_t length,
                         double weight) {
    UNROLLED
    for (size_t a = 0; a < length; a++) {
        double share = weight * row[a];
        UNROLLED
        for (size_t b = a; b < length; b++)
            band[a * width + b - a] += share * row[b];
    }
}

/* `loads` gets the weight of the stations in each span, where a void weighs as a lone row. */
TG_INLINE void add_stations(tg_penalised *problem, size_t degree, size_t band, double *loads) {
    const tg_stations *stations = problem->stations;
    size_t span = degree, width = stations->y.columns;
    for (size_t j = 0; j < stations->count; j++) {
        while (span + 1 < problem->count && problem->knots[span + 1] <= stations->t[j])
            span++;
        size_t first = problem->firsts[j] = span - degree;
        double *values = problem->values + j * (degree + 1), weight = stations->weights[j];
        tg_span_values(problem->knots, degree, span, stations->t[j], values);
        add_outer(problem->gram + first * band, band, values, degree + 1, weight);
        loads[span - degree] += weight > 1 ? weight : 1;
        for (size_t k = 0; k < width; k++) {
            double y = weight * TG_AT(stations->y, j, k), *sums = &TG_AT(problem->sums, first, k);
            UNROLLED
            for (size_t a = 0; a <= degree; a++)
                sums[a * width] += values[a] * y;
        }
    }
}

/* The row that takes coefficients `first` to `first + order` to one of the derivative of that order, or past
   the degree to a jump of the highest. It is built from the last difference back, and has a norm of 1. */
static void difference_row(const tg_penalised *problem, size_t first, size_t order, double *row) {
    const double *knots = problem->knots + first;
    size_t degree = problem->degree;
    double unit = (knots[degree + order] - knots[1]) / (double)(degree + order), square = 0;
    row[order] = 1;
    for (size_t step = order; step > 0; step--) {
        row[step - 1] = 0;
        for (size_t j = step; j <= order; j++) {
            row[j] *= step == order ? 1 : unit / (knots[j + degree + 1 - step] - knots[j]);
            row[j - 1] -= row[j];
        }
    }
    for (size_t j = 0; j <= order; j++)
        square += row[j] * row[j];
    for (size_t j = 0; j <= order; j++)
        row[j] *= 1 / sqrt(square);
}

tg_scratch tg_room_for_penalised(tg_arena *arena, const tg_stations *stations) {
    size_t rows = stations->count + 2 * (size_t)WIDEST_BAND;
    return tg_scratch_new(arena, tg_room(5, rows * WIDEST_BAND) + tg_room(2, rows * stations->y.columns) +
                                     tg_room(3, rows));
}

tg_penalised tg_pose_penalised(const tg_stations *stations, tg_spline_kind kind, const uint8_t *marks,
                               tg_scratch room) {
    size_t band = tg_max(kind.degree, kind.order) + 1, width = stations->y.columns;
    tg_penalised posed = {stations, kind.degree, band}, *problem = &posed;
    problem->knots = tg_take(&room, stations->count + 2 * kind.degree);
    size_t spans = place_knots(stations, marks, kind.degree, problem->knots),
           count = problem->count = spans + kind.degree;
    problem->values = tg_take(&room, stations->count * (kind.degree + 1));
    problem->firsts = (size_t *)tg_take(&room, stations->count);
    double **bands[] = {&problem->gram, &problem->penalty, &problem->factor, &problem->inverse};
    for (size_t i = 0; i < TG_COUNT(bands); i++) /* Rows of zeros at the end spare the loops a case. */
        *bands[i] = tg_zeros(&room, count + band, band, false).x;
    problem->sums = tg_zeros(&room, count, width, false);
    problem->coefficients = tg_slice(tg_zeros(&room, count + band, width, false), 0, count, width);
    double *loads = problem->deviations = tg_zeros(&room, 1, stations->count, false).x;
    if (kind.degree == 5 && band == 6) /* Most time goes to this kind, whose loops unroll. */
        add_stations(problem, 5, 6, loads);
    else
        add_stations(problem, kind.degree, band, loads);
    for (size_t first = 0; first + kind.order < count; first++) {
        double row[WIDEST_BAND];
        size_t middle = first + kind.order / 2 - tg_min(first + kind.order / 2, kind.degree / 2);
        difference_row(problem, first, kind.order, row);
        add_outer(problem->penalty + first * band, band, row, kind.order + 1,
                  fmax(loads[tg_min(middle, spans - 1)], 1));
    }
    return posed;
}

/* As UᵀDU with a unit diagonal in U, in whose place stands 1 / D. */
TG_INLINE bool factorise(tg_penalised *problem, double stiffness, size_t band) {
    double *row = problem->factor;
    tg_combine(row, 1, problem->gram, stiffness, problem->penalty, (problem->count + band) * band);
    for (size_t i = 0; i < problem->count; i++, row += band) {
        if (!(row[0] > 0))
            return false;
        row[0] = 1 / row[0];
        UNROLLED
        for (size_t a = 1; a < band; a++) {
            double share = row[a] * row[0];
            UNROLLED
            for (size_t b = a; b < band; b++)
                row[a * band + b - a] -= share * row[b];
            row[a] = share;
        }
    }
    return true;
}

/* x has `band` rows of zeros after its own. */
TG_INLINE void substitute(const tg_penalised *problem, double *x, size_t width, size_t band) {
    for (size_t i = 0; i < problem->count; i++) {
        const double *row = problem->factor + i * band;
        for (size_t k = i * width; k < (i + 1) * width; k++) {
            double own = x[k];
            UNROLLED
            for (size_t a = 1; a < band; a++)
                x[k + a * width] -= row[a] * own;
            x[k] = own * row[0];
        }
    }
    for (size_t i = problem->count; i-- > 0;) {
        const double *row = problem->factor + i * band;
        for (size_t k = i * width; k < (i + 1) * width; k++) {
            double sum = 0;
            UNROLLED
            for (size_t a = band - 1; a > 0; a--)
                sum += row[a] * x[k + a * width];
            x[k] -= sum;
        }
    }
}

/* The band of the inverse, from the last row back. */
TG_INLINE void invert(tg_penalised *problem, size_t band) {
    for (size_t i = problem->count; i-- > 0;) {
        const double *row = problem->factor + i * band;
        double *out = problem->inverse + i * band, diagonal = row[0];
        UNROLLED
        for (size_t a = 1; a < band; a++) {
            double sum = 0;
            UNROLLED
            for (size_t b = 1; b < band; b++)
                sum -= row[b] * (a < b ? out[a * band + b - a] : out[b * band + a - b]);
            out[a] = sum;
            diagonal -= row[a] * sum;
        }
        out[0] = diagonal;
    }
}

/* The variance of the spline at a station, for sites of variance 1. */
TG_INLINE double variance_at(const tg_penalised *problem, size_t station, size_t order, size_t band) {
    const double *values = problem->values + station * order,
                 *inverse = problem->inverse + problem->firsts[station] * band;
    double variance = 0;
    UNROLLED
    for (size_t a = 0; a < order; a++) {
        double sum = 0.5 * inverse[a * band] * values[a];
        UNROLLED
        for (size_t b = a + 1; b < order; b++)
            sum += inverse[a * band + b - a] * values[b];
        variance += 2 * values[a] * sum;
    }
    return variance;
}

/* A void's doubt is left as its variance. */
TG_INLINE void find_misses(tg_penalised *problem, tg_curve *curve, size_t order, size_t band) {
    const tg_stations *stations = problem->stations;
    size_t width = stations->y.columns;
    for (size_t j = 0; j < stations->count; j++) {
        double variance = curve->doubts[j] = variance_at(problem, j, order, band), square = 0;
        if (stations->weights[j] == 0)
            continue;
        const double *values = problem->values + j * order,
                     *coefficients = &TG_AT(problem->coefficients, problem->firsts[j], 0);
        double freedom = 1 - stations->weights[j] * variance;
        bool is_sound = freedom >= LEAST_FREEDOM && variance >= 0;
        double gain = is_sound ? 1 / freedom : 0;
        for (size_t k = 0; k < width; k++) {
            double residual = TG_AT(stations->y, j, k);
            UNROLLED
            for (size_t a = 0; a < order; a++)
                residual -= values[a] * coefficients[a * width + k];
            double miss = TG_AT(curve->misses, j, k) = is_sound ? residual * gain : TG_AT(stations->y, j, k);
            square += miss * miss;
        }
        curve->freedoms[j] = is_sound ? freedom : 1;
        curve->doubts[j] = is_sound ? sqrt(square) : 2 * stations->radius;
        problem->deviations[j] = curve->doubts[j] * sqrt(curve->freedoms[j] * stations->weights[j]);
    }
}

TG_INLINE bool solve(tg_penalised *problem, double stiffness, tg_curve *curve, size_t order, size_t band) {
    tg_matrix coefficients = problem->coefficients;
    if (!factorise(problem, stiffness, band))
        return false;
    tg_assign(coefficients, problem->sums);
    substitute(problem, coefficients.x, coefficients.columns, band);
    invert(problem, band);
    find_misses(problem, curve, order, band);
    return tg_all_finite(coefficients.x, tg_entries(coefficients));
}

bool tg_solve_penalised(tg_penalised *problem, double stiffness, tg_curve *curve) {
    const tg_stations *stations = problem->stations;
    size_t order = problem->degree + 1, band = problem->band;
    /* Nearly all the time goes to these two, whose loops unroll. */
    bool is_solved = order == 6 && band == 6   ? solve(problem, stiffness, curve, 6, 6)
                     : order == 4 && band == 4 ? solve(problem, stiffness, curve, 4, 4)
                                               : solve(problem, stiffness, curve, order, band);
    /* The variance takes what the penalty hides for noise. A smooth motion adds up along a void instead. */
    for (size_t j = 0; is_solved && j < stations->count; j++)
        if (stations->weights[j] == 0)
            curve->doubts[j] = sqrt(1 + fabs(curve->doubts[j]) * (double)tg_steps_to_a_site(stations, j)) *
                               fmax(tg_typical_beside(stations, j, problem->deviations), stations->rounding);
    curve->spline = tg_spline(problem->degree, problem->knots, problem->coefficients);
    return is_solved;
}

/* On even knots, an interpolating spline errs by 4 / (2π)^(degree + 1) of its coefficients' next difference.
   A difference's row has a norm of under 2^(degree + 1). */
void tg_doubt_the_spans(const tg_penalised *problem, tg_curve *curve) {
    size_t order = problem->degree + 1, width = problem->coefficients.columns,
           last = problem->stations->count - 1;
    double factor = 4 / pow(M_PI, (double)order), row[WIDEST_BAND];
    for (size_t j = 1; j < last && problem->count > order; j++) {
        if (problem->firsts[j + 1] - problem->firsts[j - 1] < 2)
            continue;
        size_t first = tg_min(problem->firsts[j], problem->count - order - 1);
        double error = 0;
        difference_row(problem, first, order, row);
        for (size_t k = 0; k < width; k++) {
            double difference = 0;
            for (size_t a = 0; a <= order; a++)
                difference += row[a] * TG_AT(problem->coefficients, first + a, k);
            error = hypot(error, difference);
        }
        curve->doubts[j] = fmax(curve->doubts[j], factor * error);
    }
}

double tg_amplification(tg_penalised *problem, double t) {
    const tg_stations *stations = problem->stations;
    tg_poly spline = tg_spline(problem->degree, problem->knots, problem->coefficients);
    size_t span = tg_find_span(&spline, t), order = problem->degree + 1;
    double *x = problem->coefficients.x, sum = 0;
    tg_zero(x, problem->count + problem->band);
    tg_span_values(problem->knots, problem->degree, span, t, x + span - problem->degree);
    substitute(problem, x, 1, problem->band);
    for (size_t j = 0; j < stations->count; j++) {
        double share = 0;
        for (size_t a = 0; a < order; a++)
            share += problem->values[j * order + a] * x[problem->firsts[j] + a];
        sum += stations->weights[j] * fabs(share);
    }
    return sum;
}
