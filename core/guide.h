/* A patch writes three angles near its base point's, so they jump where they move half a turn from those. A
   guide is a rough copy of the angles as they run on, and the answer is then written near that. It chooses
   among the ways to write one rotation, so no distance or bound depends on it. */
#ifndef TG_GUIDE_H
#define TG_GUIDE_H

#include "core/surrogate.h"

enum { TG_ANGLES = 3 };

typedef struct tg_guide {
    const tg_manifold *factor;
    size_t position; /* of its angles in a value */
    struct tg_guide *next;
    tg_poly poly; /* on the patch's box */
} tg_guide;

/* The factor whose angles start at that position of a value, or NULL. */
const tg_manifold *tg_angles_at(const tg_manifold *manifold, size_t position);

/* Adds a guide, which the patch then points to, after those that it has. */
void tg_add_guide(tg_patch *patch, tg_guide *guide);

/* Rewrites the patch's own value at a wrapped point, with its derivative if it has one. */
void tg_follow_guides(const tg_patch *patch, const double *x, tg_matrix value, tg_scratch scratch);

#endif
