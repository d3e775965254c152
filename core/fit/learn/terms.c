/* A best-first search. Taking a term offers its successor of the same parity in its last input, and its
   products with degrees 1 and 2 of each later input; so every term is offered once, and an even or odd
   function needs none of the terms that it lacks. */
#include "core/fit/learn/terms.h"

#include "core/base/heap.h"
#include "core/linalg/factor.h"
#include "core/poly/basis.h"

enum { ROWS_AT_ONCE = 128 };

/* Beyond the prior's reach, variances fall at least as this power of the degree: a little faster than a
 * kink's. */
static const double POWER_BEYOND_REACH = 6;

typedef struct {
    double priority, log_variance, held_down;
    tg_term term;
} offer;

typedef struct {
    const tg_prior *prior;
    tg_term *taken;
    double *held_down; /* by how much each was, which its products are too */
    offer *heap;
    size_t count, capacity;
} search;

/* `before` is the term two degrees lower, if there is one. The effects may turn upward where no run speaks
   for them, or level off as if they were noise. */
static bool push(search *s, tg_term term, const offer *before) {
    tg_factors factors = tg_factors_of(s->taken, term);
    double lawful = tg_log_variance(s->prior, &factors), own = lawful - s->held_down[term.parent];
    if (before && term.degree > s->prior->reach[term.input])
        own = fmin(own, before->log_variance -
                            POWER_BEYOND_REACH * log((double)term.degree / before->term.degree));
    offer added = {own + tg_promise(s->prior, &factors), own, lawful - own, term};
    if (!tg_reserve(&s->heap, &s->capacity, s->count + 1, sizeof added))
        return false;
    tg_heap_push(s->heap, &s->count, &added, sizeof added);
    return true;
}

static bool offer_successors(search *s, size_t index, const offer *taken) {
    tg_term term = s->taken[index];
    bool good = index == 0 || term.degree + 2 > TG_HIGHEST_DEGREE ||
                push(s, (tg_term){term.parent, term.input, term.degree + 2}, taken);
    if (index > 0 && tg_factors_of(s->taken, term).count == TG_MOST_FACTORS)
        return good;
    for (uint32_t input = index ? term.input + 1 : 0; input < s->prior->inputs; input++)
        good = good && push(s, (tg_term){(uint32_t)index, input, 1}, NULL) &&
               push(s, (tg_term){(uint32_t)index, input, 2}, NULL);
    return good;
}

double tg_mean_square(const tg_term *terms, size_t term) {
    double square = 1;
    for (; term > 0; term = terms[term].parent)
        square /= 2;
    return square;
}

tg_status tg_choose_terms(tg_arena *arena, const tg_prior *prior, size_t fewest, size_t most, double least,
                          tg_terms *terms, tg_error *error) {
    search s = {prior, tg_arena_take(arena, most, sizeof(tg_term)), tg_doubles(arena, most)};
    *terms = (tg_terms){
        .poly = {.form = TG_SPARSE, .inputs = prior->inputs, .periodic = prior->periodic, .terms = s.taken},
        .count = 1,
        .deviations = tg_doubles(arena, most)};
    for (size_t i = 0; i < prior->inputs; i++)
        terms->poly.nodes[i] = 1;
    bool good = !arena->failed && offer_successors(&s, 0, NULL);
    while (good && terms->count < most && s.count > 0 &&
           (terms->count < fewest || exp(s.heap->priority) >= least)) {
        offer best = s.heap[0];
        tg_heap_drop_first(s.heap, &s.count, sizeof best);
        s.taken[terms->count] = best.term;
        s.held_down[terms->count] = best.held_down;
        terms->deviations[terms->count] = exp(best.log_variance / 2);
        terms->poly.nodes[best.term.input] = tg_max(terms->poly.nodes[best.term.input], best.term.degree + 1);
        good = offer_successors(&s, terms->count++, &best);
    }
    for (size_t i = 0; good && i < s.count; i++)
        terms->omitted += exp(s.heap[i].log_variance) * tg_mean_square(s.taken, s.heap[i].term.parent) / 2;
    free(s.heap);
    if (!good)
        return TG_OUT_OF_MEMORY(error);
    terms->deviations[0] = sqrt(TG_LARGEST_VARIANCE);
    for (size_t i = 0; i < prior->inputs; i++)
        terms->poly.ranks[i] = terms->count;
    return TG_OK;
}

void tg_tabulate(const tg_poly *poly, tg_matrix t, tg_matrix values) {
    double bases[TG_MAX_INPUTS][TG_HIGHEST_DEGREE + 1];
    const double *tables[TG_MAX_INPUTS];
    for (size_t row = 0; row < t.rows; row++) {
        for (size_t i = 0; i < t.columns; i++) {
            tg_basis_values(poly->periodic >> i & 1, TG_AT(t, row, i), poly->nodes[i], bases[i]);
            tables[i] = bases[i];
        }
        tg_term_products(poly->terms, values.columns, tables, &TG_AT(values, row, 0));
    }
}

tg_status tg_values_at(const tg_poly *poly, tg_matrix coefficients, tg_matrix t, tg_matrix values,
                       tg_error *error) {
    double *block = tg_allocate(ROWS_AT_ONCE * coefficients.rows, sizeof *block);
    if (!block)
        return TG_OUT_OF_MEMORY(error);
    for (size_t row = 0; row < t.rows; row += ROWS_AT_ONCE) {
        tg_matrix table = tg_view(block, tg_min(ROWS_AT_ONCE, t.rows - row), coefficients.rows);
        tg_tabulate(poly, tg_view(&TG_AT(t, row, 0), table.rows, t.columns), table);
        tg_large_product(&TG_AT(values, row, 0), table, false, coefficients, false);
    }
    free(block);
    return TG_OK;
}
