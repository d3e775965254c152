#include "core/evaluate/prepare.h"

#include "core/bound/report.h"
#include "core/evaluate/tiles/cut.h"

/* How far tiles may lie from a polynomial, against the size of its tangents. At the first their borders
   cannot be seen, even in differences. At the second a Jacobian too keeps ten digits, at a usual degree. That
   is asked of old files and at a periodic seam, and with one input it takes only half as many tiles again. */
static const double USUAL_SHARE = 1e-12, FAITHFUL_SHARE = 2e-14;

/* On the narrow tiles of a high degree that is not enough, so the slopes of old files have a share too. */
static const double FAITHFUL_SLOPE_SHARE = 5e-11;

/* Tiles add at most this share to ε, or as much as its rounding. */
static const double SHARE_OF_EPSILON = 0.01;

/* A spread is an estimate to about a tenth, so its logarithm may be raised by twice this. */
static const double SPREAD_ERROR = 4e-3;

/* All tiles of a surrogate fit a core's second cache, beyond which they are slower than arithmetic. A small
   polynomial has less to gain, and gets the least plus a multiple of its own size. Spreads get a share more.
 */
enum { MOST_BYTES = 768 << 10, LEAST_BYTES = 32 << 10, BYTES_PER_COEFFICIENT = 512, SPREADS_DIVISOR = 8 };

/* In multiplications, for a whole surrogate: some tens of milliseconds. */
enum { MOST_WORK = 400000000 };

/* Above this, a patch's share would not hold the smallest tile. */
enum { MOST_TILED_PATCHES = 1024 };

/* Beside wider outputs a spread is slight, and not worth a copy of them. No fit stores a longer one. */
enum { WIDEST_JOINED = 16, LONGEST_JOINED = 256 };

static size_t suited_patches(const tg_surrogate *surrogate) {
    size_t count = 0;
    for (size_t i = 0; i < surrogate->patch_count; i++)
        count += tg_suits_tiles(&surrogate->patches[i].poly);
    return count <= MOST_TILED_PATCHES ? count : 0;
}

void tg_allow_for_tiles(const tg_surrogate *surrogate, bool must_be_faithful, double tolerance,
                        tg_accuracy *accuracies) {
    double share =
        must_be_faithful || surrogate->wraps || surrogate->domain.inputs == 1 ? FAITHFUL_SHARE : USUAL_SHARE;
    double bound = tg_report_surrogate(surrogate, accuracies).bound;
    /* Half of the room, as a bound may grow a little faster than its ε. */
    double room = bound <= tolerance && bound > 0 ? (tolerance / bound - 1) / 2 : INFINITY;
    for (size_t i = 0, count = suited_patches(surrogate) ? surrogate->patch_count : 0; i < count; i++) {
        tg_accuracy *accuracy = accuracies ? &accuracies[i] : &surrogate->patches[i].accuracy;
        double allowed = share * accuracy->extent.radius, epsilon = tg_epsilon(&accuracy->parts);
        if (accuracy->evidence != TG_NO_EVIDENCE)
            allowed = fmin(allowed,
                           fmin(fmax(SHARE_OF_EPSILON * epsilon, accuracy->parts.rounding), room * epsilon));
        accuracy->tiling = tg_suits_tiles(&surrogate->patches[i].poly) && isfinite(allowed) ? allowed : 0;
        accuracy->slope_tiling = must_be_faithful ? FAITHFUL_SLOPE_SHARE * accuracy->extent.radius : 0;
        accuracy->parts.rounding += accuracy->tiling;
    }
}

/* The same tiles, with something added to their outputs. NULL when memory runs out. */
static const tg_tiles *shifted(tg_arena *arena, const tg_tiles *tiles, const double *shift) {
    tg_tiles *copy = tg_arena_take(arena, 1, sizeof *copy);
    if (copy) {
        *copy = *tiles;
        copy->shift = shift;
    }
    return copy;
}

static tg_status cut_spread(tg_arena *arena, tg_patch *patch, size_t patches, tg_error *error) {
    const tg_poly *spread = patch->spread;
    if (!spread || !patch->spread_is_log || spread->basis || !tg_suits_tiles(spread))
        return TG_OK;
    tg_tile_limits limits = {SPREAD_ERROR, 0, MOST_BYTES / SPREADS_DIVISOR / patches,
                             MOST_WORK / SPREADS_DIVISOR / patches};
    TG_TRY(tg_cut_tiles(arena, spread, &patch->box, &limits, &patch->spread_tiles, error));
    if (patch->spread_tiles)
        patch->spread_tiles = shifted(arena, patch->spread_tiles, &SPREAD_ERROR);
    return TG_OK;
}

static tg_status cut_patch(tg_arena *arena, tg_patch *patch, size_t patches, tg_error *error) {
    const tg_accuracy *accuracy = &patch->accuracy;
    size_t earned = LEAST_BYTES + BYTES_PER_COEFFICIENT * tg_poly_data_size(&patch->poly);
    tg_tile_limits limits = {accuracy->tiling, accuracy->parts.rounding - accuracy->tiling,
                             tg_min(earned, MOST_BYTES / patches), MOST_WORK / patches,
                             accuracy->slope_tiling / accuracy->tiling};
    TG_TRY(tg_cut_tiles(arena, &patch->poly, &patch->box, &limits, &patch->tiles, error));
    return cut_spread(arena, patch, patches, error);
}

/* A spread has mostly the polynomial's own terms, so it costs little as one more output of that. */
static void join_spread(tg_arena *arena, tg_patch *patch) {
    const tg_poly *poly = &patch->poly, *spread = patch->spread;
    if (patch->tiles || patch->spread_tiles || !spread || !patch->spread_is_log || spread->basis ||
        poly->form != TG_SPARSE || spread->form != TG_SPARSE || poly->periodic != spread->periodic ||
        poly->width > WIDEST_JOINED || spread->ranks[0] > LONGEST_JOINED ||
        patch->bound_rule.kind == TG_BY_REPORT)
        return;
    tg_poly *both = tg_arena_take(arena, 1, sizeof *both);
    if (both)
        *both = tg_side_by_side(arena, poly, spread);
    patch->with_spread = both;
}

static bool is_straight(const tg_surrogate *surrogate) {
    const tg_patch *patch = surrogate->patches;
    return surrogate->patch_count == 1 && !surrogate->wraps && surrogate->manifold->type->is_vector_space &&
           !surrogate->manifold->given.weights && !patch->poly.basis && patch->tiles &&
           !patch->tiles->is_on_cube;
}

tg_status tg_prepare_surrogate(tg_surrogate *surrogate, tg_error *error) {
    size_t suited = suited_patches(surrogate);
    for (tg_patch *patch = surrogate->patches; patch < surrogate->patches + surrogate->patch_count; patch++) {
        tg_chart_at chart = tg_patch_chart(surrogate, patch);
        patch->bound_rule = tg_bound_rule_for(&chart, &patch->accuracy);
        if (suited && patch->accuracy.tiling > 0)
            TG_TRY(cut_patch(&surrogate->arena, patch, suited, error));
        join_spread(&surrogate->arena, patch);
    }
    if (is_straight(surrogate))
        surrogate->value_tiles =
            shifted(&surrogate->arena, surrogate->patches->tiles, surrogate->patches->frame);
    return surrogate->arena.failed ? TG_OUT_OF_MEMORY(error) : TG_OK;
}
