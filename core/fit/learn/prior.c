#include "core/fit/learn/prior.h"

#include <pthread.h>

#include "core/linalg/ridge.h"

/* For a term with degrees k in its inputs, of total n. */
enum {
    LEVEL,       /* every term */
    PRESENT,     /* each input in it */
    SLOPE,       /* k - 1: geometric decay, as near a pole */
    FACTORIAL,   /* log k!: an entire function's */
    POWER,       /* log k: a kink's */
    MIXED,       /* it has several inputs */
    MIXED_SLOPE, /* k - 1, if so */
    ODD_TOTAL,   /* n is odd: symmetry through the centre */
    ODD_SLOPE,   /* n - 1, if so */
    MULTINOMIAL, /* log(n! / ∏ k!): a function of a sum of inputs */
    PAIRS,       /* each pair of inputs in it */
    LOG_TOTAL,   /* log n */
};

/* Each input's departures from those, and an effect for each of its first degrees. */
enum { OWN_PRESENT, OWN_SLOPE, OWN_FACTORIAL, OWN_POWER, OWN_MIXED, OWN_MIXED_SLOPE, OWN_ODD, OWN_DEGREES };

enum {
    STRIDE = TG_EFFECTS_OF_AN_INPUT + TG_DEGREES_WITH_AN_EFFECT,
    MOST_IN_A_TERM = TG_SHARED_EFFECTS + TG_MOST_FACTORS * (OWN_DEGREES + 1 + TG_MOST_FACTORS / 2),
};

/* Student's t. With one degree of freedom an effect is usually small, but may switch its terms off. */
typedef struct {
    double mean, scale, freedom;
} belief;

/* Chosen by judgement. On 26 standard functions of 2 to 10 inputs, halving or doubling a scale, or moving a
   mean by about its scale, changed the mean error by under 3%; but halving OWN_SLOPE's cost 6%. */
static const belief SHARED[TG_SHARED_EFFECTS] = {
    [LEVEL] = {0, 10, 30},        [PRESENT] = {-2.5, 2, 3},  [SLOPE] = {-2, 1.5, 3},
    [FACTORIAL] = {-0.3, 0.7, 3}, [POWER] = {0, 1.5, 3},     [MIXED] = {0, 1, 3},
    [MIXED_SLOPE] = {0, 0.2, 3},  [ODD_TOTAL] = {0, 0.3, 1}, [MULTINOMIAL] = {0.7, 1.2, 3},
    [PAIRS] = {0, 0.2, 3},        [LOG_TOTAL] = {0, 2, 3},   [ODD_SLOPE] = {0, 0.05, 1},
};
static const belief OWN[OWN_DEGREES] = {
    [OWN_PRESENT] = {0, 1.5, 3}, [OWN_SLOPE] = {0, 0.8, 3}, [OWN_FACTORIAL] = {0, 0.3, 3},
    [OWN_POWER] = {0, 0.7, 3},   [OWN_MIXED] = {0, 0.6, 1}, [OWN_MIXED_SLOPE] = {0, 0.2, 3},
    [OWN_ODD] = {0, 0.4, 1},
};
static const belief OF_A_DEGREE = {0, 0.4, 3}, OF_A_PAIR = {0, 0.7, 2};

/* The rough start's variances fall by this many factors of e over the terms that the runs can determine. */
static const double ROUGH_FALL = 6;

/* A term with a smaller share says too little to be worth its time. */
static const double LEAST_SHARE = 1e-3;

/* The effects are believed to half as far again as the highest degree with this share, and some more. */
static const double REACHING_SHARE = 0.3;
enum { SPARE_REACH = 4 };

/* What is left, after each step, of an effect that no term speaks for; so its terms get another hearing. */
static const double FADING = 0.9;

/* Newton's method stops when it gains this little in log density. Two steps cost 1% in error. */
static const double SMALL_GAIN = 0.1;

/* After a smaller gain the Hessian has changed too little to be worth building again. */
static const double LARGE_GAIN = 10;
enum { MOST_NEWTON_STEPS = 4 };

/* Keeps the Hessian well conditioned when a term is far larger than expected. */
static const double LARGEST_SURPRISE = 1e8;

static belief belief_in(const tg_prior *prior, size_t effect) {
    if (effect < TG_SHARED_EFFECTS)
        return SHARED[effect];
    effect -= TG_SHARED_EFFECTS;
    if (effect >= prior->inputs * STRIDE)
        return OF_A_PAIR;
    return effect % STRIDE < OWN_DEGREES ? OWN[effect % STRIDE] : OF_A_DEGREE;
}

static size_t effect_count(size_t inputs) {
    return TG_SHARED_EFFECTS + inputs * STRIDE + inputs * (inputs - 1) / 2;
}

static double logs[TG_MOST_FACTORS * TG_HIGHEST_DEGREE + 1], log_factorials[TG_COUNT(logs)];
static pthread_once_t logs_are_ready = PTHREAD_ONCE_INIT;

static void prepare_logs(void) {
    for (size_t k = 1; k < TG_COUNT(logs); k++) {
        logs[k] = log((double)k);
        log_factorials[k] = log_factorials[k - 1] + logs[k];
    }
}

void tg_prior_begin(tg_prior *prior, size_t inputs, uint64_t periodic) {
    pthread_once(&logs_are_ready, prepare_logs);
    *prior = (tg_prior){.inputs = inputs, .periodic = periodic};
    for (size_t effect = 0; effect < TG_SHARED_EFFECTS; effect++)
        prior->effects[effect] = belief_in(prior, effect).mean;
    for (size_t i = 0; i < inputs; i++)
        prior->reach[i] = TG_HIGHEST_DEGREE;
    prior->effects[LEVEL] = -prior->effects[PRESENT] - log((double)inputs);
}

void tg_prior_begin_rough(tg_prior *prior, size_t inputs, uint64_t periodic, size_t runs) {
    tg_prior_begin(prior, inputs, periodic);
    /* The total degree at which the terms are as many as the runs. */
    double degree = fmax(
        exp((log((double)runs) + log_factorials[inputs]) / (double)inputs) - (double)(inputs + 1) / 2, 1);
    prior->effects[SLOPE] = prior->effects[PRESENT] = -ROUGH_FALL / degree;
    prior->effects[FACTORIAL] = prior->effects[MULTINOMIAL] = 0;
    prior->effects[LEVEL] = log(ROUGH_FALL / (double)runs);
}

/* Those switched on are brought down as far as the others up, so the level makes up for the former. */
static void soften(double *effect, double *level) {
    *effect /= 2;
    *level += fmax(*effect, 0);
}

void tg_prior_soften(tg_prior *prior) {
    double *effects = prior->effects;
    soften(&effects[ODD_TOTAL], &effects[LEVEL]);
    soften(&effects[ODD_SLOPE], &effects[SLOPE]);
    for (size_t effect = TG_SHARED_EFFECTS; effect < effect_count(prior->inputs); effect++)
        effects[effect] /= effects[effect] < 0 ? 2 : 1;
    prior->noise = 0;
}

void tg_prior_halfway(tg_prior *prior, const tg_prior *other) {
    tg_combine(prior->effects, 0.5, prior->effects, 0.5, other->effects, effect_count(prior->inputs));
    memcpy(prior->reach, other->reach, sizeof prior->reach);
    prior->noise = sqrt(prior->noise) * sqrt(other->noise);
}

tg_factors tg_factors_of(const tg_term *terms, tg_term last) {
    tg_factors factors = {.count = 1};
    for (size_t term = last.parent; term > 0; term = terms[term].parent)
        factors.count++;
    for (size_t i = factors.count; i-- > 0; last = terms[last.parent]) {
        factors.inputs[i] = last.input;
        factors.degrees[i] = last.degree;
    }
    return factors;
}

/* The effects that a term has, and how many times each counts. */
typedef struct {
    size_t count;
    double ceiling; /* on its log variance: that of a wave whose highest degree it is */
    struct {
        size_t effect;
        double times;
    } items[MOST_IN_A_TERM];
} features;

static void add(features *list, size_t effect, double times) {
    list->items[list->count].effect = effect;
    list->items[list->count].times = times;
    list->count += times != 0;
}

static void list_features(const tg_prior *prior, const tg_factors *term, features *list) {
    size_t total = 0, order = term->count, odd = 0;
    double factorials = 0, powers = 0, mixed = order > 1;
    list->count = 0;
    for (size_t j = 0; j < order; j++) {
        size_t input = term->inputs[j], index = term->degrees[j], own = TG_SHARED_EFFECTS + input * STRIDE;
        size_t degree = prior->periodic >> input & 1 ? (index + 1) / 2 : index;
        add(list, own + OWN_PRESENT, 1);
        add(list, own + OWN_SLOPE, (double)degree - 1);
        add(list, own + OWN_FACTORIAL, log_factorials[degree]);
        add(list, own + OWN_POWER, logs[degree]);
        add(list, own + OWN_ODD, (double)(index % 2));
        add(list, own + OWN_MIXED, mixed);
        add(list, own + OWN_MIXED_SLOPE, mixed * ((double)degree - 1));
        add(list, own + OWN_DEGREES + degree - 1, degree <= TG_DEGREES_WITH_AN_EFFECT);
        for (size_t l = 0; l < j; l++)
            add(list, TG_SHARED_EFFECTS + prior->inputs * STRIDE + input * (input - 1) / 2 + term->inputs[l],
                1);
        total += degree;
        odd ^= index % 2;
        factorials += log_factorials[degree];
        powers += logs[degree];
    }
    list->ceiling = log(TG_LARGEST_VARIANCE) - powers;
    add(list, LEVEL, 1);
    add(list, PRESENT, (double)order);
    add(list, SLOPE, (double)(total - order));
    add(list, FACTORIAL, factorials);
    add(list, POWER, powers);
    add(list, MULTINOMIAL, order > 1 ? log_factorials[total] - factorials : 0);
    add(list, MIXED, mixed);
    add(list, PAIRS, (double)(order * (order - 1)) / 2);
    add(list, ODD_TOTAL, (double)odd);
    add(list, ODD_SLOPE, (double)(odd * (total - 1)));
    add(list, LOG_TOTAL, logs[total]);
    add(list, MIXED_SLOPE, mixed * (double)(total - order));
}

static double sum_of(const features *list, const double *effects) {
    double sum = 0;
    for (size_t i = 0; i < list->count; i++)
        sum += list->items[i].times * effects[list->items[i].effect];
    return sum;
}

double tg_log_variance(const tg_prior *prior, const tg_factors *term) {
    features list;
    list_features(prior, term, &list);
    return fmin(sum_of(&list, prior->effects), list.ceiling);
}

double tg_promise(const tg_prior *prior, const tg_factors *term) {
    const double *effects = prior->effects,
                 *own = effects + TG_SHARED_EFFECTS + (size_t)term->inputs[0] * STRIDE;
    if (term->inputs[term->count - 1] + 1 == prior->inputs)
        return 0;
    size_t total = 0;
    for (size_t j = 0; j < term->count; j++)
        total += term->degrees[j];
    double parity = (total % 2 ? -1 : 1) * (effects[ODD_TOTAL] + effects[ODD_SLOPE] * (double)total);
    double mixing = term->count == 1 ? effects[MIXED] + own[OWN_MIXED] : 0;
    return fmax(fmax(parity, 0) + mixing + effects[PAIRS] * (double)term->count + fmin(effects[PRESENT], 0),
                0);
}

double tg_prior_density(const tg_prior *prior) {
    double sum = 0;
    for (size_t effect = 0; effect < effect_count(prior->inputs); effect++) {
        belief b = belief_in(prior, effect);
        sum -= (b.freedom + 1) / 2 * log1p(pow((prior->effects[effect] - b.mean) / b.scale, 2) / b.freedom);
    }
    return sum;
}

/* A gamma regression: each term's square over its share is an observation of its variance, with the share as
   its weight. Only the effects that some such term has take part. */
typedef struct {
    tg_prior *prior;
    const tg_testimony *testimony;
    size_t count, *places, *effects; /* from an effect to 1 + its place, and back */
    tg_matrix hessian;
    double *step;
} regression;

static bool features_if_heard(const regression *fit, size_t term, features *list) {
    if (!(fit->testimony->shares[term] > LEAST_SHARE))
        return false;
    tg_factors factors = tg_factors_of(fit->testimony->terms, fit->testimony->terms[term]);
    list_features(fit->prior, &factors, list);
    return true;
}

static void add_term(regression *fit, size_t term, features *list, bool with_hessian) {
    const tg_testimony *said = fit->testimony;
    double weight = said->outputs * said->shares[term] / 2;
    double expected = sum_of(list, fit->prior->effects), excess = fmax(expected - list->ceiling, 0);
    double ratio = fmin(said->squares[term] / said->shares[term] * exp(excess - expected), LARGEST_SURPRISE);
    for (size_t i = 0; i < list->count; i++) {
        size_t place = list->items[i].effect = fit->places[list->items[i].effect] - 1;
        fit->step[place] += weight * (ratio - 1 - excess) * list->items[i].times;
        double curvature = weight * fmax(ratio, 1) * list->items[i].times,
               *row = &TG_AT(fit->hessian, place, 0);
        for (size_t j = 0; with_hessian && j <= i; j++)
            row[list->items[j].effect] += curvature * list->items[j].times;
    }
}

/* Newton's step, with curvatures large enough that it does not overshoot. Returns its gain. */
static double take_step(regression *fit, bool with_hessian) {
    double *effects = fit->prior->effects;
    tg_matrix hessian = fit->hessian, step = tg_view(fit->step, fit->count, 1);
    features list;
    tg_zero(hessian.x, with_hessian ? tg_entries(hessian) : 0);
    for (size_t place = 0; place < fit->count; place++) {
        belief b = belief_in(fit->prior, fit->effects[place]);
        double away = effects[fit->effects[place]] - b.mean;
        double precision = (b.freedom + 1) / (b.freedom * b.scale * b.scale + away * away);
        TG_AT(hessian, place, place) += with_hessian ? precision : 0;
        fit->step[place] = -precision * away;
    }
    for (size_t term = 1; term < fit->testimony->count; term++)
        if (features_if_heard(fit, term, &list))
            add_term(fit, term, &list, with_hessian);
    for (size_t i = 0; with_hessian && i < fit->count;
         i++) /* Each pair went into one of the two triangles. */
        for (size_t j = 0; j < i; j++)
            TG_AT(hessian, i, j) += TG_AT(hessian, j, i);
    if (with_hessian && !tg_cholesky_in_place(hessian))
        return 0;
    tg_solve_lower(hessian, false, step);
    double gain = tg_dot(step.x, step.x, fit->count);
    tg_solve_lower(hessian, true, step);
    if (!isfinite(gain))
        return 0;
    for (size_t place = 0; place < fit->count; place++)
        effects[fit->effects[place]] += fit->step[place];
    return gain;
}

static void set_reach(tg_prior *prior, const tg_testimony *said) {
    for (size_t i = 0; i < prior->inputs; i++)
        prior->reach[i] = SPARE_REACH;
    for (size_t term = 1; term < said->count; term++) {
        for (size_t part = term; part > 0 && said->shares[term] > REACHING_SHARE;
             part = said->terms[part].parent) {
            tg_term own = said->terms[part];
            prior->reach[own.input] =
                (uint32_t)tg_max(prior->reach[own.input], own.degree + own.degree / 2 + SPARE_REACH);
        }
    }
}

tg_status tg_refit_prior(tg_prior *prior, const tg_testimony *testimony, double *gain, tg_error *error) {
    set_reach(prior, testimony);
    tg_arena work = {0};
    size_t all = effect_count(prior->inputs);
    regression fit = {prior, testimony, 0, tg_arena_take(&work, all, sizeof(size_t)),
                      tg_arena_take(&work, all, sizeof(size_t))};
    features list;
    for (size_t term = 1; term < testimony->count && !work.failed; term++)
        if (features_if_heard(&fit, term, &list))
            for (size_t i = 0; i < list.count; i++)
                fit.places[list.items[i].effect] = 1;
    for (size_t effect = 0; effect < all && !work.failed; effect++) {
        if (fit.places[effect]) {
            fit.effects[fit.count++] = effect;
            fit.places[effect] = fit.count;
        } else {
            double mean = belief_in(prior, effect).mean;
            prior->effects[effect] = mean + FADING * (prior->effects[effect] - mean);
        }
    }
    fit.hessian = tg_view(tg_doubles(&work, fit.count * fit.count), fit.count, fit.count);
    fit.step = tg_doubles(&work, fit.count);
    bool failed = work.failed;
    double last = INFINITY;
    *gain = 0;
    for (int step = 0; step < MOST_NEWTON_STEPS && last >= SMALL_GAIN && !failed && fit.count > 0; step++)
        *gain += last = take_step(&fit, last > LARGE_GAIN);
    tg_arena_free(&work);
    return failed ? TG_OUT_OF_MEMORY(error) : TG_OK;
}
