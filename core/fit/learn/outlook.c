#include "core/fit/learn/outlook.h"

#include "core/fit/learn/margins.h"
#include "core/linalg/factor.h"

/* Of every eight probes, two are uniform, two lie beside bad runs, and the others crowd toward the faces. */
enum { UNIFORM_PROBES = 2, NEARBY_PROBES = 2, PROBE_KINDS = 8 };

/* A probe beside one of the worst runs lies about this many radians of a ripple away, in this many inputs. */
enum { BAD_RUNS = 16 };
static const double NEARBY_STEP = 2, MOVED_INPUTS = 3;

/* Each outward probe draws its own chance of lying on a face in each input, up to a little over 1, so that
   corners are common in any number of inputs. One input has only two faces. */
static const double HIGHEST_FACE_CHANCE = 1.1, END_CHANCE = 0.02;

/* In one batch; each costs as much as a pick times the draws. */
enum { MOST_APPRAISALS = 24 };

enum { PROBES_IN_A_STEP = 1024 };

static void place_uniform(const tg_box *box, bool is_linear, tg_random *random, double *t) {
    for (size_t i = 0; i < box->inputs; i++)
        t[i] = is_linear ? tg_to_unit(box, i, tg_random_uniform(random, box->low[i], box->high[i]))
                         : tg_random_uniform(random, -1, 1);
}

/* Polynomials ripple evenly in the arc cosine, and their errors peak on faces, edges and corners. */
static void place_outward(const tg_box *box, tg_random *random, double *t) {
    double on_face =
        box->inputs == 1 ? END_CHANCE : HIGHEST_FACE_CHANCE * pow(tg_random_uniform(random, 0, 1), 2);
    for (size_t i = 0; i < box->inputs; i++) {
        t[i] = tg_random_uniform(random, -1, 1);
        if (box->scales[i] != TG_PERIODIC)
            t[i] = tg_random_uniform(random, 0, 1) < on_face ? copysign(1, t[i]) : sin(M_PI / 2 * t[i]);
    }
}

/* About a ripple away, in a few of the inputs. */
static void place_near(const tg_box *box, const tg_input_profile *profile, const double *run,
                       tg_random *random, double *t) {
    for (size_t i = 0; i < box->inputs; i++) {
        bool moves = tg_random_uniform(random, 0, (double)box->inputs) < MOVED_INPUTS;
        double step = moves ? tg_random_normal(random) * NEARBY_STEP / (double)(profile->degrees[i] + 2) : 0;
        t[i] = box->scales[i] == TG_PERIODIC ? remainder(run[i] + step, 2)
                                             : cos(tg_clamp(acos(tg_clamp(run[i], -1, 1)) + step, 0, M_PI));
    }
}

static tg_status place_probes(tg_arena *arena, const tg_lesson *lesson, const tg_probing *probing,
                              tg_random *random, tg_outlook *outlook, tg_error *error) {
    const tg_box *box = &lesson->box;
    tg_matrix misses = lesson->posterior.misses;
    double *sizes = tg_doubles(arena, misses.rows);
    if (!sizes)
        return TG_OUT_OF_MEMORY(error);
    for (size_t row = 0; row < misses.rows; row++)
        sizes[row] = tg_norm(&TG_AT(misses, row, 0), misses.columns);
    size_t bad[BAD_RUNS], nearby = probing->probes * NEARBY_PROBES / PROBE_KINDS;
    for (size_t i = 0; i < BAD_RUNS; i++) {
        bad[i] = tg_index_of_max(sizes, misses.rows);
        sizes[bad[i]] /= 2;
    }
    tg_input_profile profile = tg_profile_inputs(lesson);
    for (size_t probe = 0; probe < probing->probes; probe++) {
        double *t = &TG_AT(outlook->t, probe, 0);
        if (probe < outlook->uniform)
            place_uniform(box, probing->is_linear, random, t);
        else if (probe < outlook->uniform + nearby)
            place_near(box, &profile, &TG_AT(lesson->runs.t, bad[probe % BAD_RUNS], 0), random, t);
        else
            place_outward(box, random, t);
        for (size_t i = 0; i < box->inputs; i++)
            t[i] = tg_clamp(t[i], probing->inset - 1, 1 - probing->inset);
    }
    return TG_OK;
}

/* Potter's square-root update: what is left of the errors once that probe has been run. */
static void run_probe(tg_outlook *outlook, size_t probe, double *direction) {
    tg_matrix errors = outlook->errors;
    size_t draws = errors.columns;
    tg_copy(direction, &TG_AT(errors, probe, 0), draws);
    double total = hypot(tg_norm(direction, draws), outlook->noise);
    tg_scale(direction, 1 / sqrt(total) / sqrt(total + outlook->noise), draws);
    for (size_t other = 0; other < errors.rows; other++) {
        double *row = &TG_AT(errors, other, 0);
        tg_combine(row, 1, row, -tg_dot(row, direction, draws), direction, draws);
    }
}

/* An echo weighs each run as the fit does at that probe, so the ratio of the two kinds is a mean of the
   squared standardised misses around it. */
static void weigh_probes(const tg_lesson *lesson, tg_matrix echoes, tg_outlook *outlook) {
    const tg_posterior *posterior = &lesson->posterior;
    tg_matrix misses = posterior->misses;
    double overall = 0;
    for (size_t row = 0; row < misses.rows; row++)
        overall += pow(tg_norm(&TG_AT(misses, row, 0), misses.columns), 2) / posterior->doubts[row];
    overall = fmax(overall / (double)misses.rows, fmin(posterior->misfit, 1) / 2);
    for (size_t probe = 0; probe < outlook->t.rows; probe++) {
        const double *row = &TG_AT(echoes, probe, 0);
        double near =
            echoes.columns ? pow(tg_norm(row, TG_ECHOES) / tg_norm(row + TG_ECHOES, TG_ECHOES), 2) : NAN;
        double share = isfinite(near) ? TG_LOCAL_SHARE : 0;
        outlook->local[probe] = sqrt(share > 0 ? share * near + (1 - share) * overall : overall);
        outlook->doubts[probe] =
            outlook->local[probe] *
            hypot(tg_norm(&TG_AT(outlook->errors, probe, 0), outlook->errors.columns), outlook->noise);
    }
}

tg_status tg_look_out(tg_arena *arena, const tg_lesson *lesson, const tg_probing *probing, tg_random *random,
                      tg_outlook *outlook, tg_error *error) {
    const tg_posterior *posterior = &lesson->posterior;
    size_t inputs = lesson->box.inputs, count = probing->probes + probing->avoid.rows,
           draws = posterior->draws.columns;
    tg_matrix echoes =
        tg_view(tg_doubles(arena, count * posterior->echoes.columns), count, posterior->echoes.columns);
    *outlook = (tg_outlook){.t = tg_view(tg_doubles(arena, count * inputs), count, inputs),
                            .uniform = probing->probes * UNIFORM_PROBES / PROBE_KINDS,
                            .errors = tg_view(tg_doubles(arena, count * draws), count, draws),
                            .local = tg_doubles(arena, count),
                            .doubts = tg_doubles(arena, count),
                            .noise = sqrt(posterior->noise),
                            .watch = posterior->watch};
    double *direction = tg_doubles(arena, draws);
    if (arena->failed)
        return TG_OUT_OF_MEMORY(error);
    TG_TRY(place_probes(arena, lesson, probing, random, outlook, error));
    tg_copy(&TG_AT(outlook->t, probing->probes, 0), probing->avoid.x, probing->avoid.rows * inputs);
    for (size_t first = 0; first < count; first += PROBES_IN_A_STEP) {
        tg_matrix t = tg_view(&TG_AT(outlook->t, first, 0), tg_min(PROBES_IN_A_STEP, count - first), inputs);
        TG_TRY(tg_keep_watch(outlook->watch));
        TG_TRY(tg_values_at(&posterior->terms.poly, posterior->draws, t,
                            tg_view(&TG_AT(outlook->errors, first, 0), t.rows, draws), error));
        if (echoes.columns > 0)
            TG_TRY(tg_values_at(&posterior->terms.poly, posterior->echoes, t,
                                tg_view(&TG_AT(echoes, first, 0), t.rows, echoes.columns), error));
    }
    tg_scale(outlook->errors.x, 1 / sqrt((double)draws), count * draws);
    weigh_probes(lesson, echoes, outlook);
    for (size_t probe = probing->probes; probe < count; probe++)
        run_probe(outlook, probe, direction);
    outlook->t.rows = outlook->errors.rows = probing->probes;
    return TG_OK;
}

/* How much a run at each probe would lower the squared error, summed over the uniform ones, for each
   unit of its own. */
static void appraise(const tg_outlook *outlook, double *room, double *worths) {
    tg_matrix errors = outlook->errors;
    size_t draws = errors.columns, count = outlook->uniform;
    tg_matrix weighed = tg_view(room, count, draws), gram = tg_view(room + errors.rows * draws, draws, draws);
    for (size_t probe = 0; probe < count; probe++)
        tg_combine(&TG_AT(weighed, probe, 0), outlook->local[probe], &TG_AT(errors, probe, 0), 0,
                   &TG_AT(errors, probe, 0), draws);
    tg_large_product(gram.x, weighed, true, weighed, false);
    tg_large_product(room, errors, false, gram, false);
    for (size_t probe = 0; probe < errors.rows; probe++) {
        const double *row = &TG_AT(errors, probe, 0);
        double own = fmax(tg_dot(row, row, draws), DBL_MIN);
        worths[probe] = tg_dot(row, room + probe * draws, draws) / own / (own + pow(outlook->noise, 2));
    }
}

tg_status tg_pick_probes(tg_outlook *outlook, tg_criterion criterion, size_t count, size_t *picks,
                         tg_error *error) {
    tg_matrix errors = outlook->errors;
    size_t draws = errors.columns;
    tg_arena work = {0};
    bool by_mean = criterion == TG_LEAST_MEAN_SQUARE;
    double *gains = tg_doubles(&work, errors.rows), *direction = tg_doubles(&work, draws),
           *worths = tg_doubles(&work, errors.rows),
           *room = tg_doubles(&work, by_mean ? (errors.rows + draws) * draws : 0);
    tg_status status = work.failed ? TG_OUT_OF_MEMORY(error) : TG_OK;
    for (size_t pick = 0; pick < count && status == TG_OK; pick++, status = tg_keep_watch(outlook->watch)) {
        if (by_mean && pick % (1 + count / MOST_APPRAISALS) == 0)
            appraise(outlook, room, worths);
        for (size_t probe = 0; probe < errors.rows; probe++) {
            const double *row = &TG_AT(errors, probe, 0);
            gains[probe] =
                (by_mean ? worths[probe] : pow(outlook->local[probe], 2)) * tg_dot(row, row, draws);
        }
        picks[pick] = tg_index_of_max(gains, errors.rows);
        run_probe(outlook, picks[pick], direction);
        tg_zero(&TG_AT(errors, picks[pick], 0), draws);
    }
    tg_arena_free(&work);
    return status;
}
