/* A surrogate: a manifold, a domain, and a tree of patches that cover it. Once sealed it never changes, and
   any number of threads may evaluate it. */
#ifndef TG_SURROGATE_H
#define TG_SURROGATE_H

#include "core/bound/pointwise.h"
#include "core/cut.h"
#include "core/evaluate/tiles/tiles.h"

/* On its box, a patch answers with the push of its polynomial from its base point. */
typedef struct {
    tg_box box;
    const double *frame;
    tg_poly poly;
    tg_accuracy accuracy;
    const tg_poly *spread;   /* if not NULL, the interpolation error grows by its norm where that exceeds 1 */
    bool spread_is_log;      /* if so, it has one output, whose exponential takes the place of the norm */
    struct tg_guide *guides; /* a list, where angles need them to run on (core/guide.h) */
    const double
        *grams; /* if not NULL, BᵢᵀBⱼ for each pair of the polynomial's basis tangents; set by sealing */
    /* Set by core/evaluate/prepare.h. Tiles stand in for a polynomial within the box, unless they are NULL.
     */
    const tg_tiles *tiles, *spread_tiles;
    const tg_poly *with_spread; /* if not NULL, the reduced coordinates and then the spread's logarithm */
    tg_bound_rule bound_rule;
} tg_patch;

/* A link of 0 or more is the index of a later split; a negative one is -1 minus the index of a patch. */
typedef struct {
    tg_cut cut;
    int64_t below, above;
    double joining; /* what blending the two sides adds to the bound */
} tg_split;

typedef struct {
    tg_arena arena; /* holds everything that the surrogate points to */
    const tg_manifold *manifold;
    const tg_chart *chart;
    tg_box domain;
    bool wraps; /* some input is periodic; set by sealing */
    size_t patch_count;
    tg_patch *patches;
    tg_split *splits;              /* one fewer than the patches; the first is the root */
    size_t scratch_size;           /* for one thread to evaluate */
    size_t block_scratch_sizes[2]; /* for any patch's polynomials on a block, without and with slopes */
    const tg_tiles *value_tiles;   /* if not NULL, they give the values themselves on the whole domain */
    bool ignores_tiles;            /* at single points; for a copy whose slopes must have every digit */
} tg_surrogate;

/* Checks the tree, which may come from a file, gives each patch its box, and sizes the scratch. */
tg_status tg_surrogate_seal(tg_surrogate *surrogate, tg_error *error);

static inline int64_t tg_root(const tg_surrogate *surrogate) {
    return surrogate->patch_count > 1 ? 0 : -1;
}

/* From a link to the one patch that answers for a wrapped point, or to the first split whose sides share it.
 */
static inline int64_t tg_descend(const tg_surrogate *surrogate, int64_t link, const double *x) {
    while (link >= 0) {
        const tg_split *split = &surrogate->splits[link];
        const tg_cut *cut = &split->cut;
        double at = x[cut->input];
        if (((at >= cut->from) & (at < cut->to)) ||
            (cut->wrap > 0 && (at < surrogate->domain.low[cut->input] + cut->wrap ||
                               at > surrogate->domain.high[cut->input] - cut->wrap)))
            break;
        link = at < cut->at ? split->below : split->above;
    }
    return link;
}

/* The patch under a link that owns a wrapped point. One outside the domain goes with its nearest point. */
static inline size_t tg_find_patch(const tg_surrogate *surrogate, int64_t link, const double *x) {
    while (link >= 0) {
        const tg_split *split = &surrogate->splits[link];
        link = x[split->cut.input] < split->cut.at ? split->below : split->above;
    }
    return (size_t)(-1 - link);
}

/* The part of a patch's box that it owns. These tile the domain. */
tg_box tg_patch_cell(const tg_surrogate *surrogate, size_t index);

/* The point with its periodic inputs wrapped: `x` itself, or a copy in `room`. */
static inline const double *tg_wrapped(const tg_surrogate *surrogate, const double *x, double *room) {
    if (!surrogate->wraps)
        return x;
    tg_wrap_point(&surrogate->domain, x, room);
    return room;
}

static inline double tg_spread_of_log(double logarithm) {
    return logarithm > 0 ? exp(logarithm) : 1;
}

/* The factor on the interpolation error at a wrapped point; at least 1. */
double tg_spread_at(const tg_patch *patch, const double *x, tg_scratch scratch);

static inline tg_chart_at tg_patch_chart(const tg_surrogate *surrogate, const tg_patch *patch) {
    return (tg_chart_at){surrogate->manifold, surrogate->chart, patch->frame};
}

#endif
