#include "core/fit/data/sites.h"

typedef struct {
    uint64_t code;
    const double *point;
    uint32_t row, inputs;
} keyed_row;

/* Interleaves the leading bits of the coordinates (Morton order). */
static uint64_t code_of(const tg_box *domain, const double *x) {
    size_t bits = tg_min(32, 60 / domain->inputs);
    uint64_t code = 0, cells[TG_MAX_INPUTS];
    for (size_t i = 0; i < domain->inputs; i++)
        cells[i] = (uint64_t)(tg_clamp(tg_span(domain, i, domain->low[i], x[i]) / tg_box_span(domain, i), 0,
                                       1 - 0x1p-40) *
                              ldexp(1, (int)bits));
    while (bits-- > 0)
        for (size_t i = 0; i < domain->inputs; i++)
            code = code << 1 | (cells[i] >> bits & 1);
    return code;
}

static int compare_points(const keyed_row *a, const keyed_row *b) {
    if (a->code != b->code)
        return a->code < b->code ? -1 : 1;
    for (size_t i = 0; i < a->inputs; i++)
        if (a->point[i] != b->point[i])
            return a->point[i] < b->point[i] ? -1 : 1;
    return 0;
}

static int compare_rows(const void *left, const void *right) {
    const keyed_row *a = left, *b = right;
    int order = compare_points(a, b);
    return order ? order : (a->row > b->row) - (a->row < b->row);
}

tg_status tg_find_sites(tg_arena *arena, const tg_samples *samples, const tg_box *domain, tg_sites *sites,
                        tg_error *error) {
    size_t count = samples->count, inputs = domain->inputs;
    *sites = (tg_sites){samples,
                        inputs,
                        0,
                        tg_arena_take(arena, count, sizeof(size_t)),
                        tg_arena_take(arena, count + 1, sizeof(size_t)),
                        domain};
    keyed_row *keys = arena->failed || count > UINT32_MAX ? NULL : tg_allocate(count, sizeof *keys);
    if (!keys)
        return TG_OUT_OF_MEMORY(error);
    bool is_sorted = true;
    for (size_t row = 0; row < count; row++) {
        const double *x = samples->points + row * inputs;
        keys[row] = (keyed_row){inputs > 1 ? code_of(domain, x) : 0, x, (uint32_t)row, (uint32_t)inputs};
        is_sorted = is_sorted && (row == 0 || compare_rows(&keys[row - 1], &keys[row]) < 0);
    }
    if (!is_sorted)
        qsort(keys, count, sizeof *keys, compare_rows);
    for (size_t i = 0; i < count; i++) {
        sites->rows[i] = keys[i].row;
        if (i == 0 || compare_points(&keys[i - 1], &keys[i]) != 0)
            sites->starts[sites->count++] = i;
    }
    sites->starts[sites->count] = count;
    free(keys);
    return TG_OK;
}

double tg_spacing(const tg_sites *sites, size_t site, bool after) {
    size_t steps = tg_min(TG_STEPS_FOR_A_SPACING, after ? sites->count - 1 - site : site);
    return steps ? fabs(tg_span(sites->domain, 0, *tg_site_point(sites, site),
                                *tg_site_point(sites, after ? site + steps : site - steps))) /
                       (double)steps
                 : 0;
}
