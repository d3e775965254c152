#include "core/samples.h"

#include "core/base/random.h"

void tg_note_repair(tg_repairs *repairs, const tg_repair *repair, size_t index) {
    tg_repair *worst = &repairs->worst;
    if (repair->relative > worst->relative)
        repairs->index = index;
    worst->relative = fmax(worst->relative, repair->relative);
    worst->resolution = fmax(worst->resolution, repair->resolution);
    /* A move within rounding is no error of the input's. */
    if (repair->distance > 16 * repair->resolution)
        worst->distance = fmax(worst->distance, repair->distance);
}

tg_status tg_admit_values(const tg_manifold *manifold, double *values, size_t count, double allowed,
                          tg_error *error) {
    tg_arena work = {0};
    tg_scratch scratch = tg_scratch_new(&work, tg_manifold_scratch(manifold));
    tg_status status = work.failed ? TG_OUT_OF_MEMORY(error) : TG_OK;
    for (size_t i = 0; i < count && status == TG_OK; i++) {
        tg_repair repair;
        status =
            tg_within(tg_admit(manifold, values + i * manifold->shape.size, allowed, &repair, scratch, error),
                      error, "[%zu]", i);
    }
    tg_arena_free(&work);
    return status;
}

static bool same_point(const double *a, const double *b, size_t inputs) {
    for (size_t i = 0; i < inputs; i++)
        if (a[i] != b[i])
            return false;
    return true;
}

/* The slot that holds the point, or the empty one where it belongs. */
static uint32_t *slot_of(const tg_point_set *set, const double *x) {
    uint64_t hash = 0;
    for (size_t i = 0; i < set->inputs; i++) {
        double coordinate = x[i] + 0.0; /* -0 becomes 0 */
        uint64_t bits;
        memcpy(&bits, &coordinate, sizeof bits);
        hash = tg_mix(hash + bits + 1);
    }
    size_t at = hash % set->slot_count;
    while (set->slots[at] && !same_point(x, set->points + (set->slots[at] - 1) * set->inputs, set->inputs))
        at = (at + 1) % set->slot_count;
    return &set->slots[at];
}

static bool make_room(tg_point_set *set) {
    if (set->count >= UINT32_MAX - 1 ||
        !tg_reserve(&set->points, &set->capacity, set->count + 1, set->inputs * sizeof(double)))
        return false;
    if (2 * set->count < set->slot_count)
        return true;
    uint32_t *slots = tg_allocate(4 * set->count + 64, sizeof *slots);
    if (!slots)
        return false;
    free(set->slots);
    set->slots = slots;
    set->slot_count = 4 * set->count + 64;
    for (size_t i = 0; i < set->count; i++)
        *slot_of(set, set->points + i * set->inputs) = (uint32_t)i + 1;
    return true;
}

size_t tg_add_point(tg_point_set *set, const double *x) {
    if (!make_room(set))
        return TG_ABSENT;
    uint32_t *slot = slot_of(set, x);
    if (!*slot) {
        tg_copy(set->points + set->count * set->inputs, x, set->inputs);
        *slot = (uint32_t)++set->count;
    }
    return *slot - 1;
}

void tg_point_set_free(tg_point_set *set) {
    free(set->points);
    free(set->slots);
    *set = (tg_point_set){.inputs = set->inputs};
}
