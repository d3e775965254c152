#include "core/fit/sampled/frontier.h"

/* A surplus may be small by chance, so a member keeps a share of its forecast. An exact zero is more likely
   structure: a parity, or, on the first step into an input, an interaction that is absent. */
static double kept_share(const tg_lower_set *set, size_t member, bool is_zero) {
    size_t active = 0, first_steps = 0;
    for (size_t i = 0; i < set->inputs; i++) {
        active += tg_rungs(set, member)[i].degree > 0;
        first_steps += tg_rungs(set, member)[i].degree == 1;
    }
    return !is_zero ? 0.25 : active > 1 && first_steps > 0 ? 1e-7 : 0.003;
}

static void find_rates(tg_frontier *frontier, size_t input, const double *surpluses, double noise) {
    const tg_lower_set *set = frontier->set;
    size_t top = set->nodes[input] - 1;
    double envelope[TG_LEJA_NODES] = {0}, *rates = frontier->rates[input];
    for (size_t member = 1; member < set->count; member++) {
        size_t degree = tg_rungs(set, member)[input].degree;
        envelope[degree] = fmax(envelope[degree], surpluses[member]);
    }
    for (size_t j = top + 1; j-- > 0;)
        envelope[j] = fmax(fmax(envelope[j], j < top ? envelope[j + 1] : 0), fmax(noise, DBL_MIN));
    /* The last surplus has none after it to cover for its parity, so the rate onward spans two steps. */
    double onward = top < 3 ? 0.5 : sqrt(envelope[top] / envelope[top - 2]);
    if (top >= 4)
        onward = fmax(onward, sqrt(envelope[top - 1] / envelope[top - 3]));
    for (size_t j = 1; j <= TG_LEJA_NODES; j++)
        rates[j] = j < top ? envelope[j] / envelope[j - 1] : onward;
}

/* The geometric mean of what each term below suggests. */
static double forecast_of(const tg_frontier *frontier, size_t member, size_t input) {
    const tg_lower_set *set = frontier->set;
    double log_sum = 0, parents = 0;
    for (size_t i = 0; i < set->inputs; i++) {
        size_t degree = tg_rungs(set, member)[i].degree + (i == input);
        if (degree == 0)
            continue;
        log_sum += log(fmax(
            frontier->sizes[tg_below_raised(set, member, input, i)] * frontier->rates[i][degree], DBL_MIN));
        parents++;
    }
    return exp(log_sum / parents);
}

static size_t last_input(const tg_lower_set *set, size_t member) {
    size_t last = set->inputs - 1;
    while (last > 0 && tg_rungs(set, member)[last].degree == 0)
        last--;
    return last;
}

static bool offer(tg_frontier *frontier, size_t member, size_t input) {
    if (tg_rungs(frontier->set, member)[input].degree + 1 == TG_LEJA_NODES ||
        !tg_can_raise(frontier->set, member, input))
        return true;
    if (!tg_reserve(&frontier->candidates, &frontier->candidate_capacity, frontier->count + 1,
                    sizeof(tg_candidate)))
        return false;
    frontier->candidates[frontier->count++] =
        (tg_candidate){(uint32_t)member, (uint32_t)input, forecast_of(frontier, member, input)};
    return true;
}

bool tg_frontier_begin(tg_frontier *frontier, tg_lower_set *set, const double *surpluses, double noise) {
    frontier->set = set;
    frontier->count = 0;
    if (!tg_reserve(&frontier->sizes, &frontier->size_capacity, set->count, sizeof(double)))
        return false;
    for (size_t i = 0; i < set->inputs; i++)
        find_rates(frontier, i, surpluses, noise);
    frontier->sizes[0] = set->count > 1 ? surpluses[1 + tg_index_of_max(surpluses + 1, set->count - 1)] : 1;
    for (size_t member = 1; member < set->count; member++) {
        size_t last = last_input(set, member);
        double forecast = forecast_of(frontier, (size_t)tg_rungs(set, member)[last].down, last);
        frontier->sizes[member] =
            fmax(surpluses[member], forecast * kept_share(set, member, surpluses[member] <= noise));
    }
    for (size_t member = 0; member < set->count; member++)
        for (size_t i = last_input(set, member); i < set->inputs; i++)
            if (!offer(frontier, member, i))
                return false;
    return true;
}

static double priority(const tg_frontier *frontier, const tg_candidate *candidate, bool by_degree) {
    if (!by_degree)
        return candidate->forecast;
    double degree = 0;
    for (size_t i = 0; i < frontier->set->inputs; i++)
        degree += tg_rungs(frontier->set, candidate->member)[i].degree;
    return -degree;
}

bool tg_frontier_take(tg_frontier *frontier, bool by_degree) {
    tg_lower_set *set = frontier->set;
    size_t best = 0, added = set->count;
    double highest = -INFINITY;
    for (size_t i = 0; i < frontier->count; i++) {
        double own = priority(frontier, &frontier->candidates[i], by_degree);
        best = own > highest ? i : best;
        highest = fmax(highest, own);
    }
    tg_candidate taken = frontier->candidates[best];
    frontier->candidates[best] = frontier->candidates[--frontier->count];
    if (!tg_reserve(&frontier->sizes, &frontier->size_capacity, added + 1, sizeof(double)) ||
        !tg_raise(set, taken.member, taken.input))
        return false;
    frontier->sizes[added] = taken.forecast;
    for (size_t i = 0; i < set->inputs; i++) {
        size_t last = tg_max(i, taken.input);
        int32_t owner = tg_below_raised(set, added, i, last);
        if (owner >= 0 && !offer(frontier, (size_t)owner, last))
            return false;
    }
    return true;
}

void tg_frontier_free(tg_frontier *frontier) {
    free(frontier->sizes);
    free(frontier->candidates);
}

double tg_forecast(const tg_frontier *frontier) {
    double sum = 0;
    for (size_t i = 0; i < frontier->count; i++)
        sum += frontier->candidates[i].forecast * frontier->candidates[i].forecast;
    return sqrt(sum);
}

double tg_forecast_at(const tg_frontier *frontier, const tg_term *terms, const double *t, double *products) {
    const tg_lower_set *set = frontier->set;
    double values[TG_MAX_INPUTS][TG_LEJA_NODES], sum = 0;
    const double *tables[TG_MAX_INPUTS];
    for (size_t i = 0; i < set->inputs; i++) {
        tg_newton_values(t[i], tg_min(set->nodes[i] + 1, TG_LEJA_NODES), values[i]);
        tables[i] = values[i];
    }
    tg_term_products(terms, set->count, tables, products);
    for (size_t i = 0; i < frontier->count; i++) {
        tg_candidate candidate = frontier->candidates[i];
        size_t degree = tg_rungs(set, candidate.member)[candidate.input].degree;
        double rest = products[degree > 0 ? terms[candidate.member].parent : candidate.member];
        sum += fabs(candidate.forecast * rest * values[candidate.input][degree + 1]);
    }
    return sum;
}
