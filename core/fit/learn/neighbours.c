#include "core/fit/learn/neighbours.h"

#include "core/fit/learn/margins.h"

enum { NEIGHBOURS = 3, SUSPECTS = 6, MOST_SURVEYED = 128 };

/* A tear throws a run's tangent across the chart, so its neighbours miss by at least this share of the
   longest tangent. */
static const double MISS_AT_A_TEAR = 0.3;

static double step_in(const tg_box *box, size_t input, const double *a, const double *b) {
    double step = fabs(a[input] - b[input]);
    return box->scales[input] == TG_PERIODIC ? fmin(step, 2 - step) : step;
}

static double square_between(const tg_box *box, const double *a, const double *b) {
    double square = 0;
    for (size_t i = 0; i < box->inputs; i++)
        square += step_in(box, i, a, b) * step_in(box, i, a, b);
    return square;
}

/* Returns how many there are. */
static size_t find_nearest(const tg_box *box, tg_matrix t, size_t row, size_t *nearest) {
    double squares[NEIGHBOURS + 1];
    size_t count = 0, found[NEIGHBOURS + 1];
    for (size_t other = 0; other < t.rows; other++) {
        double square = square_between(box, &TG_AT(t, row, 0), &TG_AT(t, other, 0));
        if (square == 0)
            continue;
        size_t place = count;
        for (; place > 0 && squares[place - 1] > square; place--) {
            squares[place] = squares[place - 1];
            found[place] = found[place - 1];
        }
        squares[place] = square;
        found[place] = other;
        count += count < NEIGHBOURS;
    }
    memcpy(nearest, found, count * sizeof *found);
    return count;
}

tg_status tg_look_for_tear(tg_fitter *fitter, const tg_tangents *tangents, const tg_lesson *lesson,
                           bool *is_torn) {
    tg_matrix misses = lesson->posterior.misses;
    double *sizes = tg_allocate(misses.rows, sizeof *sizes);
    if (!sizes)
        return TG_OUT_OF_MEMORY(fitter->error);
    for (size_t row = 0; row < misses.rows; row++)
        sizes[row] = lesson->scale * tg_norm(&TG_AT(misses, row, 0), misses.columns);
    *is_torn = false;
    for (size_t suspect = 0; suspect < SUSPECTS && !*is_torn; suspect++) {
        size_t row = tg_index_of_max(sizes, misses.rows), nearest[NEIGHBOURS];
        if (!(sizes[row] > MISS_AT_A_TEAR * tangents->radius))
            break;
        sizes[row] = 0;
        for (size_t i = find_nearest(&lesson->box, lesson->runs.t, row, nearest); i-- > 0 && !*is_torn;)
            *is_torn = tg_is_torn(fitter, tangents, row, nearest[i]);
    }
    free(sizes);
    return TG_OK;
}

tg_status tg_doubt_the_voids(const tg_lesson *lesson, tg_outlook *outlook, tg_error *error) {
    tg_matrix runs = lesson->runs.t, probes = outlook->t;
    size_t surveyed = tg_min(runs.rows, TG_MOST_RUNS_AT_ONCE), uniform = outlook->uniform;
    double *gaps = tg_allocate(probes.rows + uniform, sizeof *gaps);
    if (!gaps)
        return TG_OUT_OF_MEMORY(error);
    for (size_t probe = 0; probe < probes.rows; probe++) {
        double least = INFINITY;
        for (size_t i = 0; i < surveyed; i++) {
            double square = square_between(&lesson->box, &TG_AT(probes, probe, 0),
                                           &TG_AT(runs, i * runs.rows / surveyed, 0));
            least = square < least ? square : least;
        }
        gaps[probe] = sqrt(least);
    }
    double *room = gaps + probes.rows;
    tg_copy(room, gaps, uniform);
    double usual = TG_USUAL_GAPS * tg_select(room, uniform, uniform / 2);
    tg_copy(room, outlook->doubts, uniform);
    double typical = tg_select(room, uniform, uniform / 2);
    for (size_t probe = 0; probe < probes.rows; probe++)
        outlook->doubts[probe] =
            fmax(outlook->doubts[probe], typical * pow(gaps[probe] / usual, TG_VOID_POWER));
    free(gaps);
    return TG_OK;
}

/* Each pair's squared speed counts toward the inputs in which the two differ. */
size_t tg_longest_input(tg_fitter *fitter, const tg_box *box, const tg_subset *runs) {
    size_t count = tg_min(runs->count, MOST_SURVEYED), inputs = box->inputs;
    double cube[MOST_SURVEYED * TG_MAX_INPUTS], speeds[TG_MAX_INPUTS] = {0}, weights[TG_MAX_INPUTS] = {0};
    tg_matrix t = tg_view(cube, count, inputs);
    for (size_t row = 0; row < count; row++)
        tg_point_to_unit(box, tg_point_of(fitter, runs, row * runs->count / count), &TG_AT(t, row, 0));
    for (size_t row = 0; row < count && inputs > 1; row++) {
        size_t nearest[NEIGHBOURS];
        for (size_t j = find_nearest(box, t, row, nearest); j-- > 0;) {
            const double *a = &TG_AT(t, row, 0), *b = &TG_AT(t, nearest[j], 0);
            double distance = 0, square = square_between(box, a, b);
            tg_error ignored;
            tg_distance(fitter->manifold, tg_value_of(fitter, runs, row * runs->count / count),
                        tg_value_of(fitter, runs, nearest[j] * runs->count / count), &distance,
                        fitter->scratch, &ignored);
            for (size_t i = 0; i < inputs && isfinite(distance); i++) {
                double weight = pow(step_in(box, i, a, b), 2) / square;
                speeds[i] += weight * distance * distance / square;
                weights[i] += weight;
            }
        }
    }
    for (size_t i = 0; i < inputs; i++)
        speeds[i] /= fmax(weights[i], DBL_MIN);
    return tg_index_of_max(speeds, inputs);
}
