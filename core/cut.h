/* Cutting a box in two. The sides may overlap, and their answers are then blended (core/evaluate/overlap.h).
 */
#ifndef TG_CUT_H
#define TG_CUT_H

#include "core/box.h"

typedef struct {
    size_t input;
    double at; /* who owns a point: x = at goes above */
    double from,
        to;      /* the side above starts at `from`, and the side below ends at `to`; `at` for a sharp cut */
    double wrap; /* where the box is periodic in that input, how far each side reaches across the seam */
} tg_cut;

static inline bool tg_has_overlap(const tg_cut *cut) {
    return cut->from < cut->to || cut->wrap > 0;
}

/* The sides reach up to `reach` beyond `at`, on the input's scale, and by no more than that share of the
   shorter side. The share is below a half. A periodic seam overlaps by all of it. */
tg_cut tg_cut_at(const tg_box *box, size_t input, double at, double reach, double share);

/* Whether a cut, which may come from a file, leaves two sides within the box. */
bool tg_is_cut_of(const tg_cut *cut, const tg_box *box);

/* The two sides. A periodic input that is cut is an arc in both. Either may be `box` itself. */
void tg_split_box(const tg_box *box, const tg_cut *cut, tg_box *below, tg_box *above);

/* The same for the part of a box that is owned, where nothing overlaps. A side may be empty: then it has no
   width. */
void tg_split_cell(const tg_box *cell, const tg_cut *cut, tg_box *below, tg_box *above);

#endif
