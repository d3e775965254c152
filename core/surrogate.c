#include "core/surrogate.h"

/* Bounds the recursion here and the search for a patch, whatever a file claims. */
enum { DEEPEST_TREE = 256 };

/* Preparing them costs about width² evaluations. */
enum { WIDEST_FOR_GRAMS = 16 };

/* Splits and patches are numbered in the order that this walk meets them, so none can be met twice. */
typedef struct {
    tg_surrogate *surrogate;
    size_t splits, patches;
    tg_box box, other_side; /* cut and restored in place: a box on each level would take a large stack */
} walk;

static bool assign_boxes(walk *seen, int64_t link, int depth) {
    tg_box *box = &seen->box;
    tg_surrogate *surrogate = seen->surrogate;
    if (link < 0) {
        if (seen->patches == surrogate->patch_count || link != -1 - (int64_t)seen->patches)
            return false;
        surrogate->patches[seen->patches++].box = *box;
        return true;
    }
    if (depth == DEEPEST_TREE || seen->splits + 1 == surrogate->patch_count ||
        link != (int64_t)seen->splits++)
        return false;
    const tg_split *split = &surrogate->splits[link];
    if (split->input >= box->inputs ||
        !(box->low[split->input] < split->at && split->at < box->high[split->input]))
        return false;
    size_t input = split->input;
    double low = box->low[input], high = box->high[input];
    uint8_t scale = box->scales[input];
    for (int is_above = 0; is_above < 2; is_above++) {
        tg_split_box(box, input, split->at, is_above ? &seen->other_side : box,
                     is_above ? box : &seen->other_side);
        if (!assign_boxes(seen, is_above ? split->above : split->below, depth + 1))
            return false;
        box->low[input] = low;
        box->high[input] = high;
        box->scales[input] = scale;
    }
    return true;
}

/* With these, ΔᵀΔ comes from the reduced coordinates, and evaluation makes one pass less over the rows. */
static void prepare_grams(tg_surrogate *surrogate, tg_patch *patch) {
    const tg_poly *poly = &patch->poly;
    size_t n = surrogate->manifold->given.n, k = surrogate->manifold->given.k, width = poly->width;
    bool pays =
        surrogate->chart->push_by_gram && poly->basis && width <= WIDEST_FOR_GRAMS && 2 * width * width <= n;
    double *grams = pays ? tg_doubles(&surrogate->arena, width * width * k * k) : NULL;
    for (size_t pair = 0; grams && pair < width * width; pair++)
        tg_kernel->multiply(&(tg_multiplication){k, k, n, poly->basis + pair / width * n * k, 1, k,
                                                 poly->basis + pair % width * n * k, grams + pair * k * k});
    patch->grams = grams;
}

tg_status tg_surrogate_seal(tg_surrogate *surrogate, tg_error *error) {
    walk seen = {.surrogate = surrogate, .box = surrogate->domain};
    if (!assign_boxes(&seen, surrogate->patch_count > 1 ? 0 : -1, 0) ||
        seen.patches != surrogate->patch_count)
        return TG_FAIL(error, TG_BAD_FILE, "the patches do not tile the domain");
    const tg_manifold *manifold = surrogate->manifold;
    surrogate->wraps = tg_periodic_inputs(&surrogate->domain) != 0;
    size_t largest = manifold->scratch_size;
    for (size_t i = 0; i < surrogate->patch_count; i++) {
        tg_patch *patch = &surrogate->patches[i];
        prepare_grams(surrogate, patch);
        largest = tg_max(largest, tg_poly_scratch(&patch->poly));
        surrogate->block_scratch_size =
            tg_max(surrogate->block_scratch_size, tg_poly_block_scratch(&patch->poly));
        if (patch->spread)
            largest =
                tg_max(largest, tg_plus(tg_poly_scratch(patch->spread), tg_padded(patch->spread->width)));
    }
    surrogate->scratch_size =
        tg_plus(largest, tg_room(3, manifold->tangent_size) + tg_room(1, manifold->shape.size));
    return surrogate->arena.failed ? TG_OUT_OF_MEMORY(error) : TG_OK;
}

double tg_spread_at(const tg_patch *patch, const double *x, tg_scratch scratch) {
    if (!patch->spread)
        return 1;
    double t[TG_MAX_INPUTS], *reduced = tg_take(&scratch, patch->spread->width);
    tg_point_to_unit(&patch->box, x, t);
    if (patch->spread_is_log) { /* Through the basis, which may turn the sign. */
        tg_poly_evaluate(patch->spread, t, TG_NO_INPUT, reduced, scratch);
        return fmax(1, exp(*reduced));
    }
    tg_poly_reduced(patch->spread, t, TG_NO_INPUT, reduced, scratch);
    return fmax(1, tg_norm(reduced, patch->spread->width));
}
