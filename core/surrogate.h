/* A surrogate: a manifold, a domain, and a tree of patches that tile it. Once sealed it never changes, and
   any number of threads may evaluate it. */
#ifndef TG_SURROGATE_H
#define TG_SURROGATE_H

#include "core/bound/accuracy.h"
#include "core/manifold.h"
#include "core/poly/poly.h"

/* On its box, a patch answers with the push of its polynomial from its base point. */
typedef struct {
    tg_box box;
    const double *frame;
    tg_poly poly;
    tg_accuracy accuracy;
    const tg_poly *spread; /* if not NULL, the interpolation error grows by its norm where that exceeds 1 */
    bool spread_is_log;    /* if so, it has one output, whose exponential takes the place of the norm */
    const double
        *grams; /* if not NULL, BᵢᵀBⱼ for each pair of the polynomial's basis tangents; set by sealing */
} tg_patch;

/* A link of 0 or more is the index of a later split; a negative one is -1 minus the index of a patch. */
typedef struct {
    size_t input;
    double at;
    int64_t below, above; /* x = at goes above */
} tg_split;

typedef struct {
    tg_arena arena; /* holds everything that the surrogate points to */
    const tg_manifold *manifold;
    const tg_chart *chart;
    tg_box domain;
    bool wraps; /* some input is periodic; set by sealing */
    size_t patch_count;
    tg_patch *patches;
    tg_split *splits;          /* one fewer than the patches; the first is the root */
    size_t scratch_size;       /* for one thread to evaluate */
    size_t block_scratch_size; /* for any patch's polynomial on a block */
} tg_surrogate;

/* Checks the tree, which may come from a file, gives each patch its box, and sizes the scratch. */
tg_status tg_surrogate_seal(tg_surrogate *surrogate, tg_error *error);

/* The point must be wrapped. One outside the domain belongs to the patch that holds its nearest point. */
static inline size_t tg_find_patch(const tg_surrogate *surrogate, const double *x) {
    int64_t link = surrogate->patch_count > 1 ? 0 : -1;
    while (link >= 0) {
        const tg_split *split = &surrogate->splits[link];
        link = x[split->input] < split->at ? split->below : split->above;
    }
    return (size_t)(-1 - link);
}

/* The point with its periodic inputs wrapped: `x` itself, or a copy in `room`. */
static inline const double *tg_wrapped(const tg_surrogate *surrogate, const double *x, double *room) {
    if (!surrogate->wraps)
        return x;
    tg_wrap_point(&surrogate->domain, x, room);
    return room;
}

/* The factor on the interpolation error at a wrapped point; at least 1. */
double tg_spread_at(const tg_patch *patch, const double *x, tg_scratch scratch);

static inline tg_chart_at tg_patch_chart(const tg_surrogate *surrogate, const tg_patch *patch) {
    return (tg_chart_at){surrogate->manifold, surrogate->chart, patch->frame};
}

#endif
