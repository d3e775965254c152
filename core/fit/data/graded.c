#include "core/fit/data/graded.h"

/* Keeps the recurrence and the changes of box well conditioned. */
enum { HIGHEST_FREE_DEGREE = 63 };

static bool add_cheapest(tg_graded *graded, const double *prices, const size_t *nodes, bool *added) {
    tg_lower_set *set = &graded->set;
    size_t best = 0, best_input = 0;
    double least = INFINITY;
    for (size_t member = 0; member < set->count; member++) {
        for (size_t i = 0; i < set->inputs; i++) {
            double grade = graded->grades[member] + prices[i];
            if (grade < least &&
                tg_rungs(set, member)[i].degree + 1 < (nodes ? nodes[i] : HIGHEST_FREE_DEGREE + 1) &&
                tg_can_raise(set, member, i)) {
                least = grade;
                best = member;
                best_input = i;
            }
        }
    }
    *added = isfinite(least);
    if (!*added)
        return true;
    graded->grades[set->count] = least;
    return tg_raise(set, best, best_input);
}

tg_status tg_graded_new(size_t inputs, const double *prices, const size_t *nodes, size_t most,
                        tg_graded *graded, tg_error *error) {
    *graded = (tg_graded){0};
    graded->grades = tg_doubles(&graded->arena, most + 1);
    graded->roughness = tg_doubles(&graded->arena, most + 1);
    bool good = !graded->arena.failed && tg_lower_set_begin(&graded->set, inputs), added = true;
    /* One more than asked for shows whether the last grade is whole. */
    while (good && added && graded->set.count <= most)
        good = add_cheapest(graded, prices, nodes, &added);
    if (!good)
        return TG_OUT_OF_MEMORY(error);
    tg_lower_set_truncate(&graded->set, tg_whole_grades(graded, most));
    for (size_t member = 0; member < graded->set.count; member++) {
        graded->roughness[member] = 1;
        for (size_t i = 0; i < inputs; i++)
            graded->roughness[member] += pow(prices[i] * tg_rungs(&graded->set, member)[i].degree, 2);
    }
    return tg_sparse_poly(&graded->arena, &graded->set, tg_view(NULL, graded->set.count, 1), &graded->poly,
                          error);
}

void tg_graded_free(tg_graded *graded) {
    tg_lower_set_free(&graded->set);
    tg_arena_free(&graded->arena);
}

size_t tg_whole_grades(const tg_graded *graded, size_t limit) {
    size_t count = tg_min(limit, graded->set.count);
    while (count > 1 && count < graded->set.count && graded->grades[count] == graded->grades[count - 1])
        count--;
    return count;
}

tg_matrix tg_design(tg_arena *arena, const tg_graded *graded, size_t terms, tg_matrix t) {
    tg_matrix design = tg_view(tg_doubles(arena, t.rows * terms), t.rows, terms);
    double *tables[TG_MAX_INPUTS];
    for (size_t i = 0; i < t.columns; i++)
        tables[i] = tg_doubles(arena, graded->poly.nodes[i]);
    if (arena->failed)
        return tg_view(NULL, 0, terms);
    for (size_t row = 0; row < t.rows; row++) {
        for (size_t i = 0; i < t.columns; i++)
            tg_chebyshev_values(TG_AT(t, row, i), tg_min(graded->poly.nodes[i], terms), tables[i]);
        tg_term_products(graded->poly.terms, terms, (const double *const *)tables, &TG_AT(design, row, 0));
    }
    return design;
}

tg_status tg_restricted_poly(tg_arena *arena, const tg_graded *graded, tg_matrix coefficients,
                             const tg_box *from, const tg_box *to, tg_poly *poly, tg_error *error) {
    TG_TRY(tg_sparse_poly(arena, &graded->set, coefficients, poly, error));
    for (size_t i = 0; i < from->inputs; i++) {
        if (from->low[i] == to->low[i] && from->high[i] == to->high[i])
            continue;
        tg_matrix restriction = tg_restriction_matrix(arena, poly->nodes[i], tg_to_unit(from, i, to->low[i]),
                                                      tg_to_unit(from, i, to->high[i]));
        if (!restriction.x)
            return TG_OUT_OF_MEMORY(error);
        tg_apply_upper(&graded->set, i, restriction, coefficients);
    }
    if (from->inputs == 1) /* Every degree is there, in order. */
        *poly = tg_dense_poly(&(tg_tensor){2, {coefficients.rows, coefficients.columns}, coefficients.x});
    return TG_OK;
}
