#include "api/euler_ranges.h"

#include "api/text/json_write.h"
#include "manifolds/euler.h"
#include "manifolds/registry.h"
#include "manifolds/support/angles.h"

typedef void visitor(void *context, tg_manifold *euler, size_t start);

static void each_euler(const tg_manifold *manifold, size_t start, visitor *visit, void *context) {
    if (manifold->type == &tg_euler)
        visit(context, (tg_manifold *)manifold, start);
    for (size_t i = 0; i < manifold->given.factor_count; start += manifold->given.factors[i++]->shape.size)
        each_euler(manifold->given.factors[i], start, visit, context);
}

typedef struct {
    const tg_samples *samples;
    size_t value_size;
    tg_warnings *warnings;
} survey;

static void settle(void *context, tg_manifold *euler, size_t start) {
    const survey *all = context;
    bool is_past = false;
    double largest = 0;
    for (size_t row = 0; row < all->samples->count; row++) {
        const double *angles = all->samples->values + row * all->value_size + start;
        is_past = is_past || tg_is_past_lock(euler, angles);
        largest = fmax(largest, fabs(angles[1]));
    }
    euler->given.choice = is_past ? TG_EITHER_SIDE : TG_PRINCIPAL;
    if (all->warnings && euler->given.form == TG_RADIANS && largest > 2 * M_PI)
        tg_warn(
            all->warnings,
            "The middle Euler angle reaches %.3g, and is read as radians. If the angles are degrees, fit on "
            "`euler(%s,degrees)`.",
            largest, euler->given.sequence);
}

void tg_settle_euler_ranges(const tg_manifold *manifold, const tg_samples *samples, tg_warnings *warnings) {
    each_euler(manifold, 0, settle, &(survey){samples, manifold->shape.size, warnings});
}

static void list_if_principal(void *context, tg_manifold *euler, size_t start) {
    if (euler->given.choice == TG_PRINCIPAL)
        tg_json_append(context, json_integer((json_int_t)start));
}

void tg_describe_euler_ranges(json_t **description, const tg_manifold *manifold) {
    json_t *starts = json_array();
    each_euler(manifold, 0, list_if_principal, &starts);
    if (starts && json_array_size(starts) == 0)
        json_decref(starts);
    else
        tg_json_set(description, "principal", starts);
}

/* The list is in the order of the factors. */
typedef struct {
    tg_json starts, next;
    bool has_next;
} cursor;

static void mark_if_listed(void *context, tg_manifold *euler, size_t start) {
    cursor *at = context;
    size_t listed = 0;
    tg_error ignored;
    if (at->has_next && tg_read_count(at->next, start, start, &listed, &ignored) == TG_OK) {
        euler->given.choice = TG_PRINCIPAL;
        at->has_next = tg_json_next(at->starts, &at->next);
    }
}

void tg_read_euler_ranges(tg_json description, const tg_manifold *manifold) {
    cursor at = {.starts = tg_member(description, "principal")};
    at.has_next = tg_is_list(at.starts) && tg_json_next(at.starts, &at.next);
    each_euler(manifold, 0, mark_if_listed, &at);
}
