#include "core/poly/lower_set.h"

bool tg_lower_set_begin(tg_lower_set *set, size_t inputs) {
    *set = (tg_lower_set){.inputs = inputs, .count = 1};
    if (!tg_reserve(&set->rungs, &set->capacity, 1, inputs * sizeof(tg_rung)))
        return false;
    for (size_t i = 0; i < inputs; i++) {
        set->rungs[i] = (tg_rung){-1, -1, 0};
        set->nodes[i] = 1;
    }
    return true;
}

void tg_lower_set_free(tg_lower_set *set) {
    free(set->rungs);
    *set = (tg_lower_set){0};
}

int32_t tg_below_raised(const tg_lower_set *set, size_t member, size_t input, size_t other) {
    if (other == input)
        return (int32_t)member;
    int32_t down = tg_rungs(set, member)[other].down;
    return down < 0 ? -1 : tg_rungs(set, (size_t)down)[input].up;
}

/* An exponent is reported for the member below it in the last input that it uses. */
bool tg_can_raise(const tg_lower_set *set, size_t member, size_t input) {
    const tg_rung *rungs = tg_rungs(set, member);
    if (rungs[input].up >= 0)
        return false;
    for (size_t i = 0; i < set->inputs; i++)
        if (rungs[i].degree > 0 && (i > input || tg_below_raised(set, member, input, i) < 0))
            return false;
    return true;
}

bool tg_raise(tg_lower_set *set, size_t member, size_t input) {
    if (!tg_reserve(&set->rungs, &set->capacity, set->count + 1, set->inputs * sizeof(tg_rung)))
        return false;
    tg_rung *rungs = tg_rungs(set, set->count);
    for (size_t i = 0; i < set->inputs; i++) {
        rungs[i] = (tg_rung){tg_below_raised(set, member, input, i), -1,
                             tg_rungs(set, member)[i].degree + (i == input)};
        if (rungs[i].down >= 0)
            tg_rungs(set, (size_t)rungs[i].down)[i].up = (int32_t)set->count;
    }
    set->nodes[input] = tg_max(set->nodes[input], rungs[input].degree + 1);
    set->count++;
    return true;
}

void tg_lower_set_truncate(tg_lower_set *set, size_t count) {
    set->count = count;
    for (size_t i = 0; i < set->inputs; i++) {
        set->nodes[i] = 1;
        for (size_t member = 0; member < count; member++) {
            tg_rung *rung = &tg_rungs(set, member)[i];
            rung->up = rung->up < (int32_t)count ? rung->up : -1;
            set->nodes[i] = tg_max(set->nodes[i], rung->degree + 1);
        }
    }
}

/* In ascending order each row is read before any higher one adds to it. */
void tg_apply_upper(const tg_lower_set *set, size_t input, tg_matrix upper, tg_matrix rows) {
    for (size_t member = 0; member < rows.rows; member++) {
        const tg_rung *rung = &tg_rungs(set, member)[input];
        double *own = &TG_AT(rows, member, 0);
        size_t degree = rung->degree;
        for (size_t lower = degree; lower-- > 0; rung = &tg_rungs(set, (size_t)rung->down)[input]) {
            double *target = &TG_AT(rows, (size_t)rung->down, 0);
            tg_combine(target, 1, target, TG_AT(upper, lower, degree), own, rows.columns);
        }
        tg_scale(own, TG_AT(upper, degree, degree), rows.columns);
    }
}

tg_status tg_sparse_poly(tg_arena *arena, const tg_lower_set *set, tg_matrix coefficients, tg_poly *poly,
                         tg_error *error) {
    tg_term *terms = tg_arena_take(arena, coefficients.rows, sizeof *terms);
    if (!terms)
        return TG_OUT_OF_MEMORY(error);
    *poly = (tg_poly){.form = TG_SPARSE,
                      .inputs = set->inputs,
                      .width = coefficients.columns,
                      .outputs = coefficients.columns,
                      .data = coefficients.x,
                      .terms = terms};
    for (size_t i = 0; i < set->inputs; i++) {
        poly->nodes[i] = 1;
        poly->ranks[i] = coefficients.rows;
    }
    for (size_t member = 1; member < coefficients.rows; member++) {
        const tg_rung *rungs = tg_rungs(set, member);
        size_t last = set->inputs - 1;
        while (rungs[last].degree == 0)
            last--;
        uint32_t down = (uint32_t)rungs[last].down;
        terms[member] =
            (tg_term){rungs[last].degree > 1 ? terms[down].parent : down, (uint32_t)last, rungs[last].degree};
        poly->nodes[last] = tg_max(poly->nodes[last], rungs[last].degree + 1);
    }
    return TG_OK;
}
