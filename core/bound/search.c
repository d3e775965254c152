#include "core/bound/search.h"

#include "core/base/memory.h"
#include "core/bound/margins.h"

/* The room for climbs; no caller asks for more. */
enum { MOST_STARTS = 8 };

typedef struct {
    double value, t[TG_MAX_INPUTS];
} probe;

void tg_chebyshev_random(tg_random *random, size_t inputs, double *t) {
    for (size_t i = 0; i < inputs; i++)
        t[i] = cos(tg_random_uniform(random, 0, M_PI));
}

static void measure(const tg_search *search, probe *at) {
    at->value = search->value(search->context, at->t);
    if (isnan(at->value))
        at->value = INFINITY;
}

/* The corners come first, or as many random ones as a quarter of the probes. */
static void place(const tg_search *search, size_t index, tg_random *random, double *t) {
    size_t all = (size_t)1 << search->inputs, corners = tg_min(all, search->probes / TG_CORNER_DIVISOR + 2);
    uint64_t bits = corners == all ? index : tg_random_bits(random);
    for (size_t i = 0; index < corners && i < search->inputs; i++)
        t[i] = bits >> i & 1 ? 1 : -1;
    if (index >= corners && search->inputs == 1)
        t[0] = cos(M_PI * ((double)(index - corners) + 0.5) / (double)(search->probes - corners));
    else if (index >= corners)
        tg_chebyshev_random(random, search->inputs, t);
}

static bool try_moves(const tg_search *search, probe *best, double step) {
    bool moved = false;
    for (size_t move = 0; move < 2 * search->inputs; move++) {
        double *t = &best->t[move / 2], from = *t, value = best->value;
        *t = fmax(-1, fmin(1, from + (move % 2 ? step : -step)));
        if (*t != from)
            measure(search, best);
        if (best->value > value) {
            moved = true;
        } else {
            *t = from;
            best->value = value;
        }
    }
    return moved;
}

static void climb(const tg_search *search, probe *best) {
    for (int level = 2; ldexp(1, -level) >= search->precision; level++)
        for (int moves = 0; moves < TG_MOST_MOVES_PER_STEP && try_moves(search, best, ldexp(1, -level));)
            moves++;
}

double tg_climb(const tg_search *search, double *t) {
    probe best;
    tg_copy(best.t, t, search->inputs);
    measure(search, &best);
    climb(search, &best);
    tg_copy(t, best.t, search->inputs);
    return best.value;
}

double tg_maximize(const tg_search *search, double *t) {
    probe best[MOST_STARTS];
    size_t starts = tg_min(search->starts, MOST_STARTS), held = 0;
    tg_random random = {search->seed};
    probe trial = {0};
    for (size_t index = 0; index < search->probes; index++) {
        place(search, index, &random, trial.t);
        measure(search, &trial);
        size_t rank = held < starts ? held++ : starts;
        for (; rank > 0 && trial.value > best[rank - 1].value; rank--)
            if (rank < starts)
                best[rank] = best[rank - 1];
        if (rank < starts)
            best[rank] = trial;
    }
    probe winner = {.value = -INFINITY};
    for (size_t start = 0; start < held; start++) {
        climb(search, &best[start]);
        if (best[start].value > winner.value)
            winner = best[start];
    }
    tg_copy(t, winner.t, search->inputs);
    return winner.value;
}
