#include "core/surrogate.h"

#include "core/guide.h"

/* Bounds the recursion here and the search for a patch, whatever a file claims. */
enum { DEEPEST_TREE = 256 };

/* Preparing them costs about width² evaluations. */
enum { WIDEST_FOR_GRAMS = 16 };

/* Splits and patches are numbered in the order that this walk meets them, so none can be met twice. */
typedef struct {
    tg_surrogate *surrogate;
    size_t splits, patches, deepest_blend;
    tg_box box, other_side; /* cut and restored in place: a box on each level would take a large stack */
} walk;

static bool assign_boxes(walk *seen, int64_t link, int depth, size_t blends) {
    tg_box *box = &seen->box;
    tg_surrogate *surrogate = seen->surrogate;
    if (link < 0) {
        if (seen->patches == surrogate->patch_count || link != -1 - (int64_t)seen->patches)
            return false;
        surrogate->patches[seen->patches++].box = *box;
        seen->deepest_blend = tg_max(seen->deepest_blend, blends);
        return true;
    }
    if (depth == DEEPEST_TREE || seen->splits + 1 == surrogate->patch_count ||
        link != (int64_t)seen->splits++)
        return false;
    const tg_split *split = &surrogate->splits[link];
    if (!tg_is_cut_of(&split->cut, box))
        return false;
    size_t input = split->cut.input;
    double low = box->low[input], high = box->high[input];
    uint8_t scale = box->scales[input];
    for (int is_above = 0; is_above < 2; is_above++) {
        tg_split_box(box, &split->cut, is_above ? &seen->other_side : box,
                     is_above ? box : &seen->other_side);
        if (scale == TG_PERIODIC) /* The walk to a patch turns the point itself. */
            box->scales[input] = TG_LINEAR;
        if (!assign_boxes(seen, is_above ? split->above : split->below, depth + 1,
                          blends + tg_has_overlap(&split->cut)))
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
    if (!assign_boxes(&seen, tg_root(surrogate), 0, 0) || seen.patches != surrogate->patch_count)
        return TG_FAIL(error, TG_BAD_FILE, "the patches do not tile the domain");
    const tg_manifold *manifold = surrogate->manifold;
    surrogate->wraps = tg_periodic_inputs(&surrogate->domain) != 0;
    size_t largest = seen.deepest_blend ? tg_manifold_scratch(manifold) : manifold->scratch_size;
    for (size_t i = 0; i < surrogate->patch_count; i++) {
        tg_patch *patch = &surrogate->patches[i];
        prepare_grams(surrogate, patch);
        largest = tg_max(largest, tg_poly_scratch(&patch->poly));
        surrogate->block_scratch_size =
            tg_max(surrogate->block_scratch_size, tg_poly_block_scratch(&patch->poly));
        for (const tg_guide *guide = patch->guides; guide; guide = guide->next)
            largest = tg_max(largest, tg_poly_scratch(&guide->poly));
        if (patch->spread)
            largest =
                tg_max(largest, tg_plus(tg_poly_scratch(patch->spread), tg_padded(patch->spread->width)));
    }
    /* A blend holds both sides' values and their derivatives. */
    size_t values = seen.deepest_blend ? 4 * seen.deepest_blend + 4 : 1,
           tangents = seen.deepest_blend ? 5 : 3;
    surrogate->scratch_size = tg_plus(
        largest, tg_plus(tg_room(tangents, manifold->tangent_size), tg_room(values, manifold->shape.size)));
    return surrogate->arena.failed ? TG_OUT_OF_MEMORY(error) : TG_OK;
}

tg_box tg_patch_cell(const tg_surrogate *surrogate, size_t index) {
    tg_box cell = surrogate->domain, other_side;
    size_t first = 0;
    for (int64_t link = tg_root(surrogate); link >= 0;) {
        const tg_split *split = &surrogate->splits[link];
        /* By the numbering, the splits below lie between this one and the one above. */
        size_t first_above =
            (size_t)(split->above < 0 ? -1 - split->above : (int64_t)first + split->above - link);
        bool is_above = index >= first_above;
        tg_split_cell(&cell, &split->cut, is_above ? &other_side : &cell, is_above ? &cell : &other_side);
        first = is_above ? first_above : first;
        link = is_above ? split->above : split->below;
    }
    return cell;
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
