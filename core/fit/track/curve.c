#include "core/fit/track/curve.h"

#include "core/fit/track/margins.h"

/* The ten of a spline of the highest degree, and the first pair that it lacks. */
enum { MOST_TERMS = 12 };

double tg_typical_beside(const tg_stations *stations, size_t station, const double *figures) {
    double sum = 0, seen = 0;
    for (int step = -1; step <= 1; step += 2) {
        size_t left = TG_SITES_BESIDE_A_VOID;
        for (size_t j = station + (size_t)step; j < stations->count && left > 0; j += (size_t)step) {
            bool is_site = stations->weights[j] > 0;
            sum += is_site ? figures[j] * figures[j] : 0;
            seen += is_site;
            left -= is_site;
        }
    }
    return sqrt(sum / seen);
}

void tg_divide_difference(double *rows, size_t width, const double *places, size_t k) {
    for (size_t j = 0; j < k; j++) {
        double rate = 1 / (places[k] - places[j]);
        tg_combine(rows + k * width, rate, rows + k * width, -rate, rows + j * width, width);
    }
}

/* The sites from one end inward, as a polynomial in Newton's form. */
typedef struct {
    size_t count;
    double places[MOST_TERMS], sizes[MOST_TERMS];
    const double *differences;
} series;

static series expand_at_end(const tg_stations *stations, bool is_upper, double *room) {
    series made = {.differences = room};
    size_t width = stations->y.columns;
    for (size_t i = 0; i < stations->count && made.count < MOST_TERMS; i++) {
        size_t j = is_upper ? stations->count - 1 - i : i, k = made.count;
        if (stations->weights[j] == 0)
            continue;
        double *difference = room + k * width;
        made.places[k] = stations->t[j];
        tg_copy(difference, &TG_AT(stations->y, j, 0), width);
        tg_divide_difference(room, width, made.places, k);
        made.sizes[made.count++] = tg_norm(difference, width);
    }
    return made;
}

/* The series' smallest term, and how far the spline is from the sum up to it. One term may vanish by chance,
   so they are taken in pairs. */
static double doubt_at(const series *terms, const tg_poly *spline, double t, size_t width, double *rest) {
    double least = INFINITY, factor = 1, last = INFINITY, doubt = 0;
    tg_spline_reduced(spline, t, false, rest);
    for (size_t k = 0; k < terms->count; factor *= t - terms->places[k++]) {
        double term = k ? fabs(factor) * terms->sizes[k] : INFINITY;
        tg_combine(rest, 1, rest, -factor, terms->differences + k * width, width);
        if (term < least && last < least) {
            least = fmax(term, last);
            doubt = least + tg_norm(rest, width);
        }
        last = term;
    }
    return doubt;
}

void tg_doubt_beyond_the_sites(tg_arena *arena, const tg_stations *stations, tg_curve *curve) {
    size_t width = stations->y.columns;
    double *room = tg_doubles(arena, (MOST_TERMS + 1) * width);
    for (int is_upper = 0; room && is_upper < 2; is_upper++) {
        series terms = expand_at_end(stations, is_upper, room + width);
        for (size_t j = is_upper ? stations->count - 1 : 0; stations->weights[j] == 0;
             j = is_upper ? j - 1 : j + 1)
            curve->doubts[j] =
                fmax(curve->doubts[j], fmin(doubt_at(&terms, &curve->spline, stations->t[j], width, room),
                                            2 * stations->radius));
    }
}

size_t tg_steps_to_a_site(const tg_stations *stations, size_t station) {
    size_t steps = 0;
    while (!(station >= steps && stations->weights[station - steps] > 0) &&
           !(station + steps < stations->count && stations->weights[station + steps] > 0))
        steps++;
    return steps;
}
