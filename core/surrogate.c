#include "core/surrogate.h"

#include "core/guide.h"
#include "core/poly/spline.h"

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
        surrogate->chart->takes_gram && poly->basis && width <= WIDEST_FOR_GRAMS && 2 * width * width <= n;
    double *grams = pays ? tg_doubles(&surrogate->arena, width * width * k * k) : NULL;
    for (size_t pair = 0; grams && pair < width * width; pair++)
        tg_kernel->multiply(&(tg_multiplication){k, k, n, poly->basis + pair / width * n * k, 1, k,
                                                 poly->basis + pair % width * n * k, grams + pair * k * k});
    patch->grams = grams;
}

static void size_scratch(tg_surrogate *surrogate, size_t deepest_blend) {
    const tg_manifold *manifold = surrogate->manifold;
    size_t results = 1 + surrogate->domain.inputs, k = manifold->given.k;
    size_t largest = tg_plus(deepest_blend ? tg_manifold_scratch(manifold) : manifold->scratch_size,
                             tg_times(results, manifold->direction_scratch));
    if (surrogate->chart->takes_gram)
        largest = tg_plus(largest, tg_room(results + WIDEST_FOR_GRAMS, k * k));
    size_t widest = 0;
    for (const tg_patch *patch = surrogate->patches; patch < surrogate->patches + surrogate->patch_count;
         patch++) {
        const tg_poly *spread = patch->spread;
        widest = tg_max(widest, patch->poly.basis ? patch->poly.width : 0);
        size_t alone = spread ? tg_plus(tg_poly_scratch(spread), tg_padded(spread->width + 1)) : 0;
        size_t in_block =
            spread ? tg_plus(tg_poly_block_scratch(spread, false), (spread->width + 1) * TG_BLOCK) : 0;
        largest =
            tg_max(largest, tg_plus(tg_poly_slopes_scratch(&patch->poly), alone)); /* They may be joined. */
        for (const tg_guide *guide = patch->guides; guide; guide = guide->next)
            largest = tg_max(largest, tg_poly_scratch(&guide->poly));
        for (int with_slopes = 0; with_slopes < 2; with_slopes++)
            surrogate->block_scratch_sizes[with_slopes] =
                tg_max(surrogate->block_scratch_sizes[with_slopes],
                       tg_plus(tg_poly_block_scratch(&patch->poly, with_slopes), in_block));
    }
    /* A blend holds both sides' values and their Jacobians. */
    size_t values = deepest_blend ? (2 * deepest_blend + 1) * results + 4 : 2, tangents = results + 3;
    size_t held = tg_plus(tg_room(tangents, manifold->tangent_size), tg_room(values, manifold->shape.size));
    surrogate->scratch_size = tg_plus(largest, tg_plus(held, tg_room(results, widest)));
}

tg_status tg_surrogate_seal(tg_surrogate *surrogate, tg_error *error) {
    walk seen = {.surrogate = surrogate, .box = surrogate->domain};
    if (!assign_boxes(&seen, tg_root(surrogate), 0, 0) || seen.patches != surrogate->patch_count)
        return TG_FAIL(error, TG_BAD_FILE, "the patches do not tile the domain");
    surrogate->wraps = tg_periodic_inputs(&surrogate->domain) != 0;
    for (size_t i = 0; i < surrogate->patch_count; i++)
        prepare_grams(surrogate, &surrogate->patches[i]);
    size_scratch(surrogate, seen.deepest_blend);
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
    const tg_poly *spread = patch->spread;
    double t[TG_MAX_INPUTS], *reduced = tg_take(&scratch, spread->width);
    const tg_tiles *tiles = patch->spread_tiles;
    if (tiles && !tiles->is_on_cube && tiles->kernels.value(tiles, x, reduced) == 0)
        return tg_spread_of_log(*reduced);
    if (spread->form == TG_SPLINE && tg_spline_degree(spread) == 0 && patch->spread_is_log && !spread->basis)
        return tg_spread_of_log(spread->data[tg_find_span(spread, tg_to_unit(&patch->box, 0, *x))]);
    tg_point_to_unit(&patch->box, x, t);
    if (tiles && tiles->is_on_cube && tiles->kernels.value(tiles, t, reduced) == 0)
        return tg_spread_of_log(*reduced);
    if (patch->spread_is_log) { /* Through the basis, which may turn the sign. */
        tg_poly_evaluate(spread, t, reduced, scratch);
        return tg_spread_of_log(*reduced);
    }
    tg_poly_reduced(spread, t, reduced, scratch);
    return fmax(1, tg_norm(reduced, spread->width));
}
