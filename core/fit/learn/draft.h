/* A lesson made ready to answer: a polynomial that later runs can test, and that may become a patch. */
#ifndef TG_DRAFT_H
#define TG_DRAFT_H

#include "core/fit/learn/outlook.h"
#include "core/fit/tangents.h"

typedef struct {
    tg_arena arena;
    tg_patch patch;       /* with all its terms; its accuracy is the cross-validated one, less the extent */
    tg_matrix probes;     /* points of the cube: some of the outlook's, then the runs */
    size_t probed;        /* how many are the outlook's */
    double *spreads;      /* at those, the logarithm of the doubt over the typical one */
    size_t runs;          /* that it is from */
    double typical, peak; /* the median doubt, and the largest */
    double miss;          /* the root mean square of the misses */
    double lipschitz;     /* of the chart, at the longest tangent */
} tg_draft;

/* `margin` is on the doubts (margins.h). Whatever this returns, the draft's arena must be freed. */
tg_status tg_make_draft(tg_fitter *fitter, const tg_tangents *tangents, const tg_lesson *lesson,
                        const tg_outlook *outlook, double margin, tg_draft *draft);

/* Adds its errors on those samples. */
tg_status tg_test_draft(tg_fitter *fitter, const tg_draft *draft, const tg_subset *tests,
                        tg_measured *measured);

/* Makes the branch a leaf with that accuracy, without the terms that together stay below `negligible`. Unless
   NULL, `dropped` gets a row for each run: what those terms came to there. */
tg_status tg_finish_draft(tg_fitter *fitter, const tg_draft *draft, const tg_accuracy *accuracy,
                          double negligible, double *dropped, tg_branch *leaf);

#endif
