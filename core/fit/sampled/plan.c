/* The numbers here decide what a fit costs and when it gives up; no bound rests on them. Those with no other
   origin are round numbers, tried on the zoo's tuning seeds and on tests/service/test_tolerance.py. */
#include "core/fit/sampled/plan.h"

#include "core/base/status.h"
#include "core/fit/learn/margins.h"
#include "core/linalg/vector.h"

/* Of what the floor leaves of the tolerance, the error's share. The rest is for the terms that are dropped,
   which are most of them. A floor above the second share leaves nothing worth trying for. */
static const double AIMED_SHARE = 0.6, HIGHEST_FLOOR = 0.8;

/* A floor above this share of the tolerance is worth a split that lowers it. */
static const double HIGH_FLOOR = 1.0 / 3;

/* A batch adds between the first two shares to the runs; or the third, while they seem FAR times too few. */
static const double LEAST_GROWTH = 0.05, GROWTH = 0.22, FAST_GROWTH = 0.45, FAR = 6;
enum { LARGEST_BATCH = 400 };

/* The first batch has this many runs for each input and one more, or for many inputs two and a spare few.
   With a budget it is at most a third of it, since later runs are better placed. */
enum { FIRST_RUNS_PER_INPUT = 4, SPARE_FIRST_RUNS = 30, FIRST_BATCH_DIVISOR = 3 };

/* The trend is read over this growth of the runs; an interpolant's errors scatter less. It is taken to be no
   slower than the last power of them. A batch asks for a share of what it says is missing. */
static const double TREND_SPAN = 1.7, INTERPOLANTS_TREND_SPAN = 1.15, SLOWEST_POWER = 0.5;
static const double SHARE_OF_THE_GAP = 0.7;

/* A lesson's work grows with the cube of its runs, so a region is full at the first figure, unless it will be
   done by the second. One input is full sooner, before it passes the prior's highest degree. */
enum { MOST_RUNS = 2400, MOST_RUNS_UNSPLIT = 3000, MOST_RUNS_ON_A_LINE = 250, HIGHEST_DEGREE = 230 };

/* Halving a box takes only about a third off the terms that each half needs. So what one regression would do
   with r times a full region's runs takes r to this power times them, in patches. */
static const double SPLITTING_POWER = 2;

/* Interpolation is weighed once there are runs enough to test it, if the region is full; or if the tolerance
   is below TIGHT of the variation and many runs are needed, as only a cheap function's would be. Then it may
   cost that many times the runs, to save minutes of work. Its first batch is a share of what is foreseen. */
enum { TESTS_FOR_AN_INTERPOLANT = 300, MANY_RUNS = 1800, FIRST_NODES_DIVISOR = 4 };
static const double TIGHT = 2e-4, PRICE_OF_INTERPOLATING = 2.5;

/* Runs look noisy if they determine fewer terms than the first share of their number, unless the error is
   still falling fast. Below the second share, more would average out little that shows in the bound. */
static const double NOISY_FREEDOM = 0.8, AVERAGED_FREEDOM = 0.6, RECENT_SPAN = 1.3, FAST_FALL = 3;

/* By how much doubling the runs may cut the error of a function with a kink, in one, two and more inputs. */
static const double KINKS_FALL[] = {10, 4, 2.2};

/* Runs are useless if that many times more did not cut the error by this, although the function is resolved.
 */
static const double USELESS_SPAN = 4, USELESS_FALL = 1.5, RESOLVED_SHARE = 1e-3;

/* What a zoom may take. It is worth that if ZOOMS_WORTH times as many runs are at stake, and is repeated once
   the runs have grown by a factor: a smaller one if they look noisy, as they do beside a jump. */
enum { ZOOM_RUNS = 60, ZOOMS_WORTH = 8, RUNS_BEFORE_A_ZOOM_PER_INPUT = 30, SOON = 2, SELDOM = 4 };

/* An error within this factor of a jump's size is due to it. */
static const double REACH_OF_A_JUMP = 100;

/* Among fewer runs than this many first batches, a tear may be only a poor base point. */
enum { BATCHES_BEFORE_A_TEAR = 3 };

/* With a budget, a region waits while another's error is this many times its own. */
static const double WAITING_RATIO = 3;

void tg_add_mark(tg_history *history, size_t runs, double error) {
    if (history->count == TG_MOST_MARKS)
        memmove(history->marks, history->marks + 1, --history->count * sizeof *history->marks);
    history->marks[history->count].runs = runs;
    history->marks[history->count++].error = error;
}

size_t tg_tests_needed(size_t inputs) {
    return tg_min(TG_TESTS_PER_INPUT * (inputs + 1), TG_MOST_TESTS_NEEDED);
}

size_t tg_usual_first_batch(size_t inputs) {
    return tg_min(FIRST_RUNS_PER_INPUT * (inputs + 1), SPARE_FIRST_RUNS + 2 * inputs);
}

size_t tg_first_batch(size_t inputs, double tolerance, size_t runs_left) {
    size_t most = tolerance > 0 ? runs_left : tg_max(runs_left / FIRST_BATCH_DIVISOR, inputs + 2);
    return tg_min(tg_usual_first_batch(inputs), tg_min(most, runs_left));
}

size_t tg_largest_batch(size_t inputs, size_t runs) {
    return tg_min(tg_max((size_t)(FAST_GROWTH * (double)runs), tg_tests_needed(inputs)), LARGEST_BATCH);
}

bool tg_should_wait(double tolerance, double error, double worst_error, size_t runs_left) {
    return tolerance == 0 && runs_left > 0 && WAITING_RATIO * error < worst_error;
}

double tg_floor_excess(const tg_situation *now) {
    return now->floor / (HIGH_FLOOR * now->tolerance);
}

/* By how much the error fell while the runs grew by that factor; NAN if they have not yet. */
static double fall_over(const tg_situation *now, double factor) {
    const tg_history *history = now->history;
    for (size_t i = history->count; i-- > 0;) {
        double growth = (double)now->runs / (double)history->marks[i].runs;
        if (growth >= factor)
            return pow(history->marks[i].error / now->error, log(factor) / log(growth));
    }
    return NAN;
}

static bool is_reachable(const tg_situation *now) {
    return now->floor < HIGHEST_FLOOR * now->tolerance;
}

static double target_of(const tg_situation *now) {
    return is_reachable(now) ? AIMED_SHARE * (now->tolerance - now->floor) : now->floor;
}

/* If the error went on falling as a power of the runs. A smooth function's falls ever faster: its
   logarithm as the inputs' root of the runs, which gives the power until there is a trend. */
static double runs_missing(const tg_situation *now) {
    double span = now->is_interpolating ? INTERPOLANTS_TREND_SPAN : TREND_SPAN;
    double power = log(fall_over(now, span)) / log(span);
    power =
        fmax(isnan(power) ? log(now->variation / now->error) / (double)now->inputs : power, SLOWEST_POWER);
    return (double)now->runs * expm1(log(now->error / target_of(now)) / power);
}

static tg_action settle(tg_ending ending) {
    return (tg_action){TG_SETTLE, .ending = ending};
}

static tg_action split_or(const tg_situation *now, tg_verb verb, tg_action otherwise) {
    return now->split_barred ? otherwise : (tg_action){verb};
}

static size_t batch_size(const tg_situation *now, size_t least) {
    double runs = (double)now->runs, missing = runs_missing(now);
    double most =
        runs *
        (now->tolerance > 0 && missing > (now->is_interpolating ? 1 : FAR) * runs ? FAST_GROWTH : GROWTH);
    size_t count = tg_max((size_t)fmax(fmin(SHARE_OF_THE_GAP * missing, most), LEAST_GROWTH * runs), least);
    return now->runs_left < count + least / 2 ? now->runs_left : count; /* No round for a remnant. */
}

static tg_action sample(const tg_situation *now) {
    size_t least = now->tolerance > 0 ? tg_tests_needed(now->inputs) : now->inputs;
    return (tg_action){TG_SAMPLE, tg_min(batch_size(now, least), tg_largest_batch(now->inputs, now->runs))};
}

static bool looks_noisy(const tg_situation *now) {
    return now->freedom < NOISY_FREEDOM * (double)now->runs &&
           now->runs >= 2 * tg_tests_needed(now->inputs) && !(fall_over(now, RECENT_SPAN) > FAST_FALL);
}

static bool is_stalled(const tg_situation *now) {
    return now->runs >= RUNS_BEFORE_A_ZOOM_PER_INPUT * now->inputs &&
           fall_over(now, 2) < KINKS_FALL[tg_min(now->inputs, TG_COUNT(KINKS_FALL)) - 1] &&
           fmin(runs_missing(now), (double)now->runs_left) > ZOOMS_WORTH * ZOOM_RUNS;
}

static bool is_useless(const tg_situation *now) {
    return fall_over(now, USELESS_SPAN) < USELESS_FALL &&
           (now->history->is_noisy || now->error < RESOLVED_SHARE * now->variation);
}

/* Whether to look for the cause of slow progress, and how; TG_SAMPLE for not. */
static tg_verb diagnosis_due(const tg_situation *now) {
    const tg_history *history = now->history;
    size_t affordable = now->tolerance > 0 ? now->runs_left : now->runs_left / ZOOMS_WORTH;
    if (history->is_noisy || history->count < 2)
        return TG_SAMPLE;
    if ((looks_noisy(now) || is_useless(now)) && now->runs >= SOON * history->listened_at &&
        affordable >= TG_LISTENING_RUNS)
        return TG_LISTEN;
    if ((is_stalled(now) || is_useless(now)) && affordable >= ZOOM_RUNS &&
        now->runs >= (looks_noisy(now) ? SOON : SELDOM) * history->zoomed_at)
        return TG_ZOOM;
    return TG_SAMPLE;
}

static bool is_full(const tg_situation *now) {
    if (now->degree >= HIGHEST_DEGREE || now->inputs == 1)
        return now->degree >= HIGHEST_DEGREE || now->runs >= MOST_RUNS_ON_A_LINE;
    double to_come = fmin(runs_missing(now), (double)now->runs_left);
    return now->runs >= MOST_RUNS && (double)now->runs + to_come > MOST_RUNS_UNSPLIT;
}

tg_question tg_question_to_foresee(const tg_situation *now) {
    const tg_history *history = now->history;
    bool is_tight = now->tolerance > 0 && target_of(now) < TIGHT * now->variation;
    bool is_possible = now->inputs > 1 && now->runs >= TESTS_FOR_AN_INTERPOLANT &&
                       now->runs_left >= MANY_RUNS && !history->has_interpolated && !history->is_noisy &&
                       !looks_noisy(now);
    if (!is_possible || !(is_tight || is_full(now)) || !(now->error > target_of(now)))
        return (tg_question){0};
    double affordable = (double)(now->runs + now->runs_left) / MOST_RUNS;
    return (tg_question){now->error / target_of(now),
                         (size_t)(MOST_RUNS * fmin(affordable, pow(affordable, 1 / SPLITTING_POWER)))};
}

static bool prefers_interpolation(const tg_situation *now) {
    double share = (double)now->by_regression / MOST_RUNS;
    double regression = MOST_RUNS * fmax(share, pow(share, SPLITTING_POWER));
    return now->by_regression > MANY_RUNS && now->by_interpolation <= now->runs_left &&
           (double)(now->runs + now->by_interpolation) <=
               (is_full(now) ? 1 : PRICE_OF_INTERPOLATING) * regression;
}

static tg_action go_on_interpolating(const tg_situation *now) {
    if (now->runs_left == 0)
        return settle(TG_OUT_OF_RUNS);
    if (fall_over(now, 2) < USELESS_FALL)
        return (tg_action){TG_REGRESS};
    return (tg_action){TG_INTERPOLATE, batch_size(now, 1)};
}

static tg_action make_room(const tg_situation *now) {
    if (now->history->is_noisy && now->degree < HIGHEST_DEGREE && looks_noisy(now))
        return settle(TG_IN_THE_NOISE);
    bool can_go_on = now->runs < MOST_RUNS_UNSPLIT && now->degree < HIGHEST_DEGREE;
    return split_or(now, TG_SPLIT_HARDEST, can_go_on ? sample(now) : settle(now->split_barred));
}

/* Interpolating and halving both stake many runs on smoothness. */
static bool is_last_look_due(const tg_situation *now) {
    return now->inputs > 1 && !now->history->is_noisy && now->runs_left >= (size_t)ZOOMS_WORTH * ZOOM_RUNS &&
           (double)now->runs >= RECENT_SPAN * (double)(now->history->zoomed_at + ZOOM_RUNS);
}

static tg_action go_on(const tg_situation *now) {
    bool is_noisy = now->history->is_noisy;
    if (now->runs_left == 0)
        return settle(is_noisy && now->tolerance > 0 && looks_noisy(now) ? TG_IN_THE_NOISE : TG_OUT_OF_RUNS);
    if (is_noisy && now->freedom <= AVERAGED_FREEDOM * (double)now->runs && now->tolerance > 0)
        return settle(TG_IN_THE_NOISE);
    if (now->error <= target_of(now) && now->tests < tg_tests_needed(now->inputs))
        return (tg_action){TG_SAMPLE, tg_min(tg_tests_needed(now->inputs), now->runs_left)};
    if (now->error <= target_of(now))
        return sample(now);
    if (tg_should_wait(now->tolerance, now->error, now->worst_error, now->runs_left))
        return (tg_action){TG_WAIT};
    if (diagnosis_due(now) != TG_SAMPLE)
        return (tg_action){diagnosis_due(now)};
    if (is_useless(now))
        return settle(is_noisy ? TG_IN_THE_NOISE : TG_STALLED);
    if ((prefers_interpolation(now) || is_full(now)) && is_last_look_due(now))
        return (tg_action){TG_ZOOM};
    if (prefers_interpolation(now))
        return (tg_action){TG_INTERPOLATE, tg_max(now->by_interpolation / FIRST_NODES_DIVISOR, 1)};
    return is_full(now) ? make_room(now) : sample(now);
}

static tg_action act_on_finding(const tg_situation *now) {
    switch (now->finding) {
    case TG_JUMP:
        return split_or(now, TG_CUT, settle(TG_BROKEN));
    case TG_SLANTED_JUMP:
        return now->error <= REACH_OF_A_JUMP * now->roughness && now->tolerance > 0 ? settle(TG_BROKEN)
                                                                                    : go_on(now);
    case TG_KINK:
    case TG_NARROW_FEATURE:
        return split_or(now, TG_CUT, go_on(now));
    default:
        return go_on(now);
    }
}

tg_action tg_decide(const tg_situation *now) {
    if (now->is_torn && now->runs < BATCHES_BEFORE_A_TEAR * tg_usual_first_batch(now->inputs) &&
        now->runs_left > ZOOMS_WORTH * now->runs)
        return sample(now);
    if (now->is_torn || now->finding == TG_CHART_EDGE)
        return split_or(now, TG_SPLIT_LONGEST, settle(TG_TORN));
    bool is_tested = now->tests >= tg_tests_needed(now->inputs);
    bool is_low_enough =
        now->vouched <= fmax(target_of(now), now->floor) || now->runs_left == 0 || looks_noisy(now);
    if (is_tested && is_low_enough && now->vouched + now->floor <= now->tolerance)
        return settle(TG_CONFIRMED);
    if (now->split_lowers_floor && !now->split_barred)
        return (tg_action){TG_SPLIT_LONGEST};
    if (is_tested && !is_reachable(now) && now->vouched <= now->floor)
        return settle(TG_AT_THE_FLOOR);
    return now->is_interpolating ? go_on_interpolating(now) : act_on_finding(now);
}
